import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats as scipy_stats

from tremorlab import stats
from tremorlab.stats import CompareSettings
from validation._curves import turn_curves


@pytest.fixture
def study():
    """Two trials of 24 people. Patients are slower, and only the hand's sensor shows a change."""
    rng = np.random.default_rng(5)
    rows = []
    for number in range(24):
        patient = number >= 12
        own = rng.normal(14 if patient else 10)
        turn = turn_curves(rng, 1, 90 if patient else 150)[0]
        for trial in (1, 2):
            rows.append(
                {
                    "subject": f"{number:03}",
                    "group": "patient" if patient else "control",
                    "trial": trial,
                    "updrs": 3 * own,
                    "duration_s": own + rng.normal(0, 0.2),
                    "hand.determinism": rng.normal(5 * patient),
                    "upper_arm.determinism": rng.normal(),
                    "curves.turn": json.dumps((turn + rng.normal(0, 2, 101)).round(2).tolist()),
                }
            )
    return pd.DataFrame(rows)


def saved(frame, tmp_path):
    frame.to_csv(tmp_path / "table.csv", index=False)
    return tmp_path / "table.csv"


def test_repeated_rows_count_as_one_person(study):
    result = stats.compare(study, CompareSettings(measures=("duration_s",), method="t"))
    means = study.groupby(["group", "subject"]).duration_s.mean()
    expected = scipy_stats.ttest_ind(means["control"], means["patient"], equal_var=False)
    (test,) = result.tests
    assert (test.n, test.levels) == ((12, 12), ("control", "patient"))
    assert (test.statistic, test.p) == pytest.approx((expected.statistic, expected.pvalue))


def test_repeats_are_paired_by_subject_and_not_by_row(study):
    shuffled = study.drop(columns="group").drop(index=3).sample(frac=1, random_state=0)
    result = stats.compare(
        shuffled, CompareSettings(within="TRIAL", measures=("dur*",), method="t")
    )
    wide = study.drop(index=3).pivot(index="subject", columns="trial", values="duration_s").dropna()
    assert result.tests[0].p == pytest.approx(scipy_stats.ttest_rel(wide[1], wide[2]).pvalue)
    assert result.reliability[0].icc["A,1"].n == 23
    assert result.reliability[0].icc["A,1"].grade == "excellent"


def test_places_are_ranked_from_column_names_and_from_a_place_column(study):
    wide = study[["subject", "group", "upper_arm.determinism", "hand.determinism"]]
    long = wide.melt(["subject", "group"], var_name="place", value_name="determinism")
    long["place"] = long.place.str.removesuffix(".determinism")
    for table in (wide, long):
        ranking = stats.compare(table).ranking
        places = [(rank.name, rank.separated_corrected) for rank in ranking.places]
        assert places == [("hand", 1), ("upper_arm", 0)]
        assert [(rank.name, rank.comparisons) for rank in ranking.measures] == [("determinism", 2)]


def test_three_groups_get_kruskal_wallis_and_three_visits_friedman():
    rows = [(f"{g}{i}", g, v, v + i / 4) for g in "abc" for i in range(8) for v in (0, 3, 6)]
    table = pd.DataFrame(rows, columns=["subject", "group", "visit", "x"])
    result = stats.compare(table, CompareSettings(within="visit"))
    assert [test.test for test in result.tests] == ["Kruskal–Wallis H"] * 3 + ["Friedman χ²"] * 3
    assert [test.p_holm < 0.05 for test in result.tests] == [False] * 3 + [True] * 3
    assert all(len(test.post_hoc) == 3 for test in result.tests)


def test_a_walkway_export_pairs_its_columns(cli, tmp_path):
    left = np.array([61.0, 63, 66, 58, 70])
    table = pd.DataFrame({"Step Length L": left, "Step Length R": left + np.arange(1, 6)})
    result = cli("compare", saved(table, tmp_path), "--pair", "L", "R", "--json").json
    assert result["tests"][0]["measure"] == "Step Length"
    assert result["reliability"][0]["bland_altman"]["bias"] == pytest.approx(-3)


def test_whole_study_with_report(cli, study, tmp_path):
    study["group"] = study.group.replace("patient", "<b>$x$</b>")
    page, out = tmp_path / "study.html", tmp_path / "p.csv"
    arguments = "--within", "trial", "--score", "updrs", "--person", "020", "--json"
    result = cli("compare", saved(study, tmp_path), *arguments, "--report", page, "-o", out).json

    assert result["correlations"][0]["measure"] == "duration_s"
    assert result["correlations"][0]["pearson_r"] > 0.98
    (curve,) = result["curves"]
    assert curve["hanova"]["p"] < 0.01
    assert [group["n"] for group in curve["groups"]] == [12, 11]
    assert curve["groups"][1]["person_inside"] == 1
    assert curve["groups"][0]["repeated_icc"] > 0.99
    assert len(pd.read_csv(out)) == len(result["tests"]) + len(result["correlations"])
    assert "<b>$x$" not in page.read_text(encoding="utf-8")


def test_text_in_a_measure_is_named_and_a_constant_has_its_reason(cli, study, tmp_path):
    study = study.astype({"duration_s": object}).assign(same=1.0)
    study.loc[4, "duration_s"] = "fell"
    run = cli("compare", saved(study, tmp_path), "--measure", "duration_s", "--measure", "same")
    assert "'fell' on line 6" in run.err
    assert "all values are the same" in run.out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--by", "trial"), "use --within trial"),
        (("--by", "ward"), "no column 'ward'"),
        (("--group", "nurse"), "no group 'nurse'"),
        (("--measure", "speed"), "No measure is called"),
        (("--person", "nobody"), "no curves of a subject"),
        (("--pair", "out", "back"), "No two columns"),
        (("--by", "group", "--within", "group"), "two roles"),
    ],
)
def test_bad_input_names_the_cause(cli, study, tmp_path, arguments, message):
    run = cli("compare", saved(study, tmp_path), *arguments)
    assert run.code == 1
    assert "table.csv" in run.err
    assert message in run.err


def test_curves_are_compared_with_no_person_named(study):
    (curve,) = stats.compare(study).curves
    assert [group.n for group in curve.groups] == [12, 12]
    assert curve.hanova.p < 0.01


def test_codes_stay_text_under_any_name_and_doubtful_spellings_are_named(cli, tmp_path):
    table = tmp_path / "t.csv"
    table.write_text("Patient,group,x\n1.1,PD,1\n1.10,pd,2\n01,PD,3\n1,pd,5\n")
    result = cli("compare", table, "--json").json
    assert result["people"] == 4
    assert "PD and pd are kept apart" in result["warnings"][0]


def test_the_table_is_not_written_over(cli, study, tmp_path):
    study.to_csv(table := tmp_path / "t.csv")
    before = table.read_bytes()
    assert cli("compare", table, "-o", table).code == 1
    assert table.read_bytes() == before
