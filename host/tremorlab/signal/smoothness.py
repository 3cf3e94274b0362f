"""How smooth a movement is, whatever its size and duration."""

import numpy as np
from scipy import fft

_LEAST_SAMPLES = 8
_PADDING = 16


def spectral_arc_length(
    speed: np.ndarray, rate_hz: float, top_hz: float = 10.0, threshold: float = 0.05
) -> float | None:
    """SPARC (Balasubramanian et al. 2015): about -1.4 for one smooth reach, and lower if uneven.

    It is minus the length of the speed's normalised magnitude spectrum, from 0 Hz to the last
    frequency under `top_hz` at which that reaches `threshold`. `speed` is evenly sampled, in any
    unit. None where it has under 8 samples, has a hole, or is zero throughout.
    """
    if len(speed) < _LEAST_SAMPLES or not np.isfinite(speed).all() or not np.any(speed):
        return None
    size = _PADDING << (len(speed) - 1).bit_length()
    magnitude = np.abs(fft.rfft(speed, size))
    magnitude = magnitude[: int(top_hz * size / rate_hz) + 1] / magnitude.max()
    strong = np.flatnonzero(magnitude >= threshold)
    if not len(strong) or not strong[-1]:
        return None
    steps = np.diff(magnitude[: strong[-1] + 1])
    return -float(np.hypot(steps, 1 / len(steps)).sum())
