"""The one treatment of time: every analysis gets its even samples from here."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from tremorlab.recording import Recording

BRIDGE_S = 0.1  # Longer holes are never interpolated.


def on_grid(
    recording: Recording, rate_hz: float | None = None, bridge_s: float = BRIDGE_S
) -> Recording:
    """Resample evenly from the first sample. Holes longer than `bridge_s` are NaN."""
    rate_hz = rate_hz or recording.rate_hz
    time_s = np.arange(int(recording.time_s[-1] * rate_hz + 1e-6) + 1) / rate_hz
    longest_step_s = bridge_s + 1.5 / recording.rate_hz

    def resample(values: np.ndarray) -> np.ndarray:
        table = values.reshape(len(values), -1)
        known = np.isfinite(table).all(axis=1)
        result = np.full((len(time_s), table.shape[1]), np.nan)
        known_s = recording.time_s[known]
        if len(known_s):
            for column, series in enumerate(table[known].T):
                result[:, column] = np.interp(time_s, known_s, series, np.nan, np.nan)
            for hole in np.flatnonzero(np.diff(known_s) > longest_step_s):
                first, end = np.searchsorted(
                    time_s, (known_s[hole] + 1e-9, known_s[hole + 1] - 1e-9)
                )
                result[first:end] = np.nan
        return result.reshape(-1, *values.shape[1:])

    channels: dict[str, Any] = {name: resample(v) for name, v in recording.channels.items()}
    extra = {name: resample(values) for name, values in recording.extra.items()}
    return replace(recording, time_s=time_s, rate_hz=rate_hz, extra=extra, **channels)


def runs(mask: np.ndarray) -> list[slice]:
    """The stretches in which `mask` is true."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return [slice(int(first), int(end)) for first, end in edges.reshape(-1, 2)]


def measured_runs(values: np.ndarray) -> list[slice]:
    """The stretches of a gridded channel that have no hole."""
    return runs(np.isfinite(values.reshape(len(values), -1)).all(axis=1))


def start_offsets_s(recordings: Mapping[str, Recording]) -> dict[str, float]:
    """When each recording starts after the earliest. Without clocks they start together."""
    starts = {name: r.start for name, r in recordings.items() if r.start is not None}
    if len(starts) < len(recordings) or len({s.tzinfo is None for s in starts.values()}) > 1:
        return dict.fromkeys(recordings, 0.0)
    return {name: (start - min(starts.values())).total_seconds() for name, start in starts.items()}
