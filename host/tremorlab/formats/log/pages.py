"""Large arrays that are quick to fill for the first time."""

import math

import numpy as np
from numpy.typing import DTypeLike

HUGE_PAGE_BYTES = 2 << 20


def fresh(shape: tuple[int, ...], dtype: DTypeLike = float) -> np.ndarray:
    """Like `np.empty`, but on whole huge pages where the system has them.

    NumPy asks for those from 4 MiB on, and gets small ones at an array's ends. Faulting small pages
    in took half of the reader's time. The slack is never touched, so it takes no memory.
    """
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size < HUGE_PAGE_BYTES // 2:
        return np.empty(shape, dtype)
    room = np.empty(size + 2 * HUGE_PAGE_BYTES, np.uint8)
    start = -room.ctypes.data % HUGE_PAGE_BYTES
    return room[start : start + size].view(dtype).reshape(shape)
