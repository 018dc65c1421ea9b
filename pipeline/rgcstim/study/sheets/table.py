"""Typed columns from a sheet, with every error reported at once and by row."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from rgcstim.analysis.keys import Stimulus
from rgcstim.core.errors import InputError, listed, shortened, suggest
from rgcstim.core.files import as_typed
from rgcstim.core.limits import WHOLE_NUMBER
from rgcstim.core.notes import warn
from rgcstim.core.text import fold, level_key, parse_unit, split_unit
from rgcstim.study.sheets.grid import FORMULA_ERROR, Grid, read_grid

_MOST_ERRORS = 40
_NUMBER = re.compile(r"([-+]?[\d.,]*\d[\d.,]*(?:e[-+]?\d+)?)\s*([a-z]*)")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_ROW_NUMBERS = re.compile(r"|X|\.\.\.1|Unnamed: 0|#")
_NO_VALUE = ("na", "n/a", "nan", "#n/a", "-", "none", "null")


@dataclass(frozen=True)
class Column:
    name: str
    """A unit at its end, as in `onset_ms`, lets the sheet give any unit of that kind."""
    kind: type[str] | type[float] | type[int] | Callable[[str], Any] = str
    required: bool = False
    least: float = -math.inf
    positive: bool = False
    added: bool = False
    """Sheets may be older than this column, so one of their own that resembles it is no error."""
    level: bool = False
    """Its values that differ only in case or spaces are one, spelled as the first is."""


@dataclass(frozen=True)
class Table:
    path: Path
    columns: list[str]
    rows: list[dict[str, Any]]
    """Empty values are left out. `row` holds the row's number, and `own` the text of the user's
    own columns, by their titles."""
    errors: list[str]

    def faulty_rows(self) -> set[int]:
        return {row for error in self.errors if (row := _row_of(error))}

    def without_rows(self, numbers: set[int]) -> "Table":
        """Their errors go with them."""
        rows = [row for row in self.rows if row["row"] not in numbers]
        return replace(
            self, rows=rows, errors=[x for x in self.errors if _row_of(x) not in numbers]
        )

    def check(self) -> "Table":
        """Raise every error collected so far."""
        if self.errors:
            lines = self.errors[:_MOST_ERRORS]
            if len(self.errors) > len(lines):
                lines.append(f"and {len(self.errors) - len(lines)} more.")
            joined = lines[0] if len(lines) == 1 else "".join(f"\n  {line}" for line in lines)
            raise InputError(f"{self.path}: {joined}")
        return self


def _row_of(error: str) -> int | None:
    return int(named[1]) if (named := re.match(r"row (\d+)", error)) else None


def with_key_columns(key: type[Stimulus], *columns: Column) -> tuple[Column, ...]:
    """These, and an optional one for each other field of the key. The unit is in a title."""
    known = ["amplitude_unit", *(column.name for column in columns)]
    kinds = {name: key.kinds()[name] for name in key.columns(without=known)}
    return *columns, *(Column(x, kind, added=True, level=kind is str) for x, kind in kinds.items())


def choice(spellings: Mapping[str, Any], shown: Sequence[str] = ()) -> Callable[[str], Any]:
    """A column's kind: one of some words, in any case and with any punctuation."""

    def bare(text: str) -> str:
        return re.sub(r"[\W_]", "", fold(text)) or text

    known = {bare(spelling): value for spelling, value in spellings.items()}

    def parse(text: str) -> Any:
        if bare(text) not in known:
            raise ValueError(f"is not known. {suggest(text, shown or spellings)}")
        return known[bare(text)]

    return parse


def read_table(path: Path, columns: Sequence[Column]) -> Table:
    """Callers add their own errors, then call `check`."""
    return parse_table(grid_with(path, columns), columns)


def grid_with(path: Path, columns: Sequence[Column], *, head_only: bool = False) -> Grid:
    stems = {split_unit(column.name)[0] for column in columns}
    return read_grid(path, lambda title: split_unit(title)[0] in stems, head_only=head_only)


def parse_table(grid: Grid, columns: Sequence[Column]) -> Table:
    errors: list[str] = []
    remarks: list[str] = []
    places = _places(grid.header, columns, errors, remarks)
    for remark in remarks:
        warn(f"{grid.path.name}: {remark} It is ignored.")
    table = Table(grid.path, [column.name for column, _, _ in places], [], errors)
    table.check()
    marks = _decimal_marks(grid, [i for column, i, _ in places if column.kind in (float, int)])
    width = max(i for i, title in enumerate(grid.header) if title) + 1
    own = _own_places(grid, {i for _, i, _ in places})
    spellings: dict[tuple[str, str], str] = {}
    _warn_of_switched_off(grid, max(2, sum(column.required for column in columns)))
    # A table of stimuli holds the same few values thousands of times.
    known: dict[tuple[int, str], Any] = {}
    for number, fields in grid.rows:
        if any(fields[width:]) and grid.separator:
            errors.append(
                f"row {number} has more values than the header has columns. Name every column, "
                "and put quotes around a value that holds the separator or a decimal comma."
            )
            continue
        row: dict[str, Any] = {"row": number}
        for column, i, scale in places:
            text = fields[i] if i < len(fields) else ""
            if not text or (column.kind is not str and fold(text) in _NO_VALUE):
                if column.required:
                    errors.append(f"row {number}: `{column.name}` is empty. Fill it in.")
                continue
            try:
                if (value := known.get((i, text))) is None:
                    value = known[i, text] = _value(text, column, scale, marks)
            except ValueError as error:
                errors.append(f"row {number}: `{column.name}` '{shortened(text)}' {error}")
                continue
            if column.level:
                value = spellings.setdefault((column.name, level_key(value)), value)
            row[column.name] = value
        if texts := {x: as_typed(fields[i]) for x, i in own.items() if any(fields[i : i + 1])}:
            row["own"] = texts
        table.rows.append(row)
    if grid.encoding_assumed and any(not str(row).isascii() for row in table.rows):
        warn(
            f"{grid.path.name} is not in UTF-8, and was read as Windows-1252. "
            "If a name looks wrong, save the sheet as CSV UTF-8."
        )
    return table


