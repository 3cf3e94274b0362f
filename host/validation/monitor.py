"""Tremor at home.

The detector of `monitor` judges public recordings in windows of 2.56 s at 50 Hz, on acceleration
alone unless a row says otherwise. Its thresholds were chosen on the even-numbered people and
segments, and the rows with a target score the odd-numbered ones. Everyday movement is the watch of
the Timed Up and Go set, the forearm of the arm exercises and the watch of the shoulder exercises.
The ratings are TIM-Tremor's, taken as m/s²; its segments name no person, so one person may be in
both halves. PADS has no tremor labels, so its rows compare diagnoses at rest. No recording of a
real day at home has been tried: brushing teeth, stirring and running can pass for tremor.
"""

from collections.abc import Iterator

import numpy as np

from figures import Figure
from public_data import data_set
from tremorlab.tremor.home.detector import DetectorSettings, detect
from validation._windows import RATE_HZ, everyday_movement, pads


def _flagged(windows: np.ndarray, gyroscope: bool = False) -> np.ndarray:
    gyr_deg_s = np.degrees(windows[:, 3:]) if gyroscope else None
    return detect(windows[:, :3], gyr_deg_s, RATE_HZ, DetectorSettings()).is_tremor


def _share(flags: np.ndarray) -> str:
    return f"{100 * flags.mean():.1f} % of {len(flags):,}"


def figures() -> Iterator[Figure]:
    everyday = np.concatenate([w for _, person, w in everyday_movement() if person % 2])
    for gyroscope, sensors in ((False, ""), (True, ", with the gyroscope")):
        flags = _flagged(everyday, gyroscope)
        yield Figure(
            f"Everyday movement flagged{sensors}", _share(flags), "≤ 1 %", flags.mean() <= 0.01
        )

    rated = np.load(data_set("tremor_ratings") / "tim_tremor.npz")
    scored = rated["segment"] % 2 == 1
    flags, rating = _flagged(rated["acc"][scored].transpose(0, 2, 1)), rated["rating"][scored]
    none, clear = flags[rating == 0], flags[rating >= 2]
    yield Figure("Windows rated 0 flagged", _share(none), "≤ 10 %", none.mean() <= 0.1)
    yield Figure("Windows rated 1 found", _share(flags[rating == 1]))
    yield Figure("Windows rated 2 or 3 found", _share(clear), "≥ 85 %", clear.mean() >= 0.85)

    for group, name in (("healthy", "healthy people"), ("parkinson", "people with Parkinson's")):
        windows = np.concatenate(list(pads(group, slice(0, 2))))
        alone, both = (100 * _flagged(windows, gyroscope).mean() for gyroscope in (False, True))
        yield Figure(
            f"PADS, {name} at rest: windows flagged",
            f"{alone:.1f} %; {both:.1f} % with the gyroscope",
        )
