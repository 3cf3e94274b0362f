"""Movement whose orientation is known exactly, and the errors against it."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from tremorlab.recording import GRAVITY_M_S2, Recording
from tremorlab.sim.viper_kernels import DEFAULT_SCALES, Kernels, as_blocks, quaternions_of
from tremorlab_protocol import NO_CALIBRATION

EARTH_UT = np.array([0.0, 20.0, -45.0])
TILTED = Rotation.from_euler("zyx", [70, -35, 50], degrees=True)


@dataclass
class Movement:
    rate_hz: int
    truth: Rotation
    acc: np.ndarray
    gyr: np.ndarray
    mag: np.ndarray | None

    @property
    def time_s(self):
        return np.arange(len(self.acc)) / self.rate_hz

    def recording(self):
        return Recording(
            self.time_s, self.rate_hz, acc_m_s2=self.acc, gyr_rad_s=self.gyr, mag_ut=self.mag
        )

    def add_noise(self, seed=0):
        """As in the MPU-6050's data sheet, and half a microtesla."""
        rng, root_hz = np.random.default_rng(seed), np.sqrt(self.rate_hz / 2)
        self.acc = self.acc + rng.normal(0, 0.004 * root_hz, self.acc.shape)
        self.gyr = self.gyr + rng.normal(0, np.radians(0.005) * root_hz, self.gyr.shape)
        self.mag = self.mag + rng.normal(0, 0.5, self.mag.shape)
        return self

    def blocks(self, calibration=NO_CALIBRATION, **scales):
        scales = {**DEFAULT_SCALES, "rate_hz": self.rate_hz, **scales}
        kernels = Kernels(scales, calibration, checked=True)
        return kernels.run(as_blocks(self.acc, self.gyr, self.mag, scales))

    def errors_deg(self, quat):
        """For each sample the whole error, and that of the vertical."""
        quat = quaternions_of(quat) if quat.dtype.names else quat
        error = Rotation.from_quat(quat, scalar_first=True) * self.truth.inv()
        up = error.apply([0, 0, 1])
        return np.degrees(error.magnitude()), np.degrees(np.arctan2(np.hypot(*up.T[:2]), up[:, 2]))


def movement(orientation, duration_s, rate_hz=100):
    """What ideal sensors read. Each rate is the mean over the step that ends at its sample."""
    time_s = np.arange(round(duration_s * rate_hz)) / rate_hz
    truth = orientation(time_s)
    gyr = (orientation(time_s - 1 / rate_hz).inv() * truth).as_rotvec() * rate_hz
    into_sensor = truth.inv()
    acc, mag = into_sensor.apply([0, 0, GRAVITY_M_S2]), into_sensor.apply(EARTH_UT)
    return Movement(rate_hz, truth, acc, gyr, mag)


def turning(rate_deg_s, start=TILTED, axis=(0, 0, 1)):
    """Steadily, about an axis of the earth's frame."""
    return lambda t: Rotation.from_rotvec(np.outer(t, axis) * rate_deg_s, degrees=True) * start


def waving(time_s):
    """About all axes and through every attitude, at up to 200 deg/s."""
    angles = np.sin(np.outer(time_s, [0.5, 0.83, 1.3])) * [170, 70, 45]
    return Rotation.from_euler("zyx", angles, degrees=True) * TILTED
