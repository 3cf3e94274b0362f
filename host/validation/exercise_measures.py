"""Measures of an exercise.

Measured on the forearm of `exercise_arm` (Yurtman and Barshan 2014): nine recordings of ten correct,
ten fast and ten small repetitions, found automatically, with the default settings. AUC is the chance
that a fast or a small repetition scores higher than a correct one of the same recording, averaged
over the recordings: 0 and 1 separate fully, and 0.5 not at all. The small repetitions are also a
little shorter, so duration is not held apart from size. Channels are resultants.

For ICC(A,1), each recording is played into the chip models, with data-sheet noise, under the firmware
on the `cpython` runtime. Each log is analysed by itself, segmentation included, and its repetitions
are paired with those of the Xsens original. No physical sensor took part.
"""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from figures import Figure
from public_data import data_set
from tremorlab import Recording, read, stats
from tremorlab.exercise import ExerciseSettings, analyse_exercise
from tremorlab.exercise.wording import label
from tremorlab.sim import Setup, simulate
from tremorlab.workflows.exercise import repetition_table
from validation._exercise_data import arm_recording

_LEAST_ICC = 0.95


def _measures(recording: Recording) -> pd.DataFrame:
    table = repetition_table(analyse_exercise({"forearm": recording}, ExerciseSettings(axes=False)))
    if len(table) != 30:
        raise ValueError(f"{recording.source}: {len(table)} repetitions cannot be paired with 30.")
    return table.drop(columns=["repetition", "place", "start_s", "end_s"]).astype(float)


def _through_firmware(recording: Recording, seed: int) -> Recording:
    with tempfile.TemporaryDirectory() as card:
        (log,) = simulate(recording, Path(card), Setup(noise=True, seed=seed)).logs
        return read(log)


def _auc(tables: list[pd.DataFrame], measure: str, first: int) -> str:
    """Of the ten repetitions from `first` on, in the recordings where half of them have it."""
    chances = []
    for table in tables:
        correct, other = (
            table[measure].iloc[at : at + 10].dropna().to_numpy() for at in (0, first)
        )
        if min(len(correct), len(other)) >= 5:
            chances.append((np.sign(np.subtract.outer(other, correct)).mean() + 1) / 2)
    return f"{np.mean(chances):.2f}" if chances else "undefined"


def figures() -> Iterator[Figure]:
    paths = sorted(data_set("exercise_arm").glob("*/*/u2.txt.gz"))
    recordings = [arm_recording(path) for path in paths]
    originals = [_measures(recording) for recording in recordings]
    played = pd.concat(_measures(_through_firmware(r, seed)) for seed, r in enumerate(recordings))
    for measure, values in pd.concat(originals).items():
        pairs = np.column_stack([values, played[measure]])
        icc = stats.icc(pairs[np.isfinite(pairs).all(axis=1)]).value
        fast, small = (_auc(originals, measure, first) for first in (10, 20))
        measured = f"AUC fast {fast}, small {small}; ICC {icc:.3f}"
        yield Figure(label(measure), measured, f"ICC ≥ {_LEAST_ICC}", icc >= _LEAST_ICC)
