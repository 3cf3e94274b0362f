"""Stretches of time in which something holds, such as a grasp or a lifted head."""

from dataclasses import dataclass

import numpy as np

from tremorlab.signal.timebase import runs


@dataclass(frozen=True)
class Spell:
    start_s: float
    end_s: float


def lasting(holds: np.ndarray, rate_hz: float, shortest_s: float, pause_s: float) -> np.ndarray:
    """Join across short pauses, then drop what is still too short."""
    kept = holds.copy()
    for run in runs(~holds):
        if run.start and run.stop < len(holds) and run.stop - run.start < pause_s * rate_hz:
            kept[run] = True
    for run in runs(kept):
        kept[run] = run.stop - run.start >= shortest_s * rate_hz
    return kept


def spells(holds: np.ndarray, time_s: np.ndarray, rate_hz: float) -> tuple[Spell, ...]:
    return tuple(
        Spell(float(time_s[run.start]), float(time_s[run.stop - 1]) + 1 / rate_hz)
        for run in runs(holds)
    )
