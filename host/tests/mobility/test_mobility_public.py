import json

import numpy as np
import pandas as pd
import pytest

from tremorlab.mobility.trials import PHASES


@pytest.mark.parametrize("name", ["s02_03", "s09_07", "s21_05"])
def test_a_phone_in_a_pocket_agrees_with_the_video(cli, public_data, name):
    path = public_data("tug_thigh_wrist") / name[:3] / f"{name}_sp.csv.gz"
    table = pd.read_csv(path)
    moving_ms = table.timestamp[table.label != "SEATED"]

    found = cli("tug", "--sensor", f"thigh={path}", "--json").json

    assert tuple(phase["name"] for phase in found["phases"]) == PHASES
    assert found["duration_s"] == pytest.approx(np.ptp(moving_ms) / 1000, abs=0.7)


@pytest.mark.parametrize("endings", [{"left_foot": "lf", "right_foot": "rf"}, {"lower_back": "lb"}])
def test_labelled_contacts_are_found_with_their_side(cli, public_data, endings):
    folder = public_data("gait_uturn")
    labels = json.loads((folder / "5-4.json").read_text())
    sensors = [f"--sensor={place}={folder}/5-4_{end}.txt.gz" for place, end in endings.items()]

    found = cli("gait", *sensors, "--json").json

    for side in ("left", "right"):
        true_s = np.array(labels[f"{side.title()}FootEvents"])[:, 1] / 100
        found_s = [s["initial_contact_s"] for s in found["strides"] if s["side"] == side]
        assert np.quantile(np.abs(np.subtract.outer(true_s, found_s)).min(axis=1), 0.8) < 0.06
    assert found["turns"][0]["start_s"] == pytest.approx(
        labels["UTurnBoundaries"][0] / 100, abs=0.5
    )


def test_the_five_sensor_test_has_six_phases(cli, public_data):
    files = sorted(public_data("tug_five_sensors").glob("*.csv"))
    places = ("left_shank", "left_wrist", "right_shank", "right_wrist", "lower_back")
    sensors = [f"--sensor={place}={file}" for place, file in zip(places, files, strict=True)]

    found = cli("tug", *sensors, "--rate", "100", "--json").json

    assert tuple(phase["name"] for phase in found["phases"]) == PHASES
    assert set(found["sensors"]) == set(places)


@pytest.mark.parametrize("name", ["s09_07", "s15_07", "s23_01"])
def test_half_a_rise_is_kept_although_the_phone_slipped(cli, public_data, name, tmp_path):
    table = pd.read_csv(public_data("tug_thigh_wrist") / name[:3] / f"{name}_sp.csv.gz")
    middle_ms = table.timestamp[table.label == "STANDING_UP"].median()
    table[table.timestamp >= middle_ms].to_csv(tmp_path / "cut.csv", index=False)

    found = cli("tug", "--sensor", f"thigh={tmp_path / 'cut.csv'}", "--json").json

    assert tuple(phase["name"] for phase in found["phases"]) == PHASES
    assert found["phases"][0]["cut"]


def test_a_back_named_as_a_foot_is_doubted(cli, public_data):
    path = public_data("gait_uturn") / "5-4_lb.txt.gz"

    found = cli("gait", "--sensor", f"left_foot={path}", "--json").json

    assert any("hardly travels" in warning for warning in found["warnings"])
