from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tremorlab import write


@pytest.fixture(scope="module")
def folder(tmp_path_factory, curls):
    folder = tmp_path_factory.mktemp("exercise")
    for name, degrees in (("large", 80), ("small", 40), ("still", 0)):
        write(curls([(degrees, 3, 1)] * 3)[0], folder / f"{name}.csv")
    return folder


@pytest.fixture
def exercise(cli, folder):
    sensors = ("--sensor", f"hand={folder}/large.csv", "--sensor", f"forearm={folder}/small.csv")
    return lambda *arguments: cli("exercise", *sensors, *arguments)


def spans(result):
    return np.array([(own["start_s"], own["end_s"]) for own in result["repetitions"]])


def test_json_holds_the_repetitions_and_the_means_by_place(exercise):
    result = exercise("--json").json
    assert spans(result) == pytest.approx(np.array([(2, 5), (6, 9), (10, 13)]), abs=0.2)
    assert result["places"]["forearm"]["range_of_motion_deg"] == pytest.approx(40, abs=1)
    assert 0 < result["places"]["hand"]["angular_acc"]["x"]["transitivity"] <= 1


@pytest.mark.parametrize("ending", ["csv", "xlsx"])
def test_exported_bounds_read_back_unchanged(exercise, tmp_path, ending):
    table = tmp_path / f"bounds.{ending}"
    first = exercise("--segment-only", "-o", table, "--json").json
    again = exercise("--segment-only", "--bounds", table, "--json").json
    assert spans(again) == pytest.approx(spans(first), abs=1e-3)


def test_corrected_bounds_are_the_ones_measured(exercise, tmp_path):
    table = tmp_path / "bounds.csv"
    exercise("-o", table)
    frame = pd.read_csv(table).query("repetition != 2")
    frame.loc[0, ["start_s", "end_s"]] = 2, 2.75
    frame[::-1].to_csv(table, sep=";", decimal=",", index=False, encoding="utf-8-sig")
    result = exercise("--bounds", table, "--json").json
    assert result["count"] == 2
    assert result["repetitions"][0]["places"]["hand"]["range_of_motion_deg"] == pytest.approx(
        40, abs=2
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("from,to\n1,2", "column start_s"),
        ("start_s,end_s\n1,2\n3,", "line 3: end_s is empty"),
        ("start_s,end_s\n1,2\n3,soon", "line 3: end_s is 'soon'"),
        ("start_s,end_s\n", "no row"),
        ("start_s,end_s\n5,2", "must end later"),
        ("start_s,end_s\n1,5\n4,8", "before the last has ended"),
        ("start_s,end_s\n100,250", "Give seconds"),
        ("place,start_s,end_s\nhand,2,5", "1 for hand, 0 for forearm"),
        ("place,start_s,end_s\nhand,2,5\nforearm,6,9", "different time"),
        ("place,start_s,end_s\nwrist,2,5", "bounds for wrist"),
        ("place,start_s,end_s\nhnad,2,5", "line 2: 'hnad' is no sensor place"),
    ],
)
def test_wrong_bounds_name_the_file_and_the_cause(exercise, tmp_path, text, cause):
    (table := tmp_path / "bounds.csv").write_text(text)
    run = exercise("--bounds", table)
    assert run.code == 1
    assert f"Error: {table}" in run.err
    assert cause in run.err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("--radius", 1, "--radius-sd", 1), "only one of"),
        (("--radius", 0), "above 0"),
        (("--recurrence-rate", 5), "below 1"),
        (("--example", 5, 2), "start before it ends"),
    ],
)
def test_wrong_settings_are_refused(exercise, arguments, cause):
    run = exercise(*arguments)
    assert run.code == 1
    assert cause in run.err


def test_no_output_replaces_a_recording(exercise, folder):
    assert "one of the inputs" in exercise("-o", folder / "large.csv").err


def test_no_sensor_asks_for_one(cli):
    assert "--sensor" in cli("exercise").err


def test_the_report_sets_before_against_after(exercise, folder, tmp_path):
    run = exercise("--before", f"hand={folder}/small.csv", "--report", tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert "turns through 80°. Before: 3 repetitions" in page
    assert page.count("<img") == 7
    assert "Before and after" in run.out


def test_no_repetitions_is_an_ordinary_result_with_a_report(cli, folder, tmp_path):
    outputs = ("--report", tmp_path / "r.html", "-o", tmp_path / "t.csv", "--json")
    assert (
        cli("exercise", "--sensor", f"hand={folder}/still.csv", *outputs).json["repetitions"] == []
    )
    assert "No repetitions were found" in (tmp_path / "r.html").read_text(encoding="utf-8")
    assert (tmp_path / "t.csv").read_text().split() == ["repetition,place,start_s,end_s"]


def test_a_count_without_a_gyroscope_comes_with_a_warning(cli, curls, tmp_path):
    write(replace(curls([(80, 3, 1)] * 3)[0], gyr_rad_s=None, quat=None), tmp_path / "acc.csv")
    result = cli("exercise", "--sensor", f"hand={tmp_path}/acc.csv", "--json").json
    assert result["count"] == 3
    assert "Without a gyroscope" in result["warnings"][0]
