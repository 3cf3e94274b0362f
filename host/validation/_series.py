"""Series whose dimension or scaling exponent is known from mathematics."""

import numpy as np
from scipy.integrate import odeint


def henon(samples: int) -> np.ndarray:
    """The Hénon map at a = 1.4 and b = 0.3; its correlation dimension is 1.22."""
    x = [0.1, 0.1]
    for _ in range(samples + 498):
        x.append(1 - 1.4 * x[-1] ** 2 + 0.3 * x[-2])
    return np.array(x[500:])


def lorenz(samples: int, step: float = 0.02) -> np.ndarray:
    """x of the Lorenz system at σ = 10, ρ = 28 and β = 8/3; its correlation dimension is 2.05."""

    def flow(state: np.ndarray, _: float) -> tuple[float, float, float]:
        x, y, z = state
        return 10 * (y - x), x * (28 - z) - y, x * y - 8 / 3 * z

    return odeint(flow, (1.0, 1.0, 1.0), step * np.arange(samples + 1000))[1000:, 0]


def fractional_noise(samples: int, hurst: float, rng: np.random.Generator) -> np.ndarray:
    """Fractional Gaussian noise with the exact covariance, by circulant embedding."""
    power = np.abs(np.arange(-1.0, samples + 2)) ** (2 * hurst)
    covariance = np.diff(power, 2) / 2
    spectrum = np.fft.rfft(np.concatenate([covariance, covariance[-2:0:-1]])).real
    return np.fft.irfft(np.sqrt(spectrum) * np.fft.rfft(rng.normal(size=2 * samples)))[:samples]
