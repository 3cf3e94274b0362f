"""The public exercise recordings, and how found repetitions are matched with known ones."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from tremorlab import Recording, read
from tremorlab.exercise import ExerciseResult

ARM_PLACES = {"u2": "forearm", "u3": "upper_arm"}
ARM_RATE_HZ = 25.0


def arm_recording(path: Path) -> Recording:
    return read(path, rate_hz=ARM_RATE_HZ, acc_unit="m/s2", gyr_unit="rad/s")


def arm_labels_s(folder: Path) -> np.ndarray:
    """The (30, 2) bounds of ten correct, ten fast and ten small repetitions."""
    samples = np.loadtxt(folder / "test_times.csv", delimiter=",", skiprows=1, usecols=(2, 3))
    return (samples - 1) / ARM_RATE_HZ


def turned(recording: Recording, rng: np.random.Generator) -> Recording:
    """The same movement, from a sensor strapped on at random."""
    matrix = Rotation.from_quat(rng.normal(size=4)).as_matrix()
    vectors = {name: v @ matrix for name, v in recording.channels.items() if name != "quat"}
    return replace(recording, quat=None, **vectors)


def bounds_s(result: ExerciseResult, place: str) -> np.ndarray:
    return np.column_stack([result.values(place, "start_s"), result.values(place, "end_s")])


def matches(found: np.ndarray, known: np.ndarray) -> int:
    """How many pairs share over half of the time that either covers; none can be in two."""
    shared = np.minimum.outer(found[:, 1], known[:, 1]) - np.maximum.outer(found[:, 0], known[:, 0])
    covered = np.maximum.outer(found[:, 1], known[:, 1]) - np.minimum.outer(
        found[:, 0], known[:, 0]
    )
    return int((shared > covered / 2).sum())
