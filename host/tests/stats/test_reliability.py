import numpy as np
import pandas as pd
import pytest

from tremorlab import stats
from tremorlab.stats.reliability import ICC_FORMS

# Shrout and Fleiss (1979), tables 2 and 4.
RATINGS = [[9, 2, 5, 8], [6, 1, 3, 2], [8, 4, 6, 8], [7, 1, 2, 6], [10, 5, 6, 9], [6, 2, 4, 7]]
PUBLISHED = {"1,1": 0.17, "A,1": 0.29, "C,1": 0.71, "1,k": 0.44, "A,k": 0.62, "C,k": 0.91}


@pytest.mark.parametrize("form", ICC_FORMS)
def test_icc_gives_the_table_of_shrout_and_fleiss(form):
    assert stats.icc(RATINGS, form).value == pytest.approx(PUBLISHED[form], abs=0.005)


@pytest.mark.parametrize("repeats", [2, 5])
def test_icc_and_its_interval_agree_with_pingouin(repeats):
    pingouin = pytest.importorskip("pingouin")
    rng = np.random.default_rng(2)
    table = rng.normal(0, 2, (15, 1)) + rng.normal(0, 1, repeats) + rng.normal(0, 1, (15, repeats))
    long = pd.DataFrame(table).reset_index().melt("index")
    expected = pingouin.intraclass_corr(long, "index", "variable", "value")
    for form, (_, row) in zip(ICC_FORMS, expected.iterrows(), strict=True):
        result = stats.icc(table, form)
        assert result.value == pytest.approx(row["ICC"])
        assert result.ci95 == pytest.approx(tuple(row["CI95"]), abs=0.0051)


def test_an_offset_spoils_agreement_and_not_consistency():
    table = np.arange(10.0)[:, None] + [0, 10]
    assert stats.icc(table, "C,1").value == pytest.approx(1)
    assert stats.icc(table, "A,1").grade == "poor"
    assert stats.icc(table[:, [0, 0]]).ci95 == pytest.approx((1, 1))


def test_bland_altman_by_hand():
    result = stats.bland_altman([11, 22, 33, 5], [10, 20, 30, np.nan])
    assert (result.bias, result.n) == (2, 3)
    assert result.limits == pytest.approx((2 - 1.96, 2 + 1.96))
    assert result.repeatability == pytest.approx(1.96 * np.sqrt(14 / 3))


def test_bland_altman_intervals_hold_the_truth_95_times_in_100():
    rng = np.random.default_rng(3)
    results = [stats.bland_altman(*rng.normal(0, 1, (2, 30))) for _ in range(600)]
    limit = 1.96 * np.sqrt(2)
    for name, truth in [("bias", 0), ("upper_limit", limit), ("repeatability", limit)]:
        low, high = np.array([getattr(result, f"{name}_ci95") for result in results]).T
        assert ((low < truth) & (truth < high)).mean() == pytest.approx(0.95, abs=0.025)


def test_correlation_of_a_rising_curve():
    x = np.arange(1.0, 11)
    result = stats.correlation(x, x**3)
    assert result.spearman_rho == pytest.approx(1)
    assert result.pearson_r == pytest.approx(np.corrcoef(x, x**3)[0, 1])
