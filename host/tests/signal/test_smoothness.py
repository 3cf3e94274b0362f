import numpy as np
import pytest
from scipy.integrate import quad

from tremorlab.signal.smoothness import spectral_arc_length


def bell(time_s, middle_s=0.0, width_s=0.3):
    return np.exp(-0.5 * ((time_s - middle_s) / width_s) ** 2)


@pytest.mark.parametrize(("rate_hz", "width_s", "size"), [(100, 0.3, 1), (25, 0.8, 40)])
def test_a_gaussian_speed_has_the_arc_of_a_gaussian(rate_hz, width_s, size):
    cut = np.sqrt(-2 * np.log(0.05))
    arc, _ = quad(lambda u: np.hypot(1, cut**2 * u * np.exp(-((cut * u) ** 2) / 2)), 0, 1)
    speed = size * bell(np.arange(-5, 5, 1 / rate_hz), width_s=width_s)
    assert spectral_arc_length(speed, rate_hz) == pytest.approx(-arc, abs=0.005)


def test_each_further_submovement_is_less_smooth():
    time_s = np.arange(-2, 8, 0.01)
    values = [
        spectral_arc_length(sum(bell(time_s, 1.5 * k) for k in range(parts)), 100)
        for parts in (1, 2, 4)
    ]
    assert values[0] > values[1] > values[2]


@pytest.mark.parametrize("speed", [np.ones(3), np.zeros(50), np.r_[np.ones(50), np.nan]])
def test_a_short_still_or_broken_speed_has_no_smoothness(speed):
    assert spectral_arc_length(speed, 100) is None
