"""From a plan to the position and orientation of every segment of a body 1.72 m tall.

The feet and the pelvis follow the plan, and the knees follow from where the hips and ankles are.
Each segment's own frame has x forward, y to the left and z up when the person stands.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.interpolate import PchipInterpolator
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation

from tremorlab.sim.synthetic.body_plan import SIDE_SIGN, Change, Footstep, Plan, beside

FINE_RATE_HZ = 200.0
_BONE_M = 0.43  # Thigh and shank alike.
_ANKLE_M = 0.07
_HIP_M = 0.922
_SEATED_HIP_M = np.array([-0.4, 0.0, 0.53])  # From between the feet.
_UP = np.array([0.0, 0.0, 1.0])


@dataclass(frozen=True, eq=False)
class Pose:
    """(n, 3) positions and (n, 3, 3) turns from the segment's frame into the room's."""

    position_m: np.ndarray
    to_room: np.ndarray

    def at(self, *offset_m: float) -> "Pose":
        return Pose(self.position_m + self.to_room @ offset_m, self.to_room)


def poses(plan: Plan) -> dict[str, Pose]:
    """Where a sensor at each place would be, at `FINE_RATE_HZ`."""
    time_s = np.arange(0.0, plan.now_s, 1 / FINE_RATE_HZ)
    walker = plan.walker
    heading = _changing(time_s, plan.turning_rad)
    standing = _changing(time_s, plan.standing) + (not plan.starts_seated)
    lean = np.radians(_changing(time_s, plan.leaning_deg) + walker.stoop_deg)
    lead = _left_lead(time_s, plan)
    hips_m = _hips_m(time_s, plan, heading, standing)
    twist = np.radians(walker.trunk_yaw_deg) / 2 * lead
    drop = np.radians(3.0) * _stance(time_s, plan.steps) * walker.step_m / 0.66
    pelvis = Pose(hips_m, _turned(heading - twist, 0.85 * lean - 0.2 * (1 - standing), drop))
    trunk = Pose(pelvis.at(0, 0, 0.1).position_m, _turned(heading + twist, lean, -0.4 * drop))
    found = {"lower_back": pelvis.at(-0.09, 0, 0.1), "chest": trunk.at(0.1, 0, 0.3)}
    for (side, sign), range_deg in zip(SIDE_SIGN.items(), walker.arm_swing_deg, strict=True):
        pitch = np.radians(range_deg) / 2 * sign * lead - 0.2 - 0.7 * (1 - standing)
        arm = Pose(trunk.at(0, 0.2 * sign, 0.4).position_m, _turned(heading, pitch, 0 * pitch))
        foot = _foot(time_s, plan, side)
        thigh, shank = _leg(pelvis.at(0, 0.085 * sign, 0).position_m, foot, heading)
        found[f"{side}_wrist"] = arm.at(0, 0, -0.52)
        found[f"{side}_thigh"] = thigh.at(0.06, 0.03 * sign, 0.27)
        found[f"{side}_shank"] = shank.at(0.03, 0.02 * sign, 0.14)
        found[f"{side}_foot"] = foot.at(0.07, 0, -0.01)
    return found


def _turned(yaw: np.ndarray, pitch: np.ndarray, roll: np.ndarray) -> np.ndarray:
    return Rotation.from_euler("ZYX", np.column_stack([yaw, pitch, roll])).as_matrix()


def _soften(values: np.ndarray, sigma_s: float) -> np.ndarray:
    return gaussian_filter1d(values, sigma_s * FINE_RATE_HZ, axis=0, mode="nearest")


def _progress(time_s: np.ndarray, start_s: float, end_s: float) -> np.ndarray:
    return np.clip((time_s - start_s) / (end_s - start_s), 0, 1)


def _changing(time_s: np.ndarray, changes: Iterable[Change]) -> np.ndarray:
    total = np.zeros(len(time_s))
    for change in changes:
        total += (
            change.amount * np.sin(np.pi / 2 * _progress(time_s, change.start_s, change.end_s)) ** 2
        )
    return _soften(total, 0.02)


def _through(time_s: np.ndarray, knots: list[tuple[float, float]]) -> np.ndarray:
    """A curve through the knots that overshoots none, and is zero at both ends."""
    at_s, values = np.array([(-1.0, 0.0), *knots, (time_s[-1] + 1, 0.0)]).T
    return PchipInterpolator(at_s, values)(time_s)


def _stance(time_s: np.ndarray, steps: list[Footstep]) -> np.ndarray:
    """1 while the left leg bears the body, -1 while the right one does."""
    total = np.zeros(len(time_s))
    for step in steps:
        early_s = 0.15 * (step.contact_s - step.toe_off_s)
        phase = _progress(time_s, step.toe_off_s - early_s, step.contact_s + early_s)
        total -= SIDE_SIGN[step.side] * np.sin(np.pi * phase)
    return _soften(total, 0.04)


def _step_lengths_m(steps: list[Footstep]) -> list[float]:
    stations_m = [np.zeros(2), *(step.station_m for step in steps)]
    return [float(np.hypot(*(after - before))) for before, after in pairwise(stations_m)]


def _left_lead(time_s: np.ndarray, plan: Plan) -> np.ndarray:
    """1 when the left foot is a usual step ahead, -1 when the right one is."""
    changes, before = [], 0.0
    for step, length_m in zip(plan.steps, _step_lengths_m(plan.steps), strict=True):
        lead = SIDE_SIGN[step.side] * length_m / plan.walker.step_m
        changes.append(Change(step.contact_s - plan.walker.step_s, step.contact_s, lead - before))
        before = lead
    return _changing(time_s, changes)


def _passes_s(plan: Plan) -> np.ndarray:
    """For each step, from the mid-stance before its contact to the one after."""
    step_s = plan.walker.step_s
    middles_s = np.array([step.contact_s for step in plan.steps]) + 0.08 * step_s
    halves_s = np.diff(middles_s, prepend=-np.inf, append=np.inf) / 2
    halves_s[halves_s > 0.7 * step_s] = step_s / 2
    return np.column_stack([middles_s - halves_s[:-1], middles_s + halves_s[1:]])


def _hips_m(
    time_s: np.ndarray, plan: Plan, heading: np.ndarray, standing: np.ndarray
) -> np.ndarray:
    """The hips pass midway between the feet, lowest and fastest just after each contact."""
    hips_m, before_m = np.zeros((len(time_s), 3)), np.zeros(2)
    spans_s = _passes_s(plan)
    for step, length_m, span_s in zip(
        plan.steps, _step_lengths_m(plan.steps), spans_s, strict=True
    ):
        passed = _progress(time_s, *span_s)
        # The leg that lands brakes the body at once, and the body then falls forward again.
        surge = np.where(passed < 0.42, (passed / 0.42) ** 2, ((1 - passed) / 0.58) ** 2)
        gained = np.cumsum(surge) / surge.sum()
        hips_m[:, :2] += np.outer(0.92 * passed + 0.08 * gained, step.station_m - before_m)
        hips_m[:, 2] -= (0.004 + 0.1 * length_m**2) * np.sin(np.pi * passed) ** 2
        before_m = step.station_m
    hips_m = _soften(hips_m, 0.045)
    offset_m = np.outer(1 - standing, _SEATED_HIP_M)
    offset_m[:, 1] = 0.025 * _stance(time_s, plan.steps)
    offset_m[:, 2] = _SEATED_HIP_M[2] + (_HIP_M - _SEATED_HIP_M[2]) * standing
    return hips_m + Rotation.from_rotvec(np.outer(heading, _UP)).apply(_soften(offset_m, 0.03))


def _foot(time_s: np.ndarray, plan: Plan, side: str) -> Pose:
    """The ankle. The foot rolls off its toes, swings, and lands on its heel."""
    sign, step_s = SIDE_SIGN[side], plan.walker.step_s
    place = np.append(beside(np.zeros(2), 0.0, side), 0.0)
    flat = np.tile(place, (len(time_s), 1))
    lift_m, knots = np.zeros(len(time_s)), []
    for step in (step for step in plan.steps if step.side == side):
        phase = _progress(time_s, step.toe_off_s, step.contact_s)
        landing = np.append(beside(step.station_m, step.heading_rad, side), step.heading_rad)
        flat += np.outer(np.sin(np.pi / 2 * phase) ** 2, landing - place)
        lift_m += plan.walker.clearance_m * np.sin(np.pi * phase**1.5)
        place, vigour = landing, 0.1 + step.length_m / 1.45
        knots += [
            (step.toe_off_s - 0.5 * step_s, 0.0),
            (step.toe_off_s - 0.14 * step_s, 0.36 * vigour),
            (step.toe_off_s + 0.07 * step_s, 1.1 * vigour),
            (step.contact_s, -0.38 * vigour**2),
            (step.contact_s + 0.22 * step_s, 0.0),
        ]
    pitch = _soften(_through(time_s, knots), 0.008)
    yaw, level = flat[:, 2] + sign * 0.13, np.zeros(len(time_s))
    to_room = _turned(yaw, pitch, level)
    pivot_m = np.column_stack([np.where(pitch > 0, 0.14, -0.05), level, level - _ANKLE_M])
    rolled_m = np.einsum("nij,nj->ni", _turned(yaw, level, level) - to_room, pivot_m)
    ankle_m = np.column_stack([flat[:, :2], _ANKLE_M + lift_m]) + rolled_m
    return Pose(_soften(ankle_m, 0.012), to_room)


def _leg(hip_m: np.ndarray, foot: Pose, heading: np.ndarray) -> tuple[Pose, Pose]:
    """The thigh from the knee, and the shank from the ankle."""
    reach_m = hip_m - foot.position_m
    length_m = np.linalg.norm(reach_m, axis=1, keepdims=True)
    facing = np.column_stack([-np.sin(heading), np.cos(heading), 0 * heading])
    forward = _unit(np.cross(facing + foot.to_room[:, :, 1], reach_m))
    # A soft floor, since a knee that locks straight would do so in no time.
    bend_m = np.sqrt(0.004 * np.logaddexp(0, (_BONE_M**2 - length_m**2 / 4) / 0.004))
    knee_m = foot.position_m + reach_m / 2 + bend_m * forward
    hinge = _unit(np.cross(reach_m, forward))

    def segment(lower_m: np.ndarray, upper_m: np.ndarray) -> Pose:
        along = _unit(upper_m - lower_m)
        return Pose(lower_m, np.stack([np.cross(hinge, along), hinge, along], axis=-1))

    return segment(knee_m, hip_m), segment(foot.position_m, knee_m)


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
