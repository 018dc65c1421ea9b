"""The extensions of recordings, apart from the readers so that listing a study imports none."""

FORMATS = {
    ".abf": "ABF",
    ".nwb": "NWB",
    ".mat": "MATLAB",
    ".csv": "text",
    ".tsv": "text",
    ".txt": "text",
    ".asc": "text",
}
