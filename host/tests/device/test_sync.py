from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tremorlab.errors import RecordingError
from tremorlab.recording import GRAVITY_M_S2, Recording
from tremorlab.signal.sync import align

NOON = datetime(2026, 1, 5, 12, tzinfo=UTC)


def tap(true_s, at_s):
    return 30 * np.exp(-(((true_s - at_s) / 0.012) ** 2))


def shake(true_s, at_s):
    return 8 * np.exp(-(((true_s - at_s) / 0.4) ** 2)) * np.sin(2 * np.pi * 4 * (true_s - at_s))


def sensor(movement, *, late_s=0.0, ppm=0.0, seed=0, duration_s=300):
    """A sensor at any angle, whose clock says NOON when it is `late_s` past and loses `ppm`."""
    time_s = np.arange(0, duration_s, 0.01)
    up_m_s2 = GRAVITY_M_S2 + movement(late_s + time_s * (1 + ppm / 1e6))
    acc = np.outer(up_m_s2, Rotation.random(random_state=seed).apply([0, 0, 1]))
    acc += np.random.default_rng(seed).normal(0, 0.05, acc.shape)
    return Recording(time_s, 100.0, acc_m_s2=acc, start=NOON)


@pytest.mark.parametrize("gesture", [tap, shake])
@pytest.mark.parametrize("late_s", [-0.613, 0.004, 0.237])
def test_one_gesture_gives_the_offset(gesture, late_s):
    def movement(true_s):
        return gesture(true_s, 10.003)

    result = align({"a": sensor(movement), "b": sensor(movement, late_s=late_s, seed=1)})

    assert (result.recordings["b"].start - NOON).total_seconds() == pytest.approx(late_s, abs=0.002)
    assert result.corrections["b"].drift_ppm is None


def test_two_gestures_give_the_drift_too():
    def movement(true_s):
        return shake(true_s, 10) + shake(true_s, 290)

    result = align({"a": sensor(movement), "b": sensor(movement, late_s=0.1, ppm=100, seed=1)})

    assert result.corrections["b"].drift_ppm == pytest.approx(100, abs=5)
    assert result.recordings["b"].time_s[-1] == pytest.approx(299.99 * 1.0001, abs=0.002)


def test_two_legs_walking_in_turn_are_no_gesture():
    def leg(first_s):
        return lambda true_s: sum(tap(true_s, first_s + 1.1 * step) for step in range(20))

    result = align({"left": sensor(leg(10)), "right": sensor(leg(10.55), seed=1)})

    assert result.recordings["right"].start == NOON
    assert "no tap or shake" in result.absent["right"]


def test_unlike_movements_at_one_time_are_no_gesture():
    result = align({"a": sensor(lambda t: tap(t, 10)), "b": sensor(lambda t: shake(t, 10), seed=1)})

    assert not result.corrections


def test_a_recording_with_no_clock_is_refused():
    still = sensor(np.zeros_like, duration_s=5)

    with pytest.raises(RecordingError, match="needs a clock time"):
        align({"a": still, "b": replace(still, start=None)})
