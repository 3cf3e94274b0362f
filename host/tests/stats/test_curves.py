import numpy as np
import pytest

from tremorlab import stats
from validation._curves import turn_curves


@pytest.fixture
def rng():
    return np.random.default_rng(4)


def test_a_shifted_curve_is_shared_but_not_repeated():
    curves = np.sin(np.linspace(0, np.pi, 101)) + np.array([[0.0], [1.0]])
    assert stats.shared_curve_icc(curves).value == pytest.approx(1)
    assert stats.repeated_curve_icc(curves).value < 0.2


def test_bootstrap_band_holds_whole_new_curves_and_gaussian_only_points(rng):
    groups, new = [turn_curves(rng, 40) for _ in range(20)], turn_curves(rng, 1000)
    bootstrap = np.array([stats.prediction_band(g, resamples=200).holds(new) for g in groups])
    gaussian = np.array([stats.prediction_band(g, "gaussian").holds(new) for g in groups])
    assert 0.94 <= bootstrap.all(axis=2).mean() <= 0.985
    assert gaussian.mean() == pytest.approx(0.95, abs=0.015)
    assert gaussian.all(axis=2).mean() < 0.85


def test_coverage_is_scored_on_held_out_curves(rng):
    curves = turn_curves(rng, 10)
    curves[0] += 1000  # It widens every band that it is in enough to lie inside it.
    assert stats.band_coverage(curves).curves == pytest.approx(0.9)


def test_curves_pinned_at_their_ends_lie_inside_there(rng):
    curves = turn_curves(rng, 30)
    curves[:, [0, -1]] = 0.1
    assert stats.band_coverage(curves).curves > 0.8


def test_hanova_holds_its_false_positive_rate(rng):
    pairs = ({"a": turn_curves(rng, 8), "b": turn_curves(rng, 14)} for _ in range(400))
    p = np.array([stats.hanova(pair, permutations=99).p for pair in pairs])
    assert (p <= 0.05).mean() == pytest.approx(0.05, abs=0.025)


def test_hanova_finds_the_one_group_in_three_that_differs(rng):
    groups = {"a": turn_curves(rng, 15), "b": turn_curves(rng, 15), "c": turn_curves(rng, 15, 115)}
    assert stats.hanova(groups).p < 0.005
