"""The `rgcstim` command, one module per subcommand. Private."""
