import numpy as np
import pytest

from tremorlab.sim.viper_kernels import DEFAULT_SCALES, GYR_COUNTS_PER_10_DEG_S, Kernels, as_blocks
from tremorlab_protocol import RATES_HZ
from validation._fusion import band_differences_db, device_bands

AXIS = np.array([1, 2, 2]) / 3


def tone(frequency_hz, rms_deg_s, rate_hz=100, duration_s=6, axis=AXIS):
    time_s = np.arange(duration_s * rate_hz) / rate_hz
    return np.outer(rms_deg_s * np.sqrt(2) * np.sin(2 * np.pi * frequency_hz * time_s + 1), axis)


@pytest.mark.parametrize("rate_hz", RATES_HZ)
@pytest.mark.parametrize("counts", GYR_COUNTS_PER_10_DEG_S)
def test_a_tone_gives_its_own_size_and_frequency(rate_hz, counts):
    for band, frequency_hz in ((0, 1.2), (0, 3.3), (1, 4.7), (1, 6.3), (2, 7.7), (2, 11.3)):
        for rms_deg_s in (0.5, 20, min(500, 200_000 / counts)):
            gyr = tone(frequency_hz, rms_deg_s, rate_hz) + np.array([15, -20, 5])
            _, rms, dominant_hz = device_bands(gyr, rate_hz, counts)
            assert np.abs(20 * np.log10(rms[:, band] / rms_deg_s)).max() < 0.2
            assert np.delete(rms, band, axis=1).max() < 0.1 * rms_deg_s
            assert dominant_hz == pytest.approx(frequency_hz, abs=0.02)


@pytest.mark.parametrize("rate_hz", RATES_HZ)
@pytest.mark.parametrize("rms_deg_s", [0.5, 500])
def test_noise_has_the_power_that_the_host_finds(rate_hz, rms_deg_s):
    gyr = np.random.default_rng(1).normal(0, rms_deg_s / np.sqrt(3), (30 * rate_hz, 3))
    gyr = np.rint(gyr * 16.4) / 16.4  # The host reads the same counts.
    assert np.abs(band_differences_db(gyr, rate_hz, least_deg_s=0)).max() < 0.2


def test_a_faint_tremor_is_measured_beside_a_large_movement():
    _, rms, dominant_hz = device_bands(tone(1.5, 500) + tone(9, 0.5, axis=(1, 0, 0)), 100)
    assert np.abs(20 * np.log10(rms[:, [0, 2]] / [500, 0.5])).max() < 0.5
    assert dominant_hz == pytest.approx(1.5, abs=0.01)


@pytest.mark.parametrize(("rate_hz", "frequency_hz"), [(100, 41), (100, 45), (200, 55), (200, 95)])
def test_vibration_does_not_fold_into_the_bands(rate_hz, frequency_hz):
    assert device_bands(tone(frequency_hz, 100, rate_hz), rate_hz)[1].max() < 1


def test_a_constant_rate_has_no_power_and_no_frequency():
    _, rms, dominant_hz = device_bands(np.full((500, 3), 37.0), 100)
    assert len(rms) == 3
    assert not rms.any()
    assert not dominant_hz.any()


@pytest.mark.parametrize("rate_hz", RATES_HZ)
def test_results_come_once_a_second_when_the_window_is_full(rate_hz):
    ends, _, _ = device_bands(tone(5, 10, rate_hz), rate_hz)
    assert ends.tolist() == [second * rate_hz for second in (3, 4, 5, 6)]


def test_nothing_from_before_a_loss_is_left_in_a_result():
    loud, faint = (
        as_blocks(np.zeros((n, 3)), np.radians(tone(5, size)[:n]))
        for n, size in ((437, 900), (600, 1))
    )
    kernels = Kernels(DEFAULT_SCALES, checked=True)
    kernels.run(loud)
    kernels.restart()
    assert (
        kernels.run(faint.copy())["rms_mdeg_s"].tolist()
        == Kernels().run(faint)["rms_mdeg_s"].tolist()
    )
    assert not faint["rms_mdeg_s"][:14].any()
