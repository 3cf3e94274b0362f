"""Finding repetitions.

Public recordings, one sensor at a time, turned at random, with no count or example given.
`exercise_arm` (Yurtman and Barshan 2014) has three people doing three exercises 30 times:
correctly, fast and small. Only s1 has bounds (L. Hayes); a repetition is found when it shares over
half of the time that it and its label cover. `exercise_shoulder` (Burns et al.) has 20 repetitions
a file by protocol, not by count. The method's thresholds were chosen with these recordings in
view, so these are no held-out figures. The PNF diagonals are synthetic: 40 sessions of five
repetitions, at full and at half size, steady and unsteady.
"""

from collections.abc import Iterator

import numpy as np

from figures import Figure
from public_data import data_set
from tremorlab import Recording, read
from tremorlab.exercise import ExerciseSettings, analyse_exercise
from tremorlab.sim.synthetic.arm import pnf_diagonal
from validation import _exercise_data as data


def _alone(recording: Recording) -> np.ndarray:
    result = analyse_exercise({"wrist": recording}, ExerciseSettings(segment_only=True))
    return data.bounds_s(result, "wrist")


def _arm(rng: np.random.Generator) -> Iterator[Figure]:
    for unit, place in data.ARM_PLACES.items():
        labelled = hits = claimed = 0
        counts = []
        for path in sorted(data_set("exercise_arm").glob(f"*/*/{unit}.txt.gz")):
            found = _alone(data.turned(data.arm_recording(path), rng))
            if path.with_name("test_times.csv").exists():
                known = data.arm_labels_s(path.parent)
                labelled, claimed = labelled + len(known), claimed + len(found)
                hits += data.matches(found, known)
            else:
                counts.append(len(found))
        name = place.replace("_", " ").capitalize()
        for what, wrong, limit, published in (
            ("missed", labelled - hits, 3, 8.58),
            ("false", claimed - hits, 2, 4.91),
        ):
            target, met = f"≤ {limit} % (published: {published} %)", wrong <= limit * labelled / 100
            yield Figure(f"{name}, s1: {what}", f"{wrong} of {labelled}", target, met)
        worst = max(abs(count / 30 - 1) for count in counts)
        what = f"{name}, other people: largest error of the count in {len(counts)} files"
        yield Figure(what, f"{100 * worst:.1f} %", "≤ 4 %", worst <= 0.04)


def _shoulder(rng: np.random.Generator) -> Iterator[Figure]:
    paths = sorted(data_set("exercise_shoulder").glob("*.csv.gz"))
    recordings = (read(path, rate_hz=50, acc_unit="g", gyr_unit="rad/s") for path in paths)
    counts = np.array([len(_alone(data.turned(recording, rng))) for recording in recordings])
    near = np.abs(counts - 20) <= 1
    measured = f"{near.sum()} of {len(near)} (all from {counts.min()} to {counts.max()})"
    yield Figure(
        "Shoulder exercises: files within one of 20", measured, "≥ 90 %", near.mean() >= 0.9
    )


def _diagonals() -> Iterator[Figure]:
    errors_s: dict[str, list[float]] = {}
    for seed in range(100, 140):
        made = pnf_diagonal(size=(1, 0.5)[seed % 2], unsteadiness=1 + seed % 3, seed=seed)
        for place, known in made.bounds_s.items():
            found = _alone(made.recordings[place])
            error_s = np.abs(found - known) if len(found) == len(known) else known * np.inf
            errors_s.setdefault(place, []).extend(error_s.ravel())
    for place, own in errors_s.items():
        what = f"PNF diagonal, {place.replace('_', ' ')} alone: largest error of a bound"
        measured = f"{max(own):.2f} s (median {np.median(own):.2f} s)"
        yield Figure(what, measured, "≤ 0.5 s (the thesis: up to 4.7 s)", max(own) <= 0.5)


def figures() -> Iterator[Figure]:
    rng = np.random.default_rng(0)
    yield from _arm(rng)
    yield from _shoulder(rng)
    yield from _diagonals()
