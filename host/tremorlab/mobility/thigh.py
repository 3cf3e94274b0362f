"""Rising and sitting down, from the tilt of a thigh: a phone in a trouser pocket will do."""

from itertools import pairwise

import numpy as np
from scipy.signal import find_peaks

from tremorlab.mobility.track import RATE_HZ, Track, onset, rows_in, slope, smooth, unit
from tremorlab.mobility.transfers import Move, Posture, move_within, vertical_speed_m_s, with_tries
from tremorlab.mobility.turns import Rotation
from tremorlab.signal.timebase import runs

_LEAST_SEATED_DEG = 30.0  # A phone in a loose pocket tilts far less than the thigh does.
# A thigh shows only the middle of a transfer. How the whole, as seen on video, lies around that
# middle was chosen on seven people of Matey-Sanz et al. (2023), and is stretched for slower people.
_BRISK_MIDDLE_S = 0.48
_BOW_S, _RISE_S, _UNLOCK_S = 0.23, 0.85, 0.27


def thigh_posture(track: Track, turns: list[Rotation]) -> Posture:
    flexion = _flexion_deg(track, turns)
    slow = smooth(flexion, 0.25)
    if max(slow.max(), flexion[0], flexion[-1]) < _LEAST_SEATED_DEG:
        return Posture(track, flexion, [])
    seated_deg = np.median(slow[slow > 0.6 * slow.max()])
    seated = slow > max(0.7 * seated_deg, 0.9 * _LEAST_SEATED_DEG)
    upright = smooth(flexion, 0.1) < 0.25 * seated_deg
    # At an edge the thigh need only be further up than any step took it.
    inner = np.flatnonzero(upright)[rows_in(0.5) : -rows_in(0.5)]
    stepping_deg = max(12.0, np.percentile(flexion[inner], 98) + 3) if len(inner) else 25.0
    for edge in (0, -1):
        just_turned = edge and turns[1:] and track.end_s - turns[-1].end_s < 1.5
        if flexion[edge] > (12.0 if just_turned else stepping_deg):
            seated[edge], upright[edge] = True, False
    states = sorted(
        [(rows, True) for rows in runs(seated)] + [(rows, False) for rows in runs(upright)],
        key=lambda state: state[0].start,
    )
    moves = [
        _thigh_move(track, flexion, before, after, rising)
        for (before, rising), (after, then_seated) in pairwise(states)
        if rising != then_seated
    ]
    lifts = find_peaks(-smooth(flexion, 0.1), prominence=7.0, wlen=rows_in(4.0))[0]
    tries_s = [track.at(row) - 0.5 for row in lifts if slow[row] > 0.3 * seated_deg]
    return Posture(track, flexion, with_tries(moves, tries_s))


def _flexion_deg(track: Track, turns: list[Rotation]) -> np.ndarray:
    """The thigh's angle from upright, positive towards sitting."""
    pose = unit(smooth(track.up, 0.25))
    rows = [np.arange(len(track))[track.rows(t.start_s, t.end_s)] for t in turns]
    if rows:
        # People turn on their feet. The first part of each turn is before any sitting down.
        upright = unit(np.concatenate([pose[r[: len(r) * 2 // 3 + 1]] for r in rows]).mean(axis=0))
    else:
        away = pose @ pose[0]
        upright = unit(pose[away <= np.quantile(away, 0.05)].mean(axis=0))
        # A test starts seated, unless the thigh clearly sinks as it leaves its first pose.
        leaving = -slope(away)
        if vertical_speed_m_s(track) @ leaving < -0.1 * (leaving @ leaving):
            upright = pose[0]
    likeness = pose @ upright
    seated = pose[likeness <= np.quantile(likeness, 0.03)].mean(axis=0)
    left = unit(np.cross(upright, seated))
    flexion = -track.pitch_deg(upright, left)
    standing = np.abs(smooth(flexion, 0.25)) < 20
    return smooth(flexion - np.median(flexion[standing] if standing.any() else 0), 0.03)


def _thigh_move(
    track: Track, flexion: np.ndarray, before: slice, after: slice, rising: bool
) -> Move:
    """Work outward from the seat: forward in time for a rise, and backward for a sitting down."""
    seat = before if rising else after
    way = 1 if rising else -1
    edge = seat.stop - 1 if rising else seat.start
    between = after.start - before.stop
    depth = min(seat.stop - seat.start - 1, rows_in(0.8) + 2 * between)
    first = edge - way * depth
    angle = flexion[first::way][: depth + between + rows_in(2.0)]
    done = 1 - angle / angle[: depth + 1].max()
    deepest = int(done[: depth + 1].argmin())
    half = deepest + int(onset(done[deepest:], 0.5))
    stirred, unseated = (half - onset(-done[half::-1], -share) for share in (0.05, 0.1))
    past, nearly = (half + onset(done[half:], share) for share in (0.65, 0.75))
    pace = max(1.0, (half - unseated) / rows_in(_BRISK_MIDDLE_S))
    if rising:
        rate = slope(smooth(done, 0.04))[: half + rows_in(0.3)]
        moved = round(unseated) - onset(-rate[round(unseated) :: -1], -0.15 * rate.max())
        start = first + moved - _BOW_S * RATE_HZ * pace**2
        end = first + max(stirred + _RISE_S * RATE_HZ, nearly + (past - unseated) / 2)
    else:
        start = first - nearly - _UNLOCK_S * RATE_HZ * pace
        landed = round(first - unseated)
        settling = _settling_rows(
            track, slice(landed, min(landed + rows_in(1.5 * pace), seat.stop))
        )
        end = landed + 0.6 * settling + 0.4 * (past - unseated)
    outer = 0 if rising else -1
    on_the_way = flexion[outer] < 0.8 * flexion.max() or abs(slope(flexion)[outer]) > 15
    if on_the_way and first in (0, len(track) - 1):
        start, end = (0, end) if rising else (start, len(track) - 1)
    return move_within(track, rising, start, end)


def _settling_rows(track: Track, rows: slice) -> float:
    """How long until nine tenths of the shifting that follows the landing on the seat are over."""
    shifting = smooth(np.linalg.norm(slope(smooth(track.acc_m_s2, 0.03)), axis=1), 0.1)[rows]
    if not len(shifting):
        return 0.0
    total = np.cumsum(shifting - shifting.min())
    return onset(total, 0.9 * total[-1])
