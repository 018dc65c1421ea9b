"""A CSV, TSV or Excel sheet as numbered rows of text, however it was saved."""

import csv
import io
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from rgcstim._errors import InputError
from rgcstim._text import decode

if TYPE_CHECKING:
    import pandas as pd

SHEET_SUFFIXES = (".csv", ".tsv", ".xlsx")

Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Grid:
    path: Path
    header: list[str]
    rows: list[Row]
    """Each with its number as a spreadsheet shows it."""
    separator: str
    """Empty for a workbook, whose numbers always have a decimal point."""
    encoding_assumed: bool = False

    @classmethod
    def of_frame(cls, name: str, frame: "pd.DataFrame") -> "Grid":
        """Rows are numbered from 0, as in Python."""
        texts = frame.astype(object).where(frame.notna(), "").map(str).to_numpy().tolist()
        return cls(Path(name), [str(title) for title in frame], list(enumerate(texts)), "")


def read_grid(path: Path, is_column: Callable[[str], bool]) -> Grid:
    """The header is the row that names the most known columns, so a title may stand above it."""
    if not path.is_file():
        raise InputError(f"{path}: there is no such file. Check its name and its folder.")
    raw = path.read_bytes()
    assumed = False
    if raw.startswith(b"PK\x03\x04"):
        readings = [("", rows) for rows in _worksheets(path, raw)]
    elif raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: this is an old or locked Excel file. Save it as .xlsx or CSV.")
    else:
        text, assumed = decode(raw, path)
        readings = [(mark, _split(path, text, mark)) for mark in ",;\t| "]
    scored = [
        (sum(map(is_column, fields)), separator, rows, i)
        for separator, rows in readings
        for i, (_, fields) in enumerate(rows[:30])
    ]
    if not scored:
        raise InputError(f"{path}: the sheet is empty. Fill it in, or remove it.")
    _, separator, rows, i = max(scored, key=lambda reading: reading[0])
    header = rows[i][1]
    body = [(number, fields) for number, fields in rows[i + 1 :] if fields != header]
    return Grid(path, header, body, separator, assumed)


def _split(path: Path, text: str, separator: str) -> list[Row]:
    if separator == " ":
        text = re.sub(r"(?m)^ +", "", text)
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)
    try:
        return _filled([(reader.line_num, fields) for fields in reader])
    except csv.Error as error:
        raise InputError(
            f"{path}: row {reader.line_num} cannot be read ({error}). Look for an unclosed quote."
        ) from error


def _worksheets(path: Path, raw: bytes) -> list[list[Row]]:
    from openpyxl import load_workbook

    try:
        book = load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        return [
            _filled(
                [
                    (number, ["" if value is None else str(value) for value in values])
                    for number, values in enumerate(sheet.iter_rows(values_only=True), start=1)
                ]
            )
            for sheet in book.worksheets
        ]
    except Exception as error:
        raise InputError(
            f"{path}: the workbook cannot be opened ({error}). Save it again as .xlsx or CSV."
        ) from error


def _filled(rows: list[Row]) -> list[Row]:
    trimmed = ((n, [field.strip().strip("\ufeff\u200b") for field in fields]) for n, fields in rows)
    return [(number, fields) for number, fields in trimmed if any(fields)]
