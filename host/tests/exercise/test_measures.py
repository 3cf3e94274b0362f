from dataclasses import replace

import numpy as np
import pytest

from tremorlab import Gap, Recording, nonlinear
from tremorlab.errors import InputError
from tremorlab.exercise import PRESETS, ExerciseSettings, analyse_exercise, compare_sessions
from tremorlab.results import dotted
from validation._exercise_data import turned

RESULTANTS = ExerciseSettings(axes=False)


def measured(recording, bounds_s, settings=RESULTANTS):
    return analyse_exercise({"hand": recording}, settings, {"hand": bounds_s})


@pytest.mark.parametrize("degrees", [30, 200])
def test_a_raised_cosine_has_its_own_range_speed_and_lengths(curls, degrees):
    means = measured(*curls([(degrees, 4, 2)] * 3), replace(RESULTANTS, smoothing_s=0.3)).places[
        "hand"
    ]
    peak_deg_s = degrees * np.pi / 4
    assert means["duration_s"] == 4
    assert means["range_of_motion_deg"] == pytest.approx(degrees, rel=0.01)
    assert means["peak_speed_deg_s"] == pytest.approx(peak_deg_s, rel=0.02)
    assert means["likeness"] == pytest.approx(1, abs=0.001)
    assert means["gyr"]["trajectory_length_deg_s"] == pytest.approx(4 * peak_deg_s, rel=0.04)
    gravity_arc = 2 * np.radians(degrees) * 9.81
    assert means["acc"]["trajectory_length_m_s2"] == pytest.approx(gravity_arc, rel=0.03)


def test_means_and_variations_are_over_the_repetitions(curls):
    means = measured(*curls([(40, 3, 1), (60, 4, 1), (80, 5, 1)])).places["hand"]
    assert (means["duration_s"], means["duration_cv"]) == pytest.approx((4, 1 / 4))
    assert means["range_of_motion_cv"] == pytest.approx(1 / 3, abs=0.01)


def test_a_backward_repetition_is_unlike_the_others(curls):
    result = measured(*curls([(60, 3, 1)] * 4 + [(-60, 3, 1)]))
    assert result.values("hand", "likeness") == pytest.approx([1, 1, 1, 1, -1], abs=0.01)


def test_resultants_depend_on_neither_mounting_nor_rate(curls):
    recording, bounds_s = curls([(70, 4, 1)] * 2, rate_hz=25)
    other = turned(curls([(70, 4, 1)] * 2, rate_hz=200)[0], np.random.default_rng(0))
    first, second = (
        dict(dotted(measured(r, bounds_s).places["hand"]["gyr"])) for r in (recording, other)
    )
    assert first == pytest.approx(second, rel=0.05)


def test_the_thesis_preset_smooths_and_sets_its_radii_as_published(curls):
    recording, bounds_s = curls([(80, 5, 1)], rate_hz=60)
    means = measured(recording, bounds_s, PRESETS["thesis"]).places["hand"]
    window = np.exp(-0.5 * (np.arange(-25, 26) / 10) ** 2)

    def smoothed(values):
        return np.convolve(values, window / window.sum(), "same")[120:421]

    expected = nonlinear.recurrence(smoothed(recording.acc_m_s2[:, 1]), 7, 1, 0.1)
    assert means["acc"]["y"]["determinism"] == pytest.approx(expected.determinism)
    assert means["acc"]["y"]["trapping_time_s"] == pytest.approx(expected.trapping_time / 60)
    speed = np.abs(smoothed(np.degrees(recording.gyr_rad_s[:, 0])))
    expected = nonlinear.recurrence(speed, 7, 1, 100)
    rate = means["gyr"]["resultant"]["recurrence_rate"]
    assert rate == pytest.approx(expected.recurrence_rate, abs=0.002)


def test_a_target_rate_is_met_in_every_channel(curls):
    settings = ExerciseSettings(radius_by="rate", radius=0.07, norm="maximum")
    means = dotted(measured(*curls([(80, 4, 1)]), settings).places["hand"])
    rates = [value for name, value in means if name.endswith("recurrence_rate")]
    assert rates == pytest.approx([0.07] * 12, abs=0.002)


def test_a_repetition_with_a_gap_is_counted_and_not_measured(curls):
    recording, _ = curls([(80, 5, 1)] * 5)
    kept = (recording.time_s < 10.2) | (recording.time_s >= 10.8)
    channels = {name: values[kept] for name, values in recording.channels.items()}
    holed = Recording(recording.time_s[kept], 50, gaps=(Gap(10.2, 10.8),), **channels)
    result = analyse_exercise({"hand": holed}, RESULTANTS)
    ranges_deg = result.values("hand", "range_of_motion_deg")
    assert ranges_deg == pytest.approx([80, np.nan, 80, 80, 80], abs=1, nan_ok=True)
    assert "missing" in result.repetitions[1].absent["places.hand.gyr.resultant.determinism"]
    assert any("repetition 2 is counted, and not measured" in text for text in result.warnings)


def test_what_a_repetition_cannot_support_is_absent_with_its_reason(curls):
    recording, bounds_s = curls([(60, 1.5, 1)] * 2)
    result = measured(replace(recording, gyr_rad_s=None, quat=None), bounds_s)
    absent = {
        f"places.hand.{name}" for name, value in dotted(result.places["hand"]) if value is None
    }
    assert absent == set(result.absent)
    assert "gyroscope" in result.absent["places.hand.range_of_motion_deg"]
    assert "too short" in result.absent["places.hand.acc.resultant.hurst_exponent"]


def test_a_change_is_given_in_its_unit_and_in_standard_deviations(curls):
    before, after = (measured(*curls([(d + k, 3, 1) for k in (-10, 0, 10)])) for d in (50, 80))
    change = next(c for c in compare_sessions(before, after) if c.measure == "range_of_motion_deg")
    assert (change.difference, change.effect_size) == pytest.approx((30, 3), rel=0.02)
    with pytest.raises(InputError, match="share no place"):
        compare_sessions(before, replace(after, places={"forearm": after.places["hand"]}))
