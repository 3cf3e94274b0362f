"""Checking the samples that a statistic is given."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from tremorlab.errors import InputError

Result = TypeVar("Result")


class UndefinedStatistic(InputError):
    """The values cannot support this statistic. The message says why."""


def attempt(
    absent: dict[str, str], name: str, statistic: Callable[..., Result], *arguments: Any
) -> Result | None:
    """A statistic, or None with the reason put into `absent`."""
    try:
        return statistic(*arguments)
    except UndefinedStatistic as reason:
        absent[name] = str(reason)
        return None


def finite(values: ArrayLike, least: int) -> np.ndarray:
    """The values that are not missing."""
    array = np.asarray(values, float).ravel()
    array = array[np.isfinite(array)]
    if len(array) < least:
        raise UndefinedStatistic(f"needs {least} values in each group, and one has {len(array)}")
    return array


def complete_rows(table: ArrayLike, least: int) -> np.ndarray:
    """The rows of a (people, repeats) table that have no missing value."""
    array = np.asarray(table, float)
    if array.ndim != 2 or array.shape[1] < 2:
        raise UndefinedStatistic("needs a table with two columns or more")
    array = array[np.isfinite(array).all(axis=1)]
    if len(array) < least:
        raise UndefinedStatistic(f"needs {least} people with every value, and has {len(array)}")
    return array


def pairs(first: ArrayLike, second: ArrayLike, least: int) -> tuple[np.ndarray, np.ndarray]:
    """The pairs in which neither value is missing."""
    a, b = np.asarray(first, float), np.asarray(second, float)
    if a.ndim != 1 or a.shape != b.shape:
        raise UndefinedStatistic("needs two series of the same length")
    a, b = complete_rows(np.column_stack([a, b]), least).T
    return a, b


def varies(values: np.ndarray, scale: float | None = None) -> bool:
    """Whether values differ by more than rounding does at their size, or at `scale`."""
    return bool(np.ptp(values) > 1e-12 * (np.abs(values).max() if scale is None else scale))


def require_variation(values: np.ndarray) -> None:
    if not varies(values):
        raise UndefinedStatistic("all values are the same")
