"""Which way an arm's segments point in their sensors' frames, found from the movement itself."""

import numpy as np

from tremorlab.infant.sensors import RATE_HZ, Sensor
from tremorlab.signal.filters import band_pass, low_pass

_BAND_HZ = (0.5, 6.0)  # Slower than this, an error of tilt passes for acceleration.
_LEAST_LEVER_M = 0.02


def segment_axes(sensors: list[Sensor], trunk: Sensor | None) -> list[np.ndarray] | None:
    """Each sensor's unit vector towards the hand: of the upper arm and the forearm, or of one.

    A sensor's acceleration grows with its distance from the joint that it turns about, and two
    sensors agree on the acceleration of the joint between them (Seel et al. 2012).
    None where the arm moved too little to show it.
    """
    shoulder = _joint(sensors[0], trunk)
    if shoulder is None:
        return None
    if len(sensors) == 1:
        return [_unit(-shoulder[0])]
    elbow = _joint(sensors[1], sensors[0])
    if elbow is None:
        return None
    return [_unit(elbow[1] - shoulder[0]), _pronation_axis(sensors, _unit(-elbow[0]))]


def swing_radius_cm(sensor: Sensor, axis: np.ndarray) -> float | None:
    """The length of the stiff arm that would accelerate the sensor as much, by the same turns."""
    both = np.hstack([sensor.acc_m_s2, _lever(sensor) @ axis])
    power = np.nanmean(band_pass(both, RATE_HZ, 0.2, 0.5, 2) ** 2, axis=0).reshape(2, 3).sum(axis=1)
    return 100 * float(np.sqrt(power[0] / power[1])) if power[1] > 0.2 else None


def _joint(outer: Sensor, inner: Sensor | None) -> np.ndarray | None:
    """The joint's place in the outer sensor's frame and in the inner's, or a still joint's."""
    levers, acc_m_s2 = _lever(outer), outer.acc_m_s2
    if inner is not None:
        levers, acc_m_s2 = np.dstack([levers, -_lever(inner)]), acc_m_s2 - inner.acc_m_s2
    system = band_pass(
        np.dstack([levers, -acc_m_s2]).reshape(len(levers), -1), RATE_HZ, *_BAND_HZ, 2
    )
    system = system[np.isfinite(system).all(axis=1)].reshape(-1, levers.shape[2] + 1)
    if len(system) < 3 * 5 * RATE_HZ:
        return None
    known, wanted = system[:, :-1], system[:, -1]
    normal = known.T @ known
    ridge = 1e-3 * np.diag(normal).mean() + 1e-12  # A hinge leaves the place along it open.
    places = np.linalg.solve(normal + ridge * np.eye(len(normal)), known.T @ wanted)
    explained = 1 - np.var(wanted - known @ places) / max(np.var(wanted), 1e-12)
    clear = explained > 0.3 and np.linalg.norm(places[:3]) > _LEAST_LEVER_M
    return places.reshape(-1, 3) if clear else None


def _lever(sensor: Sensor) -> np.ndarray:
    """(n, 3, 3): times a place in the sensor's frame, how much more that place accelerates."""
    rate = low_pass(sensor.gyr_rad_s, RATE_HZ, 20.0)[:, :, None]
    change = np.gradient(rate, axis=0) * RATE_HZ
    inward = np.cross(rate, np.cross(rate, sensor.turn, axis=1), axis=1)
    return np.cross(change, sensor.turn, axis=1) + inward


def _pronation_axis(sensors: list[Sensor], guess: np.ndarray) -> np.ndarray:
    """The forearm's axis keeps its angle to the elbow's hinge, however the hand is turned.

    This takes out of the guess that a bracelet holds its sensor beside the bone.
    """
    relative = (sensors[0].turn.transpose(0, 2, 1) @ sensors[1].turn).reshape(-1, 9)
    relative = relative[np.isfinite(relative[:, 0])]
    usual = relative.mean(axis=0)  # That angle is near a right one, so its cosine counts a little.
    spread = (np.cov(relative.T) + 0.05 * np.outer(usual, usual)).reshape(3, 3, 3, 3)
    axis, pull = guess, 0.002  # Where the hand is hardly turned, the guess stands.
    for _ in range(20):
        hinge = np.linalg.eigh(np.einsum("ijkl,j,l->ik", spread, axis, axis))[1][:, 0]
        cost = np.einsum("ijkl,i,k->jl", spread, hinge, hinge) - pull * np.outer(guess, guess)
        axis = np.linalg.eigh(cost)[1][:, 0]
    axis = axis * np.sign(axis @ guess)
    return axis if axis @ guess > np.cos(np.radians(30)) else guess


def _unit(vector: np.ndarray) -> np.ndarray:
    return vector / np.linalg.norm(vector)
