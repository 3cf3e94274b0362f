"""Zero-phase filters that never smear a signal across a hole."""

from functools import lru_cache

import numpy as np
from scipy.signal import butter, sosfiltfilt

from tremorlab.signal.timebase import measured_runs


def band_pass(
    values: np.ndarray, rate_hz: float, low_hz: float | None, high_hz: float | None, order: int = 4
) -> np.ndarray:
    """Run a Butterworth filter forward and back along axis 0 of gridded values.

    An edge that is None, or a high edge that the rate cannot carry, is left open. NaN stays NaN.
    """
    if high_hz is not None and high_hz >= 0.49 * rate_hz:
        high_hz = None
    if low_hz is None and high_hz is None:
        return np.array(values, float)
    sections = _butterworth(order, low_hz, high_hz, rate_hz)
    padding = round(3 * rate_hz / (low_hz or high_hz or 1))
    filtered = np.full(values.shape, np.nan)
    for run in measured_runs(values):
        part = np.asarray(values[run], float)
        filtered[run] = sosfiltfilt(sections, part, axis=0, padlen=min(padding, len(part) - 1))
    return filtered


def low_pass(values: np.ndarray, rate_hz: float, cutoff_hz: float, order: int = 4) -> np.ndarray:
    return band_pass(values, rate_hz, None, cutoff_hz, order)


@lru_cache(maxsize=256)
def _butterworth(
    order: int, low_hz: float | None, high_hz: float | None, rate_hz: float
) -> np.ndarray:
    if low_hz is None:
        return butter(order, high_hz, "lowpass", fs=rate_hz, output="sos")
    if high_hz is None:
        return butter(order, low_hz, "highpass", fs=rate_hz, output="sos")
    return butter(order, (low_hz, high_hz), "bandpass", fs=rate_hz, output="sos")
