import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tremorlab.errors import RecordingError
from tremorlab.recording import Gap, Recording
from tremorlab.sim.movement import ACC, EARTH_FIELD_UT, GYR, MAG, Movement

UP_M_S2 = np.array([0, 0, 9.80665])


def sine(time_s, frequency_hz=6.0):
    return np.outer(np.sin(2 * np.pi * frequency_hz * time_s + 1), [1.0, -2.0, 0.5])


def coning(time_s):
    """A turn about a moving axis: its orientation, and the exact angular rate in the sensor."""
    yaw, roll = 1.5 * time_s, 0.6 * np.sin(2 * np.pi * 2 * time_s)
    roll_rate = 0.6 * 2 * np.pi * 2 * np.cos(2 * np.pi * 2 * time_s)
    rate = np.column_stack([roll_rate, 1.5 * np.sin(roll), 1.5 * np.cos(roll)])
    return Rotation.from_euler("ZX", np.column_stack([yaw, roll])), rate


@pytest.mark.parametrize("rate_hz", [32.0, 50.0, 60.0, 100.0, 128.0, 285.714, 1000.0])
def test_a_sine_at_any_rate_is_the_same_sine_at_100_hz(rate_hz):
    time_s = np.arange(round(4 * rate_hz)) / rate_hz
    movement = Movement(Recording(time_s, rate_hz, gyr_rad_s=sine(time_s)))
    wanted_s = np.arange(0, movement.duration_s, 0.01)

    error = np.abs(movement.at(wanted_s, 100)[:, GYR] - sine(wanted_s))

    assert movement.duration_s == pytest.approx(time_s[-1])
    assert error[20:-20].max() < 0.002
    assert error[0].max() < 1e-9


def test_what_is_too_fast_for_the_device_does_not_come_back_as_tremor():
    time_s = np.arange(4000) / 1000
    movement = Movement(Recording(time_s, 1000.0, gyr_rad_s=sine(time_s, 95.0)))

    assert np.abs(movement.at(np.arange(50, 350) / 100, 100)[:, GYR]).max() < 0.001


def test_uneven_and_repeated_times_are_followed():
    time_s = np.cumsum(np.random.default_rng(0).uniform(0.006, 0.014, 400))
    time_s = np.insert(time_s - time_s[0], 100, time_s[100] - time_s[0])
    movement = Movement(Recording(time_s, 100.0, gyr_rad_s=sine(time_s)))
    wanted_s = np.arange(0, time_s[-1], 0.01)

    assert np.abs(movement.at(wanted_s, 100)[:, GYR] - sine(wanted_s)).max() < 0.005


def test_gravity_and_the_field_turn_as_the_gyroscope_says():
    time_s = np.arange(3000) / 100
    turned, rate = coning(time_s)
    free = sine(time_s)

    felt = Movement(Recording(time_s, 100.0, free_acc_m_s2=free, gyr_rad_s=rate)).at(time_s)

    np.testing.assert_allclose(felt[:, ACC], turned.inv().apply(UP_M_S2) + free, atol=0.002)
    np.testing.assert_allclose(felt[:, MAG], turned.inv().apply(EARTH_FIELD_UT), atol=0.01)


def test_a_field_that_is_added_keeps_its_angle_to_measured_gravity():
    time_s = np.arange(6000) / 100
    turned, rate = coning(time_s)
    acc = (Rotation.from_euler("x", 70, degrees=True) * turned).inv().apply(UP_M_S2)
    biased = rate + np.radians([0.5, -0.5, 0.3])

    felt = Movement(Recording(time_s, 100.0, acc_m_s2=acc, gyr_rad_s=biased)).at(time_s)

    np.testing.assert_allclose(felt[:, ACC], acc, atol=1e-9)
    upward_ut = np.sum(felt[:, MAG] * acc, axis=1) / 9.80665
    np.testing.assert_allclose(upward_ut, EARTH_FIELD_UT[2], atol=1.0)


def test_an_orientation_alone_gives_all_three_sensors():
    time_s = np.arange(500) / 100
    turned, rate = coning(time_s)
    quat = turned.as_quat(scalar_first=True) * np.where(np.arange(500) % 7, 1, -1)[:, None]

    felt = Movement(Recording(time_s, 100.0, quat=quat)).at(time_s)

    np.testing.assert_allclose(felt[:, GYR], rate, atol=0.002)
    np.testing.assert_allclose(felt[:, ACC], turned.inv().apply(UP_M_S2), atol=1e-6)


def test_a_gap_and_missing_values_are_crossed_straight_and_warned_of():
    time_s = np.delete(np.arange(400) / 100, slice(100, 200))
    gyr = sine(time_s)
    gyr[250] = np.nan

    movement = Movement(Recording(time_s, 100.0, gyr_rad_s=gyr, gaps=(Gap(1.0, 2.0),)))

    middle = movement.at(np.array([1.495]))[0, GYR]
    np.testing.assert_allclose(middle, (gyr[99] + gyr[100]) / 2, atol=1e-6)
    assert ["missing values" in movement.warnings[0], "gaps" in movement.warnings[1]] == [True] * 2


def test_after_its_end_it_lies_still_or_repeats():
    time_s = np.arange(100) / 100
    recording = Recording(time_s, 100.0, gyr_rad_s=sine(time_s, 5.5))

    assert not Movement(recording).at(time_s + 1)[:, GYR].any()
    repeated = Movement(recording, loop=True).at(time_s + 3)[:, GYR]
    np.testing.assert_allclose(repeated, recording.gyr_rad_s, atol=1e-9)


@pytest.mark.parametrize(
    ("samples", "channels", "cause"),
    [
        (0, {"gyr_rad_s": np.zeros((0, 3))}, "under two samples"),
        (1, {"gyr_rad_s": np.zeros((1, 3))}, "under two samples"),
        (9, {"gyr_rad_s": np.full((9, 3), np.nan)}, "no measured value"),
    ],
)
def test_a_recording_with_nothing_to_play_is_refused(samples, channels, cause):
    with pytest.raises(RecordingError, match=cause):
        Movement(Recording(np.arange(samples) / 100, 100.0, **channels))
