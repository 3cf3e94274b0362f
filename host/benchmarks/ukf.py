"""Orientation filters on the host.

Ten minutes of synthetic nine-axis noise at 100 Hz, from a Recording to quaternions, once compiled.
The ahrs package's UKF runs on the first 20 s, and uses no magnetometer. Processor time, one thread.
"""

from collections.abc import Iterator

import numpy as np

from figures import Figure, best_seconds
from tremorlab.recording import Recording
from tremorlab.signal.orientation import orientation

_SAMPLES, _PEER_SAMPLES = 60_000, 2_000


def figures() -> Iterator[Figure]:
    noise = np.random.default_rng(0).normal(0, 0.1, (_SAMPLES, 9))
    acc, gyr, mag = np.hsplit(noise + np.array([0, 0, 9.8, 0, 0, 0, 0, 20, -40]), 3)
    recording = Recording(np.arange(_SAMPLES) / 100, 100, acc, None, gyr, mag)
    ukf = _SAMPLES / best_seconds(lambda: orientation(recording, "ukf"), 3)
    offline = _SAMPLES / best_seconds(lambda: orientation(recording), 3)
    yield Figure("UKF", f"{ukf:,.0f} samples/s", "≥ 100,000", ukf >= 100_000)
    yield Figure("Offline", f"{offline:,.0f} samples/s")
    try:
        from ahrs.filters import UKF
    except ImportError:
        return
    start = slice(_PEER_SAMPLES)
    peer = _PEER_SAMPLES / best_seconds(lambda: UKF(gyr=gyr[start], acc=acc[start]), 1)
    yield Figure("UKF of ahrs", f"{peer:,.0f} samples/s; ours is {ukf / peer:.0f} times as fast")
