"""Amplitudes by current or by voltage.

Both pass through the analysis in the columns named `_ua`, and `amplitude_unit` keeps them apart.
They are given their own names on the way out.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

SYMBOLS = {"ua": "µA", "mv": "mV"}


def in_own_units(table: pd.DataFrame) -> pd.DataFrame:
    """Where a row is in volts, its amplitudes move to `_mv` columns, beside empty `_ua` ones."""
    if "amplitude_unit" not in table or not (volts := table["amplitude_unit"] == "mv").any():
        return table
    moved = {}
    for name in table:
        moved[name] = table[name].where(~volts) if name.endswith("_ua") else table[name]
        if name.endswith("_ua"):
            moved[name.removesuffix("_ua") + "_mv"] = table[name].where(volts)
    return table.assign(**moved)[list(moved)]


def in_unit(measure: str, unit: str) -> str:
    """The name of a measure whose amplitudes are in this unit."""
    return measure.replace("_ua", f"_{unit}")


def renamed(table: pd.DataFrame, unit: str) -> pd.DataFrame:
    """A table all of whose amplitudes are in this unit, with columns that say so."""
    return table.rename(columns=lambda name: in_unit(name, unit))


def symbols(units: Iterable[str]) -> str:
    return " or ".join(SYMBOLS[unit] for unit in sorted(set(units))) or "µA"


def symbol_of(table: pd.DataFrame) -> str:
    return symbols(table["amplitude_unit"])
