"""The PADS smartwatch recordings (Varghese et al., 2024), as Recordings and as people."""

import csv
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy.signal import resample_poly
from scipy.spatial.transform import Rotation

from public_data import data_set
from tremorlab.recording import GRAVITY_M_S2, Recording
from tremorlab.tremor.classifier import Person, measure_trial

TASKS = (
    *("rest", "rest", "rest_counting", "rest_counting", "postural", "hold_weight"),
    *("drink", "cross_arms", "finger_nose", "entrainment", "entrainment"),
)
OTHER_DISORDERS = ("atypical_parkinsonism", "essential_tremor", "multiple_sclerosis", "other")
RATE_HZ = 100.0


def subjects(*groups: str) -> list[dict[str, str]]:
    """The subject, group, age and sex of the people in these groups, or of everyone."""
    with (data_set("pads") / "subjects.csv").open(encoding="utf-8") as file:
        return [row for row in csv.DictReader(file) if not groups or row["group"] in groups]


def recordings(subject: str) -> Iterator[tuple[str, str, Recording]]:
    """The task, side and recording of each of a person's 22 trials."""
    signals = np.load(data_set("pads") / f"{subject}.npz")["signals"].astype(float)
    time_s = np.arange(signals.shape[-1]) / RATE_HZ
    for task, wrists in zip(TASKS, signals, strict=True):
        for side, wrist in zip(("left", "right"), wrists, strict=True):
            acc, gyr = wrist[:3].T * GRAVITY_M_S2, wrist[3:].T
            yield task, side, Recording(time_s, RATE_HZ, free_acc_m_s2=acc, gyr_rad_s=gyr)


def person(row: dict[str, str], change: Callable[[Recording], Recording] = lambda r: r) -> Person:
    trials = (measure_trial(change(r), task, side) for task, side, r in recordings(row["subject"]))
    return Person(
        row["subject"], row["group"], tuple(trials), float(row["age"]), row["sex"] == "male"
    )


def on_another_sensor(recording: Recording, rng: np.random.Generator, rate_hz: int) -> Recording:
    """The same movement, seen at another rate by a turned sensor with gravity and an offset."""
    assert recording.gyr_rad_s is not None
    assert recording.free_acc_m_s2 is not None
    gyr, rate = recording.gyr_rad_s, round(recording.rate_hz)
    up = [Rotation.random(rng=rng).apply((0, 0, GRAVITY_M_S2))]
    for step in Rotation.from_rotvec((gyr[1:] + gyr[:-1]) / (2 * rate)).as_matrix():
        up.append(up[-1] @ step)
    mounting = Rotation.random(rng=rng)
    acc, gyr = (
        mounting.apply(resample_poly(v, rate_hz, rate, window=("kaiser", 12.0), padtype="line"))
        for v in (recording.free_acc_m_s2 + up, gyr)
    )
    return replace(
        recording,
        time_s=np.arange(len(acc)) / rate_hz,
        rate_hz=rate_hz,
        acc_m_s2=acc,
        free_acc_m_s2=None,
        gyr_rad_s=gyr + np.radians((2.0, -1.0, 0.5)),
    )
