import hashlib
import json
from datetime import UTC, datetime
from urllib.parse import unquote

import numpy as np
import pandas as pd
import pytest

import tremorlab
from tremorlab.formats.log import write_log
from tremorlab.formats.table import read_table
from tremorlab.sim.synthetic.arm import pnf_diagonal
from tremorlab.sim.synthetic.body import WALKERS, perform_tug, perform_walk
from tremorlab.sim.synthetic.home import activities, hours_at_home
from tremorlab.sim.synthetic.infant import synthetic_infant
from tremorlab.sim.synthetic.tremor import tremor_recording
from tremorlab.workflows.batch import run_batch


def manifest_of(folder, rows):
    """Each row's `recording` becomes a file."""
    for number, row in enumerate(rows):
        if "recording" in row:
            row["path"] = f"{number}.csv"
            tremorlab.write(row.pop("recording"), folder / row["path"])
    pd.DataFrame(rows).to_csv(folder / "manifest.csv", index=False)
    return folder / "manifest.csv"


def tremors(folder, count):
    rows = [
        {"subject": f"{n:03}", "group": "ab"[n % 2], "task": "rest", "side": "left", "score": n}
        | {"recording": tremor_recording(4 + n % 2 * 3 + n / 100, duration_s=6, seed=n)}
        for n in range(count)
    ]
    return manifest_of(folder, rows)


@pytest.mark.parametrize("ending", ["csv", "parquet", "xlsx"])
def test_the_table_holds_each_files_measures_and_compare_takes_it(cli, tmp_path, ending):
    table = tmp_path / f"cohort.{ending}"
    run = cli("batch", "tremor", tremors(tmp_path, 10), "-o", table, "--no-reports", "--jobs", 1)
    assert run.code == 0
    frame = read_table(table)
    assert list(frame.subject[:2]) == ["000", "001"]
    assert list(frame.frequency_hz[:2]) == pytest.approx([4, 7.01], abs=0.15)
    first = frame.iloc[0]
    assert first.input_sha256 == hashlib.sha256((tmp_path / "0.csv").read_bytes()).hexdigest()
    assert (first.version, json.loads(first.settings)["band_hz"]) == (
        tremorlab.__version__,
        [2.5, 12],
    )
    (test,) = cli("compare", table, "--measure", "frequency_hz", "--json").json["tests"]
    assert test["p"] < 0.01


def test_bad_files_are_listed_and_users_text_stays_text(cli, tmp_path):
    (tmp_path / "empty.csv").touch()
    rows = [
        {"subject": "=1+1", "recording": tremor_recording(duration_s=6)},
        {"subject": "../<b>x</b>", "recording": tremor_recording(duration_s=6)},
        {"subject": "c", "path": "empty.csv"},
        {"subject": "d", "path": "gone.csv"},
    ]
    out = tmp_path / "out" / "t.csv"
    result = cli("batch", "tremor", manifest_of(tmp_path, rows), "-o", out, "--json").json
    assert [(failure["subject"], failure["line"]) for failure in result["failed"]] == [
        ("c", 4),
        ("d", 5),
    ]
    assert "\n'=1+1," in out.read_text(encoding="utf-8")
    index = out.with_suffix(".html").read_text(encoding="utf-8")
    assert "<b>x" not in index
    assert "does not exist" in index
    links = [unquote(part.partition('"')[0]) for part in index.split('<a href="')[1:]]
    assert [(out.parent / link).resolve().is_relative_to(out.parent) for link in links] == [
        True
    ] * 2
    assert all((out.parent / link).is_file() for link in links)


def test_an_interrupted_run_resumes_and_redoes_only_what_changed(tmp_path):
    manifest, table = tremors(tmp_path, 6), tmp_path / "t.csv"

    def run(**more):
        result = run_batch("tremor", manifest, table, reports=False, jobs=1, **more)
        return result.measured, result.reused

    def interrupt(done, _):
        if done == 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run(progress=interrupt)
    assert run() == (2, 4)
    tremorlab.write(tremor_recording(9, duration_s=6), tmp_path / "0.csv")
    assert run() == (1, 5)
    assert pd.read_csv(table).frequency_hz[0] == pytest.approx(9, abs=0.15)
    assert run(settings={"band_hz": "3 11"}) == (6, 0)


