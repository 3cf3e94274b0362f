"""Power spectra of gridded channels, summed over the axes so that no mounting matters.

No window ever spans a hole.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.fft import dct, idct, rfft, rfftfreq
from scipy.signal import get_window

from tremorlab.signal.timebase import measured_runs

_WINDOWS_AT_ONCE = 512


@dataclass(frozen=True, eq=False)
class Spectrum:
    """One-sided power density, in the channel's unit squared per Hz.

    Attributes:
        density: (frequencies,), or (windows, frequencies) for short-time spectra.
    """

    frequency_hz: np.ndarray
    density: np.ndarray

    @property
    def step_hz(self) -> float:
        return float(self.frequency_hz[1] - self.frequency_hz[0])

    def within(self, low_hz: float, high_hz: float) -> np.ndarray:
        """Which frequencies lie in the band, both edges included."""
        return (self.frequency_hz >= low_hz - 1e-9) & (self.frequency_hz <= high_hz + 1e-9)

    def power(self, low_hz: float, high_hz: float) -> np.ndarray:
        """The mean square in a band. A bin that an edge cuts counts by its part inside."""
        edges = self.frequency_hz + np.array([[-0.5], [0.5]]) * self.step_hz
        return self.density @ np.diff(np.clip(edges, low_hz, high_hz), axis=0)[0]

    def peak_hz(self, low_hz: float, high_hz: float) -> np.ndarray:
        """The frequency of the greatest density in a band."""
        band = self.within(low_hz, high_hz)
        return self.frequency_hz[band][self.density[..., band].argmax(axis=-1)]

    def mean(self) -> "Spectrum":
        """The mean of short-time spectra."""
        return Spectrum(self.frequency_hz, self.density.mean(axis=0))


def window_starts(values: np.ndarray, length: int, hop: int) -> np.ndarray:
    """The first sample of each window of `length` samples that holds no hole."""
    starts = [np.arange(run.start, run.stop - length + 1, hop) for run in measured_runs(values)]
    return np.concatenate(starts) if starts else np.empty(0, int)


def short_time_spectra(
    values: np.ndarray,
    rate_hz: float,
    starts: np.ndarray,
    length: int,
    fft_length: int,
    taper: str = "hann",
    remove_mean: bool = True,
) -> Spectrum:
    """The spectrum of each window of (n,) or (n, axes) values."""
    weights = get_window(taper, length)
    axes = values.reshape(len(values), -1).T
    frames = np.asarray(axes[:, starts[:, None] + np.arange(length)], float)
    if remove_mean:
        frames -= frames.mean(axis=-1, keepdims=True)
    transform = rfft(frames * weights, fft_length)
    density = (transform.real**2 + transform.imag**2).sum(axis=0) / (rate_hz * weights @ weights)
    density[:, 1 : (fft_length + 1) // 2] *= 2
    return Spectrum(rfftfreq(fft_length, 1 / rate_hz), density)


def in_batches(starts: np.ndarray) -> Iterator[np.ndarray]:
    """Window starts in lots whose spectra take a few megabytes, however long the recording."""
    for first in range(0, len(starts), _WINDOWS_AT_ONCE):
        yield starts[first : first + _WINDOWS_AT_ONCE]


def mean_spectrum(
    values: np.ndarray,
    rate_hz: float,
    length: int,
    fft_length: int,
    hop: int | None = None,
    taper: str = "hann",
    remove_mean: bool = True,
) -> Spectrum | None:
    """Welch's spectrum, by default at half overlap. None where no window fits between the holes."""
    starts = window_starts(values, length, hop or length - length // 2)
    if not len(starts):
        return None
    total = np.zeros(fft_length // 2 + 1)
    for batch in in_batches(starts):
        spectra = short_time_spectra(values, rate_hz, batch, length, fft_length, taper, remove_mean)
        total += spectra.density.sum(axis=0)
    return Spectrum(spectra.frequency_hz, total / len(starts))


def keep_band(values: np.ndarray, rate_hz: float, low_hz: float, high_hz: float) -> np.ndarray:
    """The part of a signal within a band, whole up to the edges. NaN stays NaN.

    A Butterworth filter would halve the amplitude at the band's edge. The cosine transform mirrors
    each stretch at its ends, so that an offset or a slow drift leaks nothing into the band.
    """
    kept = np.full(values.shape, np.nan)
    for run in measured_runs(values):
        terms = dct(np.asarray(values[run], float), axis=0)
        frequency_hz = np.arange(len(terms)) * rate_hz / (2 * len(terms))
        terms[(frequency_hz < low_hz) | (frequency_hz > high_hz)] = 0
        kept[run] = idct(terms, axis=0)
    return kept
