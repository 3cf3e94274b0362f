import numpy as np
import pytest

from tremorlab import Recording
from tremorlab.sim.synthetic.arm import pnf_diagonal


def _curls(plan, rate_hz=50.0, lead_s=2.0):
    """Raised-cosine turns about one level axis, from (degrees, seconds, rest after) for each."""
    starts_s = lead_s + np.cumsum([0] + [seconds + rest for _, seconds, rest in plan])
    time_s = np.arange(round((starts_s[-1] + lead_s) * rate_hz) + 1) / rate_hz
    angle, rate = np.zeros((2, len(time_s)))
    for (degrees, seconds, _), start_s in zip(plan, starts_s, strict=False):
        phase = 2 * np.pi * np.clip((time_s - start_s) / seconds, 0, 1)
        angle += np.radians(degrees) * (1 - np.cos(phase)) / 2
        rate += np.radians(degrees) * np.pi / seconds * np.sin(phase)
    noise = np.random.default_rng(0).normal(size=(2, len(time_s), 3))
    acc = 9.81 * np.column_stack([0 * angle, np.sin(angle), np.cos(angle)]) + 0.02 * noise[0]
    gyr = np.outer(rate, (1, 0, 0)) + 0.002 * noise[1]
    quat = np.column_stack([np.cos(angle / 2), np.sin(angle / 2), 0 * angle, 0 * angle])
    bounds_s = np.column_stack([starts_s[:-1], starts_s[:-1] + [seconds for _, seconds, _ in plan]])
    return Recording(time_s, rate_hz, acc_m_s2=acc, gyr_rad_s=gyr, quat=quat), bounds_s


@pytest.fixture(scope="session")
def curls():
    return _curls


@pytest.fixture(scope="session")
def diagonal():
    return pnf_diagonal(seed=7)
