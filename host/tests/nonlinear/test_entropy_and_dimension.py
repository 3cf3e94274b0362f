import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from tremorlab import nonlinear
from validation._series import henon, lorenz


def close_templates(x, length, delay, tolerance, count=None):
    span = (length - 1) * delay
    templates = np.array([x[i : i + span + 1 : delay] for i in range(len(x) - span)])[:count]
    return cdist(templates, templates, "chebyshev") <= tolerance


@given(
    st.integers(0, 99), st.integers(1, 4), st.integers(1, 3), st.integers(60, 300), st.booleans()
)
def test_entropies_follow_their_definitions(seed, dimension, delay, samples, tied):
    x = np.sin(np.arange(samples) / 3) * 3 + np.random.default_rng(seed).normal(size=samples)
    x = x.round() if tied else x
    short, long = (close_templates(x, dimension + k, delay, 2.0) for k in (0, 1))
    expected = np.log(short.mean(axis=1)).mean() - np.log(long.mean(axis=1)).mean()
    assert nonlinear.approximate_entropy(x, dimension, delay, 2.0) == pytest.approx(expected)

    size = len(long)
    expected = np.log((short[:size, :size].sum() - size) / (long.sum() - size))
    assert nonlinear.sample_entropy(x, dimension, delay, 2.0) == pytest.approx(expected)


def test_entropies_equal_those_of_antropy():
    antropy = pytest.importorskip("antropy")
    x = np.sin(np.arange(5200) / 3) + np.random.default_rng(0).normal(0, 0.3, 5200)
    assert nonlinear.approximate_entropy(x) == pytest.approx(antropy.app_entropy(x), abs=1e-10)
    assert nonlinear.sample_entropy(x) == pytest.approx(antropy.sample_entropy(x), abs=1e-10)


@pytest.mark.parametrize("samples", [2**16 - 2, 70_000])
def test_long_white_noise_has_the_sample_entropy_of_its_distribution(samples):
    x = np.random.default_rng(0).uniform(size=samples)
    assert nonlinear.sample_entropy(x, tolerance=0.1) == pytest.approx(-np.log(0.19), abs=0.005)


@pytest.mark.parametrize(
    ("series", "dimension", "delay", "known"),
    [
        (lambda: henon(6000), 2, 1, 1.22),
        (lambda: lorenz(10_000), 5, 5, 2.05),
        (lambda: np.sin(np.arange(4000) / 7), 3, 11, 1.0),
        (lambda: np.random.default_rng(0).uniform(size=4000), 2, 1, 2.0),
    ],
)
def test_correlation_dimension_of_known_sets(series, dimension, delay, known):
    found = nonlinear.correlation_dimension(series(), dimension, delay)
    assert found == pytest.approx(known, rel=0.04)


def test_correlation_dimension_has_no_unit():
    x = henon(1000)
    scaled = nonlinear.correlation_dimension(1e-6 * x + 3)
    assert scaled == pytest.approx(nonlinear.correlation_dimension(x), abs=1e-3)
