"""What a user should be told about a recording's artifacts."""

import numpy as np
import pandas as pd

from rgcstim._settings import ArtifactSettings


def artifact_warnings(pulses: pd.DataFrame, settings: ArtifactSettings) -> list[str]:
    """`pulses` is the table of `Artifacts`."""
    count = len(pulses)
    obscured, clipped = int(pulses["obscured"].sum()), int(pulses["clipped"].sum())
    close = int(np.sum(pulses.groupby("sweep")["onset_ms"].diff() < 10))
    strongest = pulses[~(pulses["amplitude_ua"] < pulses["amplitude_ua"].quantile(0.9))]
    checks = {
        f"The amplifier clips after {clipped} of {count} pulses.": clipped,
        f"After {obscured} of {count} pulses the artifact could hide a spike.": obscured,
        f"{close} pulses come within 10 ms of the one before; a spike is counted for the last "
        "pulse before it.": close,
        "There is no artifact at the times of the strongest pulses. Check the onsets, unless "
        "the artifacts were removed beforehand.": strongest["artifact_mv"].median() < 2.5,
        "The fixed blank ends before the pulse does, so artifact may be taken for spikes.": (
            pulses["blank_end_ms"] < pulses["duration_ms"]
        ).any(),
        "`artifacts.recover` is off: spikes within the blank are lost, and can look like an "
        "upper threshold.": not settings.recover,
    }
    return [warning for warning, holds in checks.items() if holds]
