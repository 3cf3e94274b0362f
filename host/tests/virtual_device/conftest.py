import numpy as np
import pytest

from tremorlab.recording import Recording
from tremorlab.sim import why_unavailable


@pytest.fixture
def need():
    """Skip the test unless this runtime can run here."""

    def check(runtime):
        if reason := why_unavailable(runtime):
            pytest.skip(reason)

    return check


@pytest.fixture
def counted():
    """A recording of whole counts at 8 g and 2000 deg/s, and these counts. No two rows agree."""

    def make(samples, **more):
        counts = np.random.default_rng(samples).integers(-3000, 3000, (samples, 6))
        counts[:, 0] = np.arange(samples)
        recording = Recording(
            np.arange(samples) / 100,
            100.0,
            acc_m_s2=counts[:, :3] / 4096 * 9.80665,
            gyr_rad_s=np.radians(counts[:, 3:] / 16.4),
            **more,
        )
        return recording, counts

    return make


@pytest.fixture
def counts_of():
    def convert(log):
        return np.rint(np.hstack([log.acc_m_s2 / 9.80665 * 4096, np.degrees(log.gyr_rad_s) * 16.4]))

    return convert
