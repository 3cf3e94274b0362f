"""The recurrence matrix at one bit a pair, and the kernels that fill it and count in it.

Column j of a row is bit j % 64 of its word j // 64. Rows and columns are padded with zeros to a
multiple of 64, by at least one, so that every line ends inside the matrix.
"""

import numpy as np

from tremorlab.compiled import in_parts, kernel
from tremorlab.nonlinear.lanes import EUCLIDEAN, lowest, near, ones

_BLOCK = 8  # Words of a row that are filled together: their points stay in the first-level cache.
_ONE = np.uint64(1)


def matrix_bytes(points: int) -> int:
    return (points // 64 + 1) ** 2 * 512


def close_pairs(points: np.ndarray, radius: float, norm: int, ends: np.ndarray) -> np.ndarray:
    """Which of the (dimension, n) points are nearer than `radius`, the diagonal included.

    No point from `ends[i]` on may be near to point i.
    """
    dimension, count = points.shape
    words = count // 64 + 1
    padded = _aligned((dimension, 64 * words))
    padded[:, count:] = np.inf
    padded[:, :count] = points
    matrix = np.zeros((64 * words, words), np.uint64)
    limit = float(radius) ** 2 if norm == EUCLIDEAN else float(radius)
    steps = dimension * (ends - np.arange(count)).sum()
    in_parts(lambda part, parts: _fill(matrix, padded, ends, limit, norm, part, parts), steps)
    _mirror(matrix, np.empty(64, np.uint64))
    return matrix


def _aligned(shape: tuple[int, int]) -> np.ndarray:
    """Floats that start on a cache line, so that no vector straddles two."""
    spare = np.empty(shape[0] * shape[1] + 8)
    return spare[-spare.ctypes.data % 64 // 8 :][: shape[0] * shape[1]].reshape(shape)


def set_diagonal(matrix: np.ndarray, count: int, value: bool) -> None:
    rows = np.arange(count)
    bits = _ONE << (rows % 64).astype(np.uint64)
    words = matrix[rows, rows // 64]
    matrix[rows, rows // 64] = words | bits if value else words & ~bits


@kernel
def _fill(
    matrix: np.ndarray,
    points: np.ndarray,
    ends: np.ndarray,
    limit: float,
    norm: int,
    part: int,
    parts: int,
) -> None:
    """Fill each row from the word that holds its diagonal."""
    for block in range(0, matrix.shape[1], _BLOCK):
        for i in range(part, min(len(ends), 64 * (block + _BLOCK)), parts):
            for word in range(max(block, i // 64), min(block + _BLOCK, (ends[i] + 63) // 64)):
                matrix[i, word] = near(points, i, 64 * word, limit, norm)


@kernel
def _mirror(matrix: np.ndarray, tile: np.ndarray) -> None:
    """Copy the upper triangle to the lower, transposing 64 × 64 bits at a time by halves."""
    for row in range(matrix.shape[1]):
        for column in range(row + 1, matrix.shape[1]):
            filled = np.uint64(0)
            for k in range(64):
                tile[k] = matrix[64 * row + k, column]
                filled |= tile[k]
            if not filled:
                continue
            half, mask = 32, np.uint64(0xFFFFFFFF)
            while half:
                for base in range(0, 64, 2 * half):
                    for k in range(base, base + half):
                        swapped = ((tile[k] >> np.uint64(half)) ^ tile[k + half]) & mask
                        tile[k] ^= swapped << np.uint64(half)
                        tile[k + half] ^= swapped
                half //= 2
                mask ^= mask << np.uint64(half)
            for k in range(64):
                matrix[64 * column + k, row] = tile[k]


@kernel
def diagonal_lines(matrix: np.ndarray, count: int) -> np.ndarray:
    """How many diagonal lines of each length lie above the main diagonal."""
    lines = np.zeros(count + 1, np.int64)
    began = np.zeros(count + 64, np.int64)
    for i in range(count):
        carry = np.uint64(0)
        for word in range(i // 64, matrix.shape[1]):
            above = matrix[i - 1, word] if i else np.uint64(0)
            changes = matrix[i, word] ^ (above << _ONE | carry)
            carry = above >> np.uint64(63)
            if word == i // 64:
                changes &= ~_ONE << np.uint64(i % 64)
            ended, started = changes & ~matrix[i, word], changes & matrix[i, word]
            while ended:
                lines[i - began[64 * word + lowest(ended) - i]] += 1
                ended &= ended - _ONE
            while started:
                began[64 * word + lowest(started) - i] = i
                started &= started - _ONE
    return lines


@kernel
def vertical_lines(
    matrix: np.ndarray, count: int, identity_line: bool
) -> tuple[np.ndarray, np.ndarray, int]:
    """Count along the columns of a matrix whose diagonal is set.

    Returns how many lines there are of each length, cut at the diagonal unless `identity_line`;
    how many steps of each length lead from one line's start to the next; and the sum of the
    distances from each column's first point to its last.
    """
    lines, returns = np.zeros(count + 1, np.int64), np.zeros(count + 1, np.int64)
    edges = np.empty(count + 2, np.int64)
    extent = 0
    for i in range(count):
        found, carry = 0, np.uint64(0)
        for word in range(matrix.shape[1]):
            bits = matrix[i, word]
            changes = bits ^ (bits << _ONE | carry)
            carry = bits >> np.uint64(63)
            while changes:
                edges[found] = 64 * word + lowest(changes)
                found += 1
                changes &= changes - _ONE
        for k in range(0, found, 2):
            start, end = edges[k], edges[k + 1]
            if start <= i < end and not identity_line:
                lines[i - start] += 1
                lines[end - i - 1] += 1
            else:
                lines[end - start] += 1
            if k:
                returns[start - edges[k - 2]] += 1
        extent += edges[found - 1] - 1 - edges[0]
    lines[0] = 0
    return lines, returns, extent


def triangles(matrix: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Each node's degree and its number of triangles, in a matrix whose diagonal is empty."""
    degrees, firsts, ends = np.zeros((3, count), np.int64)
    _row_extents(matrix, degrees, firsts, ends)
    counted = in_parts(
        lambda part, parts: _shared_neighbours(matrix, firsts, ends, part, parts),
        float(degrees @ (ends - firsts)),
    )
    return degrees, np.sum(counted, axis=0) // 2


@kernel
def _row_extents(
    matrix: np.ndarray, degrees: np.ndarray, firsts: np.ndarray, ends: np.ndarray
) -> None:
    """Each row's number of ones, and the range of words that holds them."""
    for i in range(len(degrees)):
        for word in range(matrix.shape[1]):
            if matrix[i, word]:
                if not degrees[i]:
                    firsts[i] = word
                ends[i] = word + 1
                degrees[i] += ones(matrix[i, word])


@kernel
def _shared_neighbours(
    matrix: np.ndarray, firsts: np.ndarray, ends: np.ndarray, part: int, parts: int
) -> np.ndarray:
    """For each node, the neighbours that it shares with each of its neighbours, added up."""
    shared = np.zeros(len(ends), np.int64)
    for i in range(part, len(ends), parts):
        for word in range(i // 64, ends[i]):
            later = matrix[i, word]
            if word == i // 64:
                later &= ~_ONE << np.uint64(i % 64)
            while later:
                j = 64 * word + lowest(later)
                later &= later - _ONE
                common = 0
                for k in range(np.uint64(max(firsts[i], firsts[j])), np.uint64(ends[i])):
                    common += ones(matrix[i, k] & matrix[j, k])
                shared[i] += common
                shared[j] += common
    return shared