def test_sensors_gather_into_trials_with_their_own_settings(cli, tmp_path):
    tests = [perform_tug(WALKERS[name], seed=1) for name in ("healthy", "slow")]
    rows = [
        {"subject": "a", "task": "tug", "side": side, "place": limb, "distance_m": 3}
        | {"recording": test.recordings[f"{side}_{limb}".strip("_")]}
        for test in tests
        for side, limb in (("", "chest"), ("left", "shank"), ("right", "shank"))
    ]
    frame = run_batch(
        "tug", manifest_of(tmp_path, rows), tmp_path / "t.csv", reports=False, jobs=1
    ).frame
    true_s = [test.phases["stand_to_sit"][1] - test.phases["sit_to_stand"][0] for test in tests]
    assert list(frame.duration_s) == pytest.approx(true_s, abs=0.7)
    assert list(frame.trial) == [1, 2]
    assert json.loads(frame.settings[0])["distance_m"] == 3
    assert len(json.loads(frame["curves.turn_yaw_rate_deg_s"][0])) == 101


def test_the_other_assessments_give_their_row_and_report(tmp_path):
    def row(assessment, rows, **more):
        manifest = manifest_of(tmp_path, [{"subject": "a"} | row for row in rows])
        result = run_batch(assessment, manifest, tmp_path / f"{assessment}.csv", jobs=1, **more)
        assert not result.failed
        (line,) = result.frame.to_dict("records")
        assert (tmp_path / line["report"]).is_file()
        return line

    back = perform_walk(WALKERS["healthy"], places=("lower_back",)).recordings["lower_back"]
    assert 80 < row("gait", [{"recording": back}], place="lower_back")["cadence_steps_min"] < 140
    hand = pnf_diagonal(repetitions=3).recordings["forearm"]
    only = {"segment_only": "yes"}
    assert row("exercise", [{"place": "forearm", "recording": hand}], settings=only)["count"] == 3
    write_log(tmp_path / "day.tlog", hours_at_home(datetime(2026, 1, 1, 9, tzinfo=UTC), 2, 50))
    assert row("monitor", [{"path": "day.tlog"}])["worn_s"] == pytest.approx(7200, abs=1)
    session = synthetic_infant(18)
    np.savez(tmp_path / "mat.npz", pressure=session.mat.pressure, rate_hz=30, cell_cm=1.47)
    rows = [
        {"place": "mat", "path": "mat.npz"},
        {"place": "toy", "recording": session.sensors["toy"]},
    ]
    line = row("infant", rows)
    assert (line["head.lift_count"], line["toy.grasp_count"]) == (1, 1)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("tremor", "-o", "t.txt"), ".parquet"),
        (("tremor", "-o", "manifest.csv"), "one of the inputs"),
        (("tremor", "-o", "t.csv", "--set", "colour=red"), "no setting colour"),
        (("tremor", "-o", "t.csv", "--set", "band_hz=wide"), "band_hz cannot be"),
        (("tug", "-o", "t.csv"), "--place"),
    ],
)
def test_bad_input_names_the_cause(cli, tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(tmp_path)
    manifest_of(tmp_path, [{"subject": "a", "recording": activities([("rest", 5)])}])
    run = cli("batch", arguments[0], "manifest.csv", *arguments[1:])
    assert run.code == 1
    assert cause in run.err


def test_each_test_in_a_file_gets_its_row_and_compare_takes_their_curves(cli, tmp_path):
    chest = perform_tug(WALKERS["healthy"], seed=1).recordings["chest"]
    acc, gyr = (np.tile(values, (2, 1)) for values in (chest.acc_m_s2, chest.gyr_rad_s))
    twice = tremorlab.Recording(np.arange(len(acc)) / chest.rate_hz, chest.rate_hz, acc, None, gyr)
    manifest = manifest_of(tmp_path, [{"subject": "a", "place": "chest", "recording": twice}])
    frame = run_batch("tug", manifest, tmp_path / "t.csv", jobs=1).frame
    assert list(frame.trial) == [1, 2]
    assert frame.duration_s[1] == pytest.approx(frame.duration_s[0], abs=0.1)
    assert "turn.start_s" not in frame
    assert cli("compare", tmp_path / "t.csv", "--json").json["curves"]


def test_a_manifests_column_hides_no_measure_and_an_absent_one_keeps_its_column(tmp_path):
    recording = activities([("rest", 10)])
    row = {"subject": "a", "worn_s": 99, "notes": "tired", "recording": recording}
    manifest = manifest_of(tmp_path, [row])
    (row,) = run_batch("monitor", manifest, tmp_path / "t.parquet", reports=False).frame.iloc
    assert (row["manifest.worn_s"], row["manifest.notes"]) == (99, "tired")
    assert row["worn_s"] == pytest.approx(10)
    assert pd.isna(row["frequency_hz"])