def _own_places(grid: Grid, used: set[int]) -> dict[str, int]:
    """By title. The numbers that R and pandas put before each row are no column."""
    places: dict[str, int] = {}
    for i, title in enumerate(map(as_typed, grid.header)):
        if i not in used and not (i == 0 and _ROW_NUMBERS.fullmatch(title)):
            taken = not title or title in places
            places[f"{title} column {i + 1}".strip() if taken else title] = i
    return places


def _warn_of_switched_off(grid: Grid, least_values: int) -> None:
    """Of the comments that could be rows, since a name too may start with #."""
    rows = [str(n) for n, fields in grid.comments if sum(map(bool, fields)) >= least_values]
    if rows:
        warn(f"{grid.path.name}: these rows start with #, and are left out: {listed(rows)}.")


def _places(
    header: list[str], columns: Sequence[Column], errors: list[str], remarks: list[str]
) -> list[tuple[Column, int, float]]:
    """Each column found, its place, and the factor from the sheet's unit to ours."""
    titles = [split_unit(title) for title in header]
    stems = {split_unit(column.name)[0] for column in columns}
    strangers = {name: header[i] for i, (name, _) in enumerate(titles) if name not in stems}
    places = []
    for column in columns:
        stem, unit = split_unit(column.name)
        found = [i for i, (name, _) in enumerate(titles) if name == stem]
        faults = remarks if column.added else errors
        if len(found) > 1:
            errors.append(f"the header has `{column.name}` {len(found)} times. Keep one.")
        elif found:
            ours, theirs = parse_unit(unit), parse_unit(titles[found[0]][1])
            if ours and (not theirs or theirs[0] != ours[0]):
                faults.append(
                    f"the column '{header[found[0]]}' has no unit, or one of the wrong kind. "
                    f"Call it `{column.name}` if that is its unit."
                )
                continue
            places.append((column, found[0], theirs[1] / ours[1] if ours and theirs else 1.0))
        elif close := get_close_matches(stem, strangers, n=1, cutoff=0.82):
            faults.append(
                f"the column '{strangers[close[0]]}' is not known. Did you mean `{column.name}`?"
            )
        elif column.required:
            errors.append(
                f"there is no column `{column.name}`. Add it; the header has: {listed(header)}."
            )
    return places


def _decimal_marks(grid: Grid, numeric: list[int]) -> set[str]:
    """The decimal marks that the sheet's numbers show beyond doubt, or that its kind implies."""
    texts = {fields[i] for _, fields in grid.rows for i in numeric if i < len(fields)}
    plain = [text for text in texts if not _GROUPED.fullmatch(text)]
    marks = {mark for text in plain for mark in ".," if text.count(mark) == 1 == _marks_in(text)}
    return marks or (set() if grid.separator == ";" else {"."})


def _marks_in(text: str) -> int:
    return text.count(".") + text.count(",")


def _value(text: str, column: Column, scale: float, marks: set[str]) -> Any:
    if FORMULA_ERROR.fullmatch(text):
        raise ValueError(
            "stands for a formula that gives no value. Correct it, or open the sheet in your "
            "spreadsheet and save it again."
        )
    if column.kind not in (float, int):
        return column.kind(as_typed(text))
    match = _NUMBER.fullmatch(fold(text).replace("−", "-"))
    if not match or _marks_in(match[1]) > 1:
        raise ValueError("is not a plain number. Write it in digits, with no thousands separator.")
    digits, unit = match.groups()
    if (grouped := _GROUPED.fullmatch(digits)) and marks != {grouped[1]}:
        raise ValueError(
            f"could be {digits.replace(grouped[1], '')} or {float(digits.replace(',', '.')):g}. "
            "Write it with no thousands separator, or with a fourth decimal."
        )
    if unit:
        ours, theirs = parse_unit(split_unit(column.name)[1]), parse_unit(unit)
        if not ours or not theirs or ours[0] != theirs[0]:
            raise ValueError("is not a number in this column's unit. Write the number alone.")
        scale = theirs[1] / ours[1]
    value = float(f"{float(digits.replace(',', '.')) * scale:.12g}")
    if not math.isfinite(value) or value < column.least or (column.positive and value <= 0):
        bound = "above 0" if column.positive else f"{column.least:g} or more"
        raise ValueError(f"is out of range. It must be finite and {bound}.")
    if column.kind is int and not value.is_integer():
        raise ValueError("must be a whole number.")
    if column.kind is int and abs(value) > WHOLE_NUMBER:
        raise ValueError("is too large for a count. Correct it.")
    return column.kind(value)
