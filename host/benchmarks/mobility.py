"""Timed Up and Go and gait.

Processor time of the analysis alone, on synthetic movement at 100 Hz. The peer is VQF, the
orientation filter that the analysis starts with, on the same samples.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import partial

from figures import Figure, best_seconds
from tremorlab.mobility import analyse_gait, analyse_tug
from tremorlab.recording import Recording
from tremorlab.signal.orientation import orientation
from tremorlab.sim.synthetic.body import WALKERS, perform_tug, perform_walk

_TUG_S = 0.2


def _timed(
    what: str, analyse: Callable, sensors: Mapping[str, Recording], target_s: float | None = None
) -> Figure:
    ours_s = best_seconds(partial(analyse, sensors))
    peer_s = best_seconds(lambda: [orientation(r, use_mag=False) for r in sensors.values()])
    length_s = max(recording.duration_s for recording in sensors.values())
    return Figure(
        f"{what}, {length_s:.0f} s long",
        f"{1000 * ours_s:.0f} ms, {ours_s / peer_s:.1f} times the peer's",
        f"< {target_s} s" if target_s else "",
        ours_s < target_s if target_s else None,
    )


def figures() -> Iterator[Figure]:
    pocket = perform_tug(places=["left_thigh"]).recordings
    yield _timed("A test from one thigh", analyse_tug, pocket, _TUG_S)
    for name in ("healthy", "hesitant"):
        sensors = perform_tug(WALKERS[name]).recordings
        yield _timed(f"A {name} walker's test from five sensors", analyse_tug, sensors, _TUG_S)
    walk = perform_walk(distance_m=30.0, lengths=4).recordings
    yield _timed("A walk from both feet and the lower back", analyse_gait, walk)
