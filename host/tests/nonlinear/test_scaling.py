import numpy as np
import pytest

from tremorlab import nonlinear
from validation._series import fractional_noise


@pytest.mark.parametrize("hurst", [0.2, 0.3, 0.5, 0.7, 0.9])
@pytest.mark.parametrize(
    ("measure", "bias"), [(nonlinear.dfa_exponent, 0.02), (nonlinear.hurst_exponent, 0.03)]
)
def test_the_exponent_of_fractional_noise_is_recovered(measure, bias, hurst):
    rng = np.random.default_rng(0)
    found = [measure(fractional_noise(4096, hurst, rng)) for _ in range(20)]
    assert np.mean(found) == pytest.approx(hurst, abs=bias)


def test_dfa_is_not_clipped_at_one():
    walk = np.random.default_rng(0).normal(size=20_000).cumsum()
    assert nonlinear.dfa_exponent(walk) == pytest.approx(1.5, abs=0.05)
    assert nonlinear.dfa_exponent(np.arange(2000.0)) == pytest.approx(2, abs=0.02)
