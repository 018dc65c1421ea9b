"""Formats read through neo's raw layer, which keeps apart the channels that share a unit."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from rgcstim._arrays import Floats
from rgcstim._errors import InputError
from rgcstim.recordings._channel import Channel


def read_abf(path: Path) -> list[Channel]:
    from neo.rawio import AxonRawIO

    with path.open("rb") as stream:
        if stream.read(4) not in (b"ABF ", b"ABF2"):
            raise InputError(
                f"{path}: this is not an ABF file, whatever its name says. "
                "Copy it again from the rig, or give it the extension of its real format."
            )
    return raw_channels(AxonRawIO(filename=str(path)))


def raw_channels(reader: Any) -> list[Channel]:
    reader.parse_header()
    signals = reader.header["signal_channels"]
    channels = []
    for stream, stream_id in enumerate(reader.header["signal_streams"]["id"]):
        for index, signal in enumerate(signals[signals["stream_id"] == stream_id]):
            channels.append(
                Channel(
                    name=str(signal["name"]),
                    unit=str(signal["units"]),
                    rate_hz=float(signal["sampling_rate"]),
                    read=partial(_sweeps, reader, stream, index),
                )
            )
    return channels


def _sweeps(reader: Any, stream: int, index: int) -> list[Floats]:
    which = {"stream_index": stream, "channel_indexes": [index]}
    return [
        reader.rescale_signal_raw_to_float(
            reader.get_analogsignal_chunk(block, segment, **which), dtype=np.float32, **which
        )[:, 0]
        for block in range(reader.block_count())
        for segment in range(reader.segment_count(block))
    ]
