import pytest

from tremorlab.device import Wearable, set_clocks
from tremorlab.sim import Setup, VirtualDevice
from validation._two_clocks import Jittery, misalignments_ms


def test_clocks_100_ppm_apart_are_aligned():
    """Left alone they would part by 30 ms in this time. The validation runs the whole hour."""
    set_once_ms, set_twice_ms = misalignments_ms(duration_s=300, measure_s=20)

    assert set_once_ms < 4
    assert set_twice_ms < 4


def test_a_watch_too_short_to_tell_gives_no_drift():
    with VirtualDevice(setup=Setup(mcu_clock_ppm=40)) as device:
        device.run_for(2)

        (clock,) = set_clocks([Wearable(Jittery(device, seed=0))], measure_s=0.5)

    assert clock.drift_ppm is None


def test_a_later_setting_learns_the_drift_from_the_earlier():
    with VirtualDevice(setup=Setup(mcu_clock_ppm=40, settings={"autostart": False})) as device:
        wearable = Wearable(device.port())
        (first,) = set_clocks([wearable])
        device.run_for(1200)
        (second,) = set_clocks([wearable])

    assert first.drift_ppm is None
    assert second.drift_ppm == pytest.approx(40, abs=1)
