"""Adults' real imprints, taken as 1 cm cells, turned and spoiled."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from public_data import data_set
from tremorlab.recording import MatRecording


def imprints() -> Iterator[tuple[str, np.ndarray]]:
    """Each file's first frames, with the empty and the spiking ones that they start with."""
    for path in sorted(data_set("pressure_mat").glob("S*.txt.gz")):
        yield path.name.split(".")[0], np.loadtxt(path, max_rows=12).reshape(-1, 64, 32)


def as_mat(frames: np.ndarray) -> MatRecording:
    return MatRecording(np.arange(len(frames), dtype=float), 1.0, frames, (1.0, 1.0))


def spoiled(frames: np.ndarray, turn_deg: float, rng: np.random.Generator) -> MatRecording:
    """Turned anticlockwise on a larger mat, with noise, and a toy anywhere beside the body."""
    padded = np.pad(frames, ((0, 0), (8, 8), (24, 24)))
    turned = ndimage.rotate(padded, turn_deg, (1, 2), reshape=False, order=1)
    high = np.quantile(frames[-1], 0.99)
    free = np.argwhere(ndimage.maximum_filter(turned[-1], 7)[3:-3, 3:-3] < 0.1 * high)
    row, column = free[rng.integers(len(free))] + 3
    turned[:, row - 2 : row + 3, column - 2 : column + 3] += high
    return as_mat(turned + rng.uniform(0, 0.05 * high, turned.shape))
