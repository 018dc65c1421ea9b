"""Renders the page templates. Everything is escaped unless a template says otherwise."""

import math
import re
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any
from urllib.parse import quote

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from rgcstim.analysis.keys import CurveKey, TrainKey
from rgcstim.analysis.thresholds.doubts import DOUBTS, doubts_of
from rgcstim.core.amplitudes import symbols
from rgcstim.core.files import write_text
from rgcstim.core.pulse_shapes import rest_in_proportion, rest_of_pulse
from rgcstim.core.version import __version__
from rgcstim.report.labels import decimals_of, label, setting_of

_TEMPLATES = Path(__file__).with_name("templates")
_MISSING = "–"
# The tables of a page give these in a form of their own.
_PHASES = ("phase_ms", "shape", "second_phase_ms")


def write_page(path: Path, template: str, **values: Any) -> None:
    write_text(path, _environment().get_template(template).render(version=__version__, **values))


@cache
def _environment() -> Environment:
    """It keeps each template compiled, for the next cell's page."""
    environment = Environment(
        loader=FileSystemLoader(_TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "fixed": _fixed,
        "digits": _digits,
        "p": _p,
        "text": _text,
        "link": quote,
        "label": label,
        "decimals": decimals_of,
        "setting": setting_of,
        "unit": _unit,
        "beyond_phases": lambda row: CurveKey.of(row).label(without=_PHASES),
        "rest_of_pulse": rest_of_pulse,
        "rest_in_proportion": rest_in_proportion,
        "doubts_of": doubts_of,
        "sentences": _sentences,
        "explained": lambda codes: " ".join(DOUBTS[x][1] for x in codes if x in DOUBTS),
        "of_curve": lambda rows, row: [x for x in rows if CurveKey.of(x) == CurveKey.of(row)],
        "train_title": lambda row: TrainKey.of(row).title(),
    }
    environment.globals["sections"] = _sections
    environment.tests["known"] = _known
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return environment


def _sections(page: str, lead: str) -> list[str]:
    """Each template in the page's folder is a section, named as in `40_late.html`. They come in
    the order of their numbers, after the one that leads."""
    paths = sorted((_TEMPLATES / page).glob("*.html"))
    paths.sort(key=lambda path: path.stem.partition("_")[2] != lead)
    return [f"{page}/{path.name}" for path in paths]


def _sentences(notes: Iterable[Any]) -> list[str]:
    """Each one once."""
    each = (x for note in filter(_known, notes) for x in re.split(r"(?<=\.) (?=[A-Z0-9])", note))
    return list(dict.fromkeys(each))


def _unit(rows: Iterable[Mapping[str, Any]]) -> str:
    return symbols(row["amplitude_unit"] for row in rows)


def _known(value: Any) -> bool:
    return (
        value is not None and value != "" and not (isinstance(value, float) and math.isnan(value))
    )


def _text(value: Any) -> str:
    return str(value) if _known(value) else _MISSING


def _fixed(value: Any, decimals: int = 1) -> str:
    return f"{value:z.{decimals}f}".replace("-", "−") if _known(value) else _MISSING


def _digits(value: Any, count: int = 3) -> str:
    """Significant digits, without an exponent."""
    if not _known(value) or value == 0 or math.isinf(value):
        return _fixed(value, 0)
    return _fixed(value, max(0, count - 1 - math.floor(math.log10(abs(value)))))


def _p(value: Any) -> str:
    return "< 0.001" if _known(value) and value < 0.001 else _fixed(value, 3)
