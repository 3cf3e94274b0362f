"""Statistics of curves.

Measured on synthetic turn curves: a bell with smooth Gaussian variation between people. A band is
built from one group and scored on 500 new curves, over 100 groups. HANOVA compares 1,000 pairs of
groups from one population at the 5 % level; the simulation alone moves that rate by ±1.4 %.
"""

from collections.abc import Iterator

import numpy as np

from figures import Figure
from tremorlab import stats
from tremorlab.stats.curves import BandMethod
from validation._curves import turn_curves


def _coverage(rng: np.random.Generator, method: BandMethod, people: int) -> tuple[float, float]:
    bands = (stats.prediction_band(turn_curves(rng, people), method) for _ in range(100))
    inside = np.array([band.holds(turn_curves(rng, 500)) for band in bands])
    return inside.all(axis=2).mean(), inside.mean()


def _rejected(rng: np.random.Generator, sizes: tuple[int, int], peak: float, runs: int) -> float:
    groups = (
        {"a": turn_curves(rng, sizes[0]), "b": turn_curves(rng, sizes[1], peak)}
        for _ in range(runs)
    )
    return float(np.mean([stats.hanova(pair, permutations=199).p <= 0.05 for pair in groups]))


def figures() -> Iterator[Figure]:
    rng = np.random.default_rng(0)
    for people in (10, 25, 100):
        whole, _ = _coverage(rng, "bootstrap", people)
        what = f"95 % bootstrap band from {people} people: whole curves inside"
        yield Figure(what, f"{whole:.1%}", "≥ 95 %", whole >= 0.95)
    whole, points = _coverage(rng, "gaussian", 25)
    what = "95 % Gaussian band from 25 people"
    yield Figure(f"{what}: points inside", f"{points:.1%}", "95 ± 1 %", abs(points - 0.95) <= 0.01)
    yield Figure(f"{what}: whole curves inside", f"{whole:.1%}")
    for sizes in ((12, 12), (8, 30)):
        rate = _rejected(rng, sizes, 150.0, 1000)
        what = f"HANOVA false positives, {sizes[0]} against {sizes[1]} people"
        yield Figure(what, f"{rate:.1%}", "5 ± 1.4 %", abs(rate - 0.05) <= 0.014)
    power = _rejected(rng, (12, 12), 130.0, 200)
    yield Figure("HANOVA finds a peak that is 13 % lower, 12 against 12 people", f"{power:.0%}")
