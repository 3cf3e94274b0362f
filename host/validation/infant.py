"""The infant gym.

No real infant's recording has been tried. The synthetic rows are six sessions of 90 s from the
project's kinematic infant, on its back and on its belly, with sensors turned at random and no axis
given. Its imprint is a few smooth domes, so these rows show that the geometry is right, and flatter
the accuracy on a real mat. A parameter's error is the mean size of its error relative to the same
parameter of the true movement. The real imprints are 15 recordings of three adults (PmatData, Baran
Pouyan et al. 2017), taken as 1 cm cells, turned by up to 40°, with noise and with a toy's patch
anywhere beside the body, even touching it. The imprint's settings were chosen on these same files.
"""

from collections.abc import Iterator
from itertools import product
from typing import Literal

import numpy as np
import pandas as pd

from figures import Figure
from tremorlab.infant import InfantSettings, analyse_infant
from tremorlab.sim.synthetic.infant import synthetic_infant
from validation import _infant_truth as truth
from validation._imprints import as_mat, imprints, spoiled

_SLIPS: tuple[Literal["fixed", "drifting"], ...] = ("fixed", "drifting")


def figures() -> Iterator[Figure]:
    yield from _synthetic()
    rng, errors = np.random.default_rng(2016), []
    for _, frames in imprints():
        upright_deg = analyse_infant(as_mat(frames)).trunk_heading_deg
        for turn_deg in range(-40, 41, 10):
            found_deg = analyse_infant(spoiled(frames, turn_deg, rng)).trunk_heading_deg
            assert found_deg is not None
            assert upright_deg is not None
            errors.append((abs(found_deg - upright_deg - turn_deg), abs(found_deg - turn_deg) < 90))
    off_deg, right_end = np.array(errors).T
    yield _at_most("Real imprints: heading against the turn, median", np.median(off_deg), 2, "°")
    yield _at_most("Real imprints: the same at worst", off_deg.max(), 6, "°")
    found = f"{right_end.sum():.0f} of {len(right_end)}"
    yield Figure("Real imprints: head at the right end", found, "all", right_end.all())


def _synthetic() -> Iterator[Figure]:
    heading: dict[str, list[np.ndarray]] = {}
    head_cm, hand_cm = [], []
    two: list[tuple[str, float]] = []
    one: list[tuple[str, float]] = []
    for seed, (slip, kind) in enumerate(product(_SLIPS, range(3))):
        settings = InfantSettings(posture="prone" if kind == 2 else "supine")
        session = synthetic_infant(
            90, settings.posture, 15 - 12 * seed, slip, 40, kind != 1, seed=seed
        )
        result = analyse_infant(session.mat, session.sensors, settings, session.unloaded)
        forearms = {place: r for place, r in session.sensors.items() if "upper" not in place}
        causal = analyse_infant(
            session.mat, forearms, InfantSettings(settings.posture, causal=True)
        )
        for variant, found in (("offline", result), ("causal", causal)):
            name = f"band {'slipped by 20°' if slip == 'fixed' else slip}, {variant}"
            heading.setdefault(name, []).append(truth.heading_errors_deg(session, found))
        head_cm.append(truth.head_errors_cm(session, result))
        hand_cm += [truth.hand_errors_cm(session, result, side) for side in ("left", "right")]
        two += [*truth.arm_errors(session, result), *truth.other_errors(session, result)]
        one += truth.arm_errors(session, causal)
    for name, errors in heading.items():
        yield _at_most(f"Synthetic: median heading error, {name}", np.nanmedian(errors), 3, "°")
    for name, errors in (("head", head_cm), ("hand from its shoulder, two IMUs", hand_cm)):
        rms_cm = np.sqrt(np.nanmean(np.concatenate(errors) ** 2))
        yield _at_most(f"Synthetic: RMS error of the {name}", rms_cm, 2, " cm")
    for name, pairs, limit in (("two IMUs an arm", two, 10), ("one IMU an arm", one, 20)):
        percent = 100 * pd.DataFrame(pairs).set_index(0)[1].abs().groupby(level=0).mean()
        over = ", ".join(
            f"`{key}` {value:.0f} %" for key, value in percent[percent > limit].items()
        )
        worst = over or f"at worst `{percent.idxmax()}` {percent.max():.0f} %"
        within = f"{(percent <= limit).sum()} of {len(percent)} within {limit} %; {worst}"
        yield Figure(f"Synthetic: parameters, {name}", within, "all", not over)


def _at_most(what: str, value: float, limit: float, unit: str) -> Figure:
    return Figure(what, f"{value:.2f}{unit}", f"≤ {limit}{unit}", value <= limit)
