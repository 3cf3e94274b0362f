import numpy as np
import pandas as pd
import pytest
from scipy import stats as scipy_stats
from statsmodels.stats.multitest import multipletests

from tremorlab import stats

pingouin = pytest.importorskip("pingouin")


@pytest.fixture
def rng():
    return np.random.default_rng(1)


def test_normal_groups_get_welch_and_hedges(rng):
    a, b = rng.normal(1, 1, 20), rng.normal(0, 2, 14)
    result = stats.unpaired_test([*a, np.nan], b)
    assert (result.test, result.n) == ("Welch t", (20, 14))
    assert result.p == pytest.approx(pingouin.ttest(a, b, correction=True)["p_val"].iloc[0])
    assert result.effect_size == pytest.approx(pingouin.compute_effsize(a, b, eftype="hedges"))


def test_skewed_groups_get_ranks_and_r_follows_from_z(rng):
    a, b = rng.lognormal(1, 1.5, 40).round(), rng.lognormal(0, 1.5, 30).round()
    result = stats.unpaired_test(a, b)
    uncorrected = scipy_stats.mannwhitneyu(a, b, use_continuity=False).pvalue
    assert result.test == "Mann–Whitney U"
    assert result.effect_size == pytest.approx(scipy_stats.norm.isf(uncorrected / 2) / np.sqrt(70))


def test_groups_that_do_not_overlap_have_the_exact_p():
    assert stats.unpaired_test([1, 2, 3], [4, 5, 6], "rank").p == pytest.approx(2 / 20)


def test_paired_t(rng):
    a, b = rng.normal(1, 1, (2, 15))
    result = stats.paired_test(a, b, "t")
    assert result.p == pytest.approx(scipy_stats.ttest_rel(a, b).pvalue)
    assert result.effect_size == pytest.approx(result.statistic / np.sqrt(15))


@pytest.mark.parametrize(("count", "decimals"), [(20, 9), (9, 0), (80, 0)])
def test_signed_ranks_agree_with_scipy(rng, count, decimals):
    a, b = rng.normal(0, 3, (2, count)).round(decimals)
    assert stats.paired_test(a, b, "rank").p == pytest.approx(scipy_stats.wilcoxon(a, b).pvalue)


def test_dunn_on_two_groups_is_the_kruskal_wallis_test(rng):
    result = stats.kruskal_wallis({"a": rng.integers(0, 6, 12), "b": rng.integers(2, 8, 9)})
    assert result.post_hoc[0].z ** 2 == pytest.approx(result.statistic)
    assert result.post_hoc[0].z < 0


def test_dunn_by_hand():
    result = stats.kruskal_wallis({"a": [1, 2, 3], "b": [4, 5, 6], "c": [7, 8, 9]})
    outer = result.post_hoc[1]
    assert (outer.first, outer.second) == ("a", "c")
    assert outer.z == pytest.approx((2 - 8) / np.sqrt(9 * 10 / 12 * (1 / 3 + 1 / 3)))
    assert outer.p_holm == pytest.approx(3 * outer.p)


def test_friedman_with_ties_agrees_with_pingouin(rng):
    table = pd.DataFrame(rng.integers(0, 5, (12, 4)) + np.arange(4), columns=list("abcd"))
    result, expected = stats.friedman(dict(table)), pingouin.friedman(table).iloc[0]
    assert (result.statistic, result.effect_size) == pytest.approx((expected["Q"], expected["W"]))
    assert result.p == pytest.approx(scipy_stats.friedmanchisquare(*table.to_numpy().T).pvalue)


def test_friedman_post_hoc_by_hand():
    result = stats.friedman({"a": [1] * 6, "b": [2] * 6, "c": [3] * 6})
    assert result.post_hoc[1].z == pytest.approx((1 - 3) / np.sqrt(3 * 4 / (6 * 6)))


@pytest.mark.parametrize(("ours", "theirs"), [("holm", "holm"), ("fdr", "fdr_bh")])
def test_corrections_agree_with_statsmodels(rng, ours, theirs):
    p = rng.uniform(0, 0.3, 12)
    corrected = stats.corrected_p([np.nan, *p], ours)
    assert np.isnan(corrected[0])
    assert corrected[1:] == pytest.approx(multipletests(p, method=theirs)[1])


@pytest.mark.parametrize(
    ("test", "a", "b", "reason"),
    [
        (stats.unpaired_test, [1, 1, 1], [1, 1, 1], "the same"),
        (stats.unpaired_test, [1], [1, 2, 3], "needs 2 values"),
        (stats.paired_test, [1, 2, 3], [1, 2, 3], "equal"),
        (stats.paired_test, [1, 2, 3], [1, 2], "same length"),
        (stats.correlation, [1, 2, 3, 4], [5, 5, 5, 5], "same for everyone"),
    ],
)
def test_an_undefined_statistic_says_why(test, a, b, reason):
    with pytest.raises(stats.UndefinedStatistic, match=reason):
        test(a, b)
