"""The jobs behind the Snakemake rules: the edge that reads and writes a study. Private."""
