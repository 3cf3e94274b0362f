import math
import re

import numpy as np
import pytest

from tremorlab import nonlinear
from tremorlab.errors import InputError

NOISE = np.random.default_rng(0).normal(size=500)
MEASURES = [
    nonlinear.approximate_entropy,
    nonlinear.sample_entropy,
    nonlinear.correlation_dimension,
    nonlinear.recurrence,
    nonlinear.hurst_exponent,
    nonlinear.dfa_exponent,
]


@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize(
    ("x", "reason"),
    [
        ([], "too short"),
        (NOISE[:8], r"8 samples.*at least \d+"),
        (np.full(500, 9.81), "constant"),
        (np.r_[NOISE, np.nan, NOISE], "gaps: 1 value"),
        (np.r_[NOISE, np.inf], "gaps"),
        (np.ma.masked_greater(NOISE, 2), "gaps"),
    ],
)
def test_a_series_that_supports_nothing_gives_its_reason(measure, x, reason):
    with pytest.raises(nonlinear.UndefinedMeasure, match=reason):
        measure(x)


@pytest.mark.parametrize("measure", MEASURES)
def test_one_odd_value_among_equal_ones_gives_no_bare_nan(measure):
    try:
        found = measure(np.r_[np.ones(250), 2.0, np.ones(249)])
    except nonlinear.UndefinedMeasure:
        return
    values = vars(found).values() if isinstance(found, nonlinear.Recurrence) else [found]
    assert all(math.isfinite(value) for value in values if isinstance(value, float))


def test_the_least_length_counts_the_embedding():
    with pytest.raises(nonlinear.UndefinedMeasure, match="at least 26"):
        nonlinear.recurrence(NOISE[:10], dimension=3, delay=8)


def test_a_radius_that_holds_no_pair_leaves_measures_absent():
    found = nonlinear.recurrence(NOISE, radius=1e-6)
    assert (found.recurrence_rate, found.determinism, found.transitivity) == (0, None, None)
    assert "larger radius" in found.absent["determinism"]


def test_a_series_too_long_for_the_memory_is_refused_with_the_length_that_fits():
    hour = np.sin(np.arange(360_000.0))
    with pytest.raises(nonlinear.UndefinedMeasure, match="too long"):
        nonlinear.recurrence(hour)
    with pytest.raises(nonlinear.UndefinedMeasure) as refusal:
        nonlinear.recurrence(hour, memory_mb=1)
    fitting = int(re.search(r"Up to (\d+)", str(refusal.value))[1])
    assert nonlinear.recurrence(hour[:fitting], memory_mb=1).points == fitting - 6
    with pytest.raises(nonlinear.UndefinedMeasure, match="too long"):
        nonlinear.recurrence(hour[: fitting + 1], memory_mb=1)


@pytest.mark.parametrize(
    "setting", [{"dimension": 0}, {"delay": 1.5}, {"radius": -1}, {"norm": "manhattan"}]
)
def test_a_wrong_setting_is_named(setting):
    with pytest.raises(InputError, match=next(iter(setting))):
        nonlinear.recurrence(NOISE, **setting)


def test_several_channels_at_once_are_refused():
    with pytest.raises(InputError, match="one channel at a time"):
        nonlinear.approximate_entropy(NOISE.reshape(-1, 2))


def test_a_trend_has_no_correlation_dimension():
    with pytest.raises(nonlinear.UndefinedMeasure, match="trend"):
        nonlinear.correlation_dimension(np.cumsum(1 + np.sin(np.arange(500) / 5)))
