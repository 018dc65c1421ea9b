"""The traces around a cell's pulses, gathered a recording at a time for its page."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from rgcstim.analysis.keys import CurveKey, Stimulus
from rgcstim.analysis.thresholds.curves import as_drawn
from rgcstim.analysis.thresholds.review import reviews, uncertainty
from rgcstim.analysis.traces import study_time_ms
from rgcstim.core.amplitudes import SYMBOLS
from rgcstim.core.arrays import Floats
from rgcstim.report.pages.viewer import Shown, viewer_data, window_times_ms
from rgcstim.stages.cleaning import cleaned_sweeps
from rgcstim.stages.results import Artifacts, Record, Recording

_MOST_TRIALS, _MOST_EXAMPLE_TRIALS = 12_000, 10


class TrialTraces:
    def __init__(
        self,
        trials: pd.DataFrame,
        records: list[Record],
        thresholds: pd.DataFrame,
        least_height: float,
    ) -> None:
        self._records = {record.key: record for record in records}
        trials = trials[trials["recording"].isin(self._records)].copy()
        for _, same in CurveKey.split(trials):
            trials.loc[same.index, "amplitude"] = as_drawn(same)
        self._total = len(trials)
        trials = trials.join(uncertainty(trials, least_height))
        self._reviews = reviews(trials, trials["score"], thresholds)
        # Of a very long experiment: the corrected trials, the least certain, and the first repeats.
        rank = trials.groupby([*CurveKey.columns(), "amplitude"], dropna=False).cumcount()
        rank[[i for review in self._reviews for i in review.trials]] = -1
        rank[trials["corrected"].astype(bool)] = -2
        self._trials = trials.assign(rank=rank)[rank.rank(method="first") <= _MOST_TRIALS]
        rates_hz = [record.rate_hz for record in records if record.does.trials]
        places = zip(trials["recording"], trials["piece"], strict=True)
        onsets_ms = trials["piece_onset_ms"].to_numpy(float)
        left_ms = [self._records[key].lengths_ms[piece] for key, piece in places] - onsets_ms
        long_end_ms = trials["long_end_ms"].to_numpy(float).max(initial=0.0)
        reach_ms = onsets_ms.max(initial=0.0), left_ms.max(initial=0.0)
        self._time_ms = window_times_ms(max(rates_hz, default=1e3), long_end_ms, *reach_ms)
        self._raw: list[Floats] = []
        self._subtracted: list[Floats] = []
        self._spikes_ms: list[list[float]] = []
        self._controls: list[tuple[pd.DataFrame, Floats]] = []

    def add_spikes(self, record: Record, spikes: pd.DataFrame) -> None:
        if len(pulses := self._pulses(record)):
            onsets_ms, times_ms = (
                study_time_ms(pulses, "onset_ms"),
                study_time_ms(spikes, "time_ms"),
            )
            starts, stops = (
                np.searchsorted(times_ms, onsets_ms + edge_ms) for edge_ms in self._time_ms[[0, -1]]
            )
            spans = zip(onsets_ms, starts, stops, strict=True)
            self._spikes_ms += [
                (times_ms[a:b] - onset).round(2).tolist() if b > a else [] for onset, a, b in spans
            ]

    def add_raw(self, recording: Recording, artifacts: Artifacts) -> None:
        record, sweeps = recording.record, recording.sweeps
        if record.does.control:
            pulses = recording.stimuli.assign(mode=record.mode)
            self._controls.append((pulses, self._around(sweeps.values, record, pulses)))
        elif len(pulses := self._pulses(record)):
            self._raw.append(self._around(sweeps.values, record, pulses))
            subtracted = cleaned_sweeps(recording, artifacts, bridged=False)
            self._subtracted.append(self._around(subtracted, record, pulses))

    def viewer(self, axes: dict[CurveKey, Any]) -> dict[str, Any] | None:
        if not self._raw:
            return None
        units = {key: record.unit for key, record in self._records.items()}
        trials = self._trials.assign(
            spikes_ms=self._spikes_ms, unit=self._trials["recording"].map(units)
        )
        raw = np.concatenate(self._raw)
        artifact = raw - np.concatenate(self._subtracted)
        shown = Shown(trials, self._time_ms, raw, artifact, self._reviews, self._total)
        return viewer_data(shown, axes)

    def examples(self) -> tuple[list[dict[str, Any]], str] | None:
        """The longest pulse, below its weakest amplitude that evokes spikes, at it, above it and at
        the top. Also gives the traces' unit."""
        if not self._raw:
            return None
        raw, subtracted = np.concatenate(self._raw), np.concatenate(self._subtracted)
        trials = self._trials.reset_index(drop=True).fillna({"amplitude": 0})
        controlled = trials["mode"].isin([pulses["mode"].iloc[0] for pulses, _ in self._controls])
        offered = trials[controlled] if controlled.any() else trials
        chosen = offered.loc[offered["phase_ms"].fillna(0).idxmax()]
        key, stimulus, mode = CurveKey.of(chosen), Stimulus.of(chosen), chosen["mode"]
        longest = key.rows_of(trials[trials["mode"] == mode])
        share = (longest["response"] == "short").groupby(longest["amplitude"]).mean()
        first, last, examples = int((share >= 0.4).argmax()), len(share) - 1, []
        for amplitude in share.index[sorted({first // 2, first, (2 * first + last) // 3, last})]:
            same = longest[longest["amplitude"] == amplitude].head(_MOST_EXAMPLE_TRIALS)
            marks = [
                (t, np.interp(t, self._time_ms, subtracted[i]))
                for i in same.index
                for t in self._spikes_ms[i]
            ]
            title = f"{amplitude:g} {SYMBOLS[key.amplitude_unit]}, {key.label()}"
            controls = []
            for pulses, rows in self._controls:
                alike = pulses[(pulses["mode"] == mode) & (pulses["amplitude"] == amplitude)]
                controls.append(rows[stimulus.rows_of(alike).index])
            examples.append(
                {
                    "title": title if key.phase_ms else "Amplitude not given",
                    "time_ms": self._time_ms,
                    "raw": raw[same.index],
                    "subtracted": subtracted[same.index],
                    "control": np.concatenate(controls or [raw[:0]]),
                    "blank_ms": same["blank_end_ms"].max(),
                    "spikes": np.reshape(marks, (-1, 2)).T,
                }
            )
        return examples, self._records[longest["recording"].iloc[0]].unit

    def _pulses(self, record: Record) -> pd.DataFrame:
        own = self._trials[self._trials["recording"] == record.key]
        return own.assign(sweep=own["piece"], onset_ms=own["piece_onset_ms"])

    def _around(self, sweeps: Sequence[Floats], record: Record, pulses: pd.DataFrame) -> Floats:
        rows = []
        for sweep, onsets_ms in pulses.groupby("sweep")["onset_ms"]:
            at = (onsets_ms.to_numpy()[:, None] + self._time_ms) * record.rate_hz / 1e3
            rows.append(sweeps[sweep][:].take(np.rint(at).astype(int), mode="clip"))
        return np.concatenate(rows)
