"""Gait through the firmware.

The Xsens recordings of the 34 U-turn walks (Voisard et al., 2023) are played into the MPU-6050
model, with the data sheet's noise, bias and scale error, and logged by the firmware on the
`cpython` runtime. Each virtual sensor has its own errors, and none is calibrated. The measures from
the logs are compared with those from the originals by ICC(A,1). Samples
that the original lost are left out of the log too. No physical board took part.

Every U-turn is close to 180°, so the gyroscope's 3 % of scale error is as large as the differences
between walks, and the angle's ICC is low although its error is a few degrees.
"""

import tempfile
from collections.abc import Iterator
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from figures import Figure
from tremorlab import stats
from tremorlab.formats import read
from tremorlab.mobility import GaitResult, analyse_gait
from tremorlab.mobility.walking import Walking
from tremorlab.recording import Recording
from tremorlab.sim import Setup, simulate
from validation import _mobility_data as data

_TURN_MEASURES = ("duration_s", "angle_deg", "mean_rate_deg_s", "peak_rate_deg_s", "skewness")


def _logged(recording: Recording, seed: int) -> Recording:
    setup = Setup(noise=True, bias=True, scale_error=True, seed=seed)
    with tempfile.TemporaryDirectory() as card:
        (log,) = simulate(recording, Path(card), setup).logs
        logged = read(log)
    # Where the original lost packets the chip was played a guess, which neither side should use.
    kept = np.isin(np.round(logged.time_s * 100), np.round(recording.time_s * 100))
    channels: dict[str, Any] = {name: values[kept] for name, values in logged.channels.items()}
    return replace(logged, time_s=logged.time_s[kept], start=None, extra={}, **channels)


def _measures(result: GaitResult, turn_s: float) -> dict[str, float | None]:
    turn = next((turn for turn in result.turns if turn.start_s < turn_s < turn.end_s), None)
    found = {f.name: getattr(result, f.name) for f in fields(Walking)}
    return found | {f"turn {name}": getattr(turn, name, None) for name in _TURN_MEASURES}


def figures() -> Iterator[Figure]:
    walks = list(data.uturn_walks())
    logged = [
        {place: _logged(r, 3 * n + k) for k, (place, r) in enumerate(walk.sensors.items())}
        for n, walk in enumerate(walks)
    ]
    for name, limb in (("Feet", "foot"), ("Lower back", "lower_back"), ("All three", "")):
        both = [
            [
                _measures(analyse_gait(data.only(s, limb)), walk.turn_s.mean())
                for s in (walk.sensors, log)
            ]
            for walk, log in zip(walks, logged, strict=True)
        ]
        tables = {
            m: np.array([[one[m] for one in pair] for pair in both], float) for m in both[0][0]
        }
        iccs = {
            m: stats.icc(table).value for m, table in tables.items() if np.isfinite(table).any()
        }
        short = {measure: value for measure, value in iccs.items() if not value >= 0.95}
        yield Figure(
            f"{name}: measures with ICC ≥ 0.95; median ICC",
            f"{len(iccs) - len(short)} of {len(iccs)}; {np.median([*iccs.values()]):.3f}",
            "all",
            not short,
        )
        for measure, value in short.items():
            apart = np.nanmean(np.abs(np.diff(tables[measure])))
            measured = f"{value:.3f}; mean absolute difference {apart:.2g}"
            yield Figure(f"{name}: `{measure}` falls short", measured, "≥ 0.95", False)
