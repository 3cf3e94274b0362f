"""What the chips have in common: the true time, and the movement."""

from dataclasses import dataclass

import numpy as np

from tremorlab.sim.movement import Movement


@dataclass(slots=True)
class World:
    """`origin_us` is when the movement begins. Until then the device holds its first pose."""

    movement: Movement
    now_us: float = 0.0
    origin_us: float | None = None


def into_chip(axes: str) -> np.ndarray:
    """The matrix that takes rows of device-frame vectors into the frame of a chip, for which a
    board's file gives `axes` such as "-y+x+z"."""
    matrix = np.zeros((3, 3))
    for row in range(3):
        sign, axis = axes[2 * row], axes[2 * row + 1]
        matrix[row, "xyz".index(axis)] = -1 if sign == "-" else 1
    return matrix
