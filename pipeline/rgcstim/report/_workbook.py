"""All of a study's tables as one Excel workbook."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from rgcstim._files import whole

_MOST_ROWS = 1_000_000


def write_workbook(path: Path, tables: Mapping[str, pd.DataFrame]) -> None:
    """Text is stored as text, so no name becomes a formula, a number or a link."""
    from xlsxwriter import Workbook

    options = {
        "constant_memory": True,
        "strings_to_formulas": False,
        "strings_to_urls": False,
        "nan_inf_to_errors": True,
    }
    with whole(path) as scratch, Workbook(scratch, options) as book:
        bold = book.add_format({"bold": True})
        for name, table in tables.items():
            for part, start in enumerate(range(0, max(len(table), 1), _MOST_ROWS)):
                sheet = book.add_worksheet(f"{name} {part + 1}" if part else name)
                sheet.freeze_panes(1, 0)
                for i, title in enumerate(table):
                    sheet.set_column(i, i, 80 if title == "meaning" else max(10, len(title) + 2))
                sheet.write_row(0, 0, list(table), bold)
                rows = table.iloc[start : start + _MOST_ROWS]
                write = {str: sheet.write_string, bool: sheet.write_boolean}
                for i, row in enumerate(rows.itertuples(index=False, name=None), start=1):
                    for j, value in enumerate(row):
                        if value == value and value is not None:
                            write.get(type(value), sheet.write_number)(i, j, value)
