"""What tells one curve from another. Each field is a column, in every table that has curves."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields
from math import isnan, nan
from typing import TYPE_CHECKING, Any, Self

from rgcstim.core.pulse_shapes import SINES, rest_of_pulse

if TYPE_CHECKING:
    import pandas as pd

    from rgcstim.core.arrays import Ints

# The fields that give a pulse's course in time. All others say how or when it was given.
WAVEFORM = ("phase_ms", "shape", "gap_ms", "second_phase_ms")
# The fields that say where it was given.
PLACE = ("electrode_x_um", "electrode_y_um", "electrode_z_um")
SITE = ("electrode", *PLACE)
# These lead in the tables of trains.
_OF_A_TRAIN = ("frequency_hz", "phase_ms", "gap_ms", "shape", "duration_ms")
# What the empty condition is called beside others.
NO_CONDITION = "no condition"


def _named(default: Any, words: str) -> Any:
    """A field that a label names in these `words`, wherever it is not at its default."""
    return field(default=default, metadata={"words": words})


@dataclass(frozen=True, kw_only=True)
class Stimulus:
    """What was given, but for its amplitude. A value that is not known is None."""

    phase_ms: float = _named(None, "{:g} ms")
    shape: str = _named("biphasic", "{}")
    gap_ms: float = _named(0.0, "gap {:g} ms")
    second_phase_ms: float = 0.0
    amplitude_unit: str = _named("ua", "by voltage")
    electrode: str = _named("", "electrode {}")
    electrode_x_um: float | None = _named(None, "x {:g} µm")
    electrode_y_um: float | None = _named(None, "y {:g} µm")
    electrode_z_um: float | None = _named(None, "z {:g} µm")

    @classmethod
    def columns(cls, without: Collection[str] = ()) -> list[str]:
        return [each.name for each in fields(cls) if each.name not in without]

    @classmethod
    def text_columns(cls) -> list[str]:
        return [name for name, kind in cls.kinds().items() if kind is str]

    @classmethod
    def after(cls, *columns: str) -> list[str]:
        """A table's layout: these columns, and then those of the key that are not among them."""
        return [*columns, *cls.columns(without=columns)]

    @classmethod
    def of(cls, row: Mapping[Any, Any] | pd.Series) -> Self:
        given = {name: row[name] for name in cls.columns() if name in row}
        for name, value in given.items():
            if isinstance(value, float) and isnan(value):
                given[name] = None
        return cls(**given)

    @classmethod
    def kinds(cls) -> dict[str, type]:
        return {x.name: float if x.default is None else type(x.default) for x in fields(cls)}

    @classmethod
    def completed(cls, table: pd.DataFrame) -> pd.DataFrame:
        """With the default of each field wherever the table gives none."""
        filled = {}
        for each in fields(cls):
            default = nan if each.default is None else each.default
            if each.name not in table:
                filled[each.name] = default
            elif (given := table[each.name]).isna().any() or given.dtype == object:
                filled[each.name] = given.astype(object).fillna(default).infer_objects()
        return table.assign(**filled)

    @classmethod
    def split(
        cls, table: pd.DataFrame, without: Collection[str] = ()
    ) -> list[tuple[Self, pd.DataFrame]]:
        """Conditions keep the table's order, and within each the keys are sorted. Rows may differ
        in the fields of `without`, which their key has at their defaults."""
        if table.empty:
            return []
        names = cls.columns(without)
        if not set(names) <= set(table):
            table = cls.completed(table)
        groups = table.groupby(names, dropna=False)
        parts = [(cls.of(dict(zip(names, key, strict=True))), rows) for key, rows in groups]
        if "condition" in names:
            order = list(table["condition"].unique())
            parts.sort(key=lambda part: order.index(part[1]["condition"].iloc[0]))
        return parts

    @classmethod
    def shared(cls, keys: Sequence[Self]) -> list[str]:
        """The fields that do not tell these keys apart, if there are several."""
        names = cls.columns() if len(set(keys)) > 1 else []
        return [name for name in names if len({getattr(key, name) for key in keys}) == 1]

    @classmethod
    def positions(cls, table: pd.DataFrame) -> dict[Self, Ints]:
        """Where each key's rows lie in the table."""
        keys = table[cls.columns()].reset_index(drop=True)
        return {key: rows.index.to_numpy() for key, rows in cls.split(keys)}

    def as_row(self) -> dict[str, Any]:
        return {name: nan if value is None else value for name, value in vars(self).items()}

    def rows_of(self, table: pd.DataFrame, without: Collection[str] = ()) -> pd.DataFrame:
        """Those that agree with this key, in all of its fields but these."""
        agrees = None
        for name in (x for x in self.columns(without) if x in table):
            value, column = getattr(self, name), table[name]
            alike = column.isna().to_numpy() if value is None else column.to_numpy() == value
            agrees = alike if agrees is None else agrees & alike
        return table if agrees is None else table[agrees]

    def label(self, without: Collection[str] = ()) -> str:
        """It names what is not at its default, and the shape in place of a missing phase."""
        words = {}
        for each in fields(self):
            value = getattr(self, each.name)
            is_usual = value in (each.default, None) or "words" not in each.metadata
            words[each.name] = "" if is_usual else each.metadata["words"].format(value)
        if "phase_ms" in without:
            words["shape"] = self.shape
        if self.phase_ms and self.second_phase_ms:
            words["second_phase_ms"] = rest_of_pulse(
                self.shape, self.phase_ms, self.second_phase_ms
            )
        order = dict.fromkeys(["phase_ms", "shape", "second_phase_ms", *words])
        return ", ".join(words[name] for name in order if words[name] and name not in without)


@dataclass(frozen=True, kw_only=True)
class CurveKey(Stimulus):
    """The trials of one activation curve agree in all of these."""

    pulse_number: int = _named(1, "pulse {:g}")
    condition: str = _named("", "{}")
    interval_ms: float | None = _named(None, "after {:g} ms")


@dataclass(frozen=True, kw_only=True)
class TrainKey(Stimulus):
    """The trains of one curve of rate against amplitude agree in all of these."""

    frequency_hz: float | None = _named(None, "{:g} Hz")
    duration_ms: float | None = _named(None, "for {:g} ms")
    condition: str = _named("", "{}")

    @classmethod
    def columns(cls, without: Collection[str] = ()) -> list[str]:
        return [x for x in dict.fromkeys([*_OF_A_TRAIN, *super().columns()]) if x not in without]

    def title(self) -> str:
        """Its whole label, as the tables have it."""
        phases = f"{self.phase_ms:g}"
        if self.second_phase_ms not in (0, self.phase_ms):
            phases += f" + {self.second_phase_ms:g}"
        pulse = self.shape if self.shape in SINES else f"{self.shape} {phases} ms"
        parts = [f"{self.frequency_hz:g} Hz", pulse]
        if self.gap_ms:
            parts.append(f"gap {self.gap_ms:g} ms")
        parts += [f"for {self.duration_ms:g} ms", self.label(without=[*_OF_A_TRAIN, *WAVEFORM])]
        return ", ".join(filter(None, parts))
