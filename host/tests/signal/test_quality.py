import numpy as np
import pytest

from tremorlab.recording import Recording
from tremorlab.signal.quality import assess

T = np.arange(2000) / 100
NOISE = np.random.default_rng(0).normal(0, 0.01, (2000, 3))


def tremor(frequency_hz=5.3, size=3.0):
    return size * np.outer(np.sin(2 * np.pi * frequency_hz * T), [1.0, 0.4, 0.2])


def judged(gyr, **fields):
    return assess(Recording(T, 100, gyr_rad_s=gyr, **fields))


@pytest.mark.parametrize("limit", [1.5, np.radians(125), 2.6])
@pytest.mark.parametrize("gyr", [tremor() + NOISE, tremor(), tremor(5.0)])
def test_clipping_is_found_without_a_known_range(gyr, limit):
    quality = judged(gyr.clip(-limit, limit))

    assert quality.clipped_samples == pytest.approx((np.abs(gyr) >= limit).sum(), rel=0.1)
    assert "Clipping" in quality.warnings[0]


def test_one_knock_on_a_usual_range_is_clipping():
    gyr = tremor(size=1.0) + NOISE
    gyr[700:703, 1] = np.radians(500)

    assert judged(gyr).clipped_samples == 3


def test_one_impact_on_the_last_count_is_clipping():
    acc = tremor() + NOISE
    acc[700, 2] = -8 * 9.80665 * 32767 / 32768

    assert assess(Recording(T, 100, acc)).clipped_samples == 1


def test_clipping_shows_through_a_calibration():
    gyr = (tremor(size=7.0) + NOISE).clip(-4.36, 4.36) @ (np.eye(3) + 0.004)

    assert judged(gyr).clipped_samples > 1000


@pytest.mark.parametrize(
    "gyr",
    [
        tremor(10.0, 2.0) + NOISE,
        tremor(5.0, np.radians(250)),
        tremor(0.2, np.radians(250)) + NOISE,
        (tremor(0.5) + NOISE).round(2),
        np.repeat((tremor() + NOISE)[::4], 4, axis=0),
        (NOISE / 3 + 0.08).round(2),
        np.tanh(tremor(0.1, 40.0)),
    ],
    ids=["periodic", "at a range", "slow", "coarse", "held", "coarse rest", "eases into plateaus"],
)
def test_sound_signals_raise_no_alarm(gyr):
    assert judged(gyr).warnings == ()


def test_constant_stuck_and_missing_are_each_named():
    gyr = tremor() + NOISE
    gyr[:, 0] = 0
    gyr[1200:, 1] = gyr[1200, 1]
    gyr[5:8, 2] = np.nan

    quality = judged(gyr)

    assert quality.constant_channels == ("gyr_x_rad_s", "gyr_y_rad_s")
    assert quality.missing_values == 3
    assert "from 12.0 to 20.0 s: gyr_y_rad_s" in quality.warnings[-1]


def test_a_known_range_counts_a_single_sample():
    gyr = tremor() + NOISE
    gyr[9, 0] = -7.0

    assert judged(gyr, full_scale={"gyr_rad_s": 7.0}).clipped_samples == 1
