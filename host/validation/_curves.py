"""Random bell-shaped curves, like the yaw rate of a turn."""

import numpy as np


def turn_curves(rng: np.random.Generator, count: int, peak: float = 150.0) -> np.ndarray:
    phase = np.linspace(0, 1, 101)
    harmonics = np.arange(1, 9)[:, None]
    weights = rng.normal(0, 20, (count, 8)) / harmonics.T
    wobble = weights @ np.cos(np.pi * (harmonics - 1) * phase)
    return peak * np.sin(np.pi * phase) ** 2 + wobble + rng.normal(0, 1, (count, 101))
