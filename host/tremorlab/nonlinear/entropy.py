"""Approximate entropy (Pincus 1991) and sample entropy (Richman and Moorman 2000).

The samples within the tolerance of any one sample have consecutive ranks. So templates are sorted
by their first sample, which leaves only a short run of candidates for each, and every further
sample is tested by one comparison of small integers, many to a machine instruction.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from tremorlab.compiled import in_parts, kernel
from tremorlab.nonlinear.series import (
    UndefinedMeasure,
    checked_series,
    embedding_span,
    require_positive,
)

_TOLERANCE_SD = 0.2
_LEAST_TEMPLATES = 10
_NO_SAMPLE = 2**31 - 1  # The rank of a sample past the end, which matches nothing.


def approximate_entropy(
    x: ArrayLike, dimension: int = 2, delay: int = 1, tolerance: float | None = None
) -> float:
    """How unpredictable a series is, in nats, with each template counted as its own match.

    Templates match when no pair of their samples differs by more than `tolerance`, which is in
    x's unit; None means 0.2 SD. Raises UndefinedMeasure where the series cannot support it.
    """
    short, long = _count_matches(x, dimension, delay, tolerance, only_extendable=False)
    long = long[long > 0]
    return float(np.log(short / len(short)).mean() - np.log(long / len(long)).mean())


def sample_entropy(
    x: ArrayLike, dimension: int = 2, delay: int = 1, tolerance: float | None = None
) -> float:
    """As `approximate_entropy`, but without self-matches, so that it hardly depends on length."""
    short, long = _count_matches(x, dimension, delay, tolerance, only_extendable=True)
    short_pairs, long_pairs = (int(c.sum(dtype=np.int64)) - len(c) for c in (short, long))
    if not long_pairs:
        raise UndefinedMeasure(
            f"No two templates of {dimension + 1} samples match. "
            "It needs a longer series or a larger tolerance."
        )
    return math.log(short_pairs / long_pairs)


def _count_matches(
    x: ArrayLike, dimension: int, delay: int, tolerance: float | None, only_extendable: bool
) -> np.ndarray:
    """For each template, how many match it over `dimension` samples, and over one more."""
    span = embedding_span(dimension, delay)
    series = checked_series(x, span + delay + _LEAST_TEMPLATES)
    tolerance = _TOLERANCE_SD * series.std() if tolerance is None else tolerance
    require_positive(tolerance=tolerance)
    templates = len(series) - span - (delay if only_extendable else 0)
    tables = _rank_templates(
        series, np.argsort(series), float(tolerance), int(dimension), int(delay), templates
    )
    counts = np.zeros((2, templates), np.int32)
    in_parts(lambda part, parts: _sweep(*tables, counts, part, parts), templates**2 / 8)
    return counts


@kernel
def _rank_templates(
    series: np.ndarray,
    order: np.ndarray,
    tolerance: float,
    dimension: int,
    delay: int,
    templates: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each sample of each sorted template: its rank, the first rank near it, and how many."""
    size = len(series)
    rank = np.empty(size, np.uint32)
    lowest, width = np.empty(size, np.uint32), np.empty(size, np.uint32)
    values = series[order]
    low = high = 0
    for place in range(size):
        while values[place] - values[low] > tolerance:
            low += 1
        while high < size and values[high] - values[place] <= tolerance:
            high += 1
        sample = order[place]
        rank[sample], lowest[sample], width[sample] = place, low, high - low

    shape = (dimension + 1, templates)
    ranks = np.full(shape, _NO_SAMPLE, np.uint32)
    lowests, widths = np.zeros(shape, np.uint32), np.zeros(shape, np.uint32)
    column = 0
    for first in order:
        if first < templates:
            for row in range(dimension + 1):
                sample = first + row * delay
                if sample < size:
                    ranks[row, column] = rank[sample]
                    lowests[row, column], widths[row, column] = lowest[sample], width[sample]
            column += 1
    return ranks, lowests, widths


@kernel
def _sweep(
    ranks: np.ndarray,
    lowests: np.ndarray,
    widths: np.ndarray,
    counts: np.ndarray,
    part: int,
    parts: int,
) -> None:
    # A rank is near when (rank - lowest) < width in unsigned arithmetic, which tests both ends.
    last, templates = ranks.shape[0] - 1, ranks.shape[1]
    narrowed = np.empty(templates, np.uint32)
    low = high = 0
    for i in range(templates * part // parts, templates * (part + 1) // parts):
        while ranks[0, low] < lowests[0, i]:
            low += 1
        while high < templates and ranks[0, high] < lowests[0, i] + widths[0, i]:
            high += 1
        final, added = ranks[last - 1, low:high], ranks[last, low:high]
        for row in range(1, last - 1):
            middle, lowest, width = ranks[row, low:high], lowests[row, i], widths[row, i]
            if row == 1:
                for j in range(len(middle)):
                    narrowed[j] = final[j]
                final = narrowed[: high - low]
            for j in range(len(middle)):
                final[j] |= np.uint32(0 if np.uint32(middle[j] - lowest) < width else _NO_SAMPLE)
        lowest, width = lowests[last - 1, i], widths[last - 1, i]
        added_lowest, added_width = lowests[last, i], widths[last, i]
        short = long = np.int32(0)
        for j in range(len(final)):
            near = np.uint32(final[j] - lowest) < width
            short = np.int32(short + near)
            long = np.int32(long + (near & (np.uint32(added[j] - added_lowest) < added_width)))
        counts[0, i], counts[1, i] = short, long
