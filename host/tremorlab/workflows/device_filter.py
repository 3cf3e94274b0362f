"""Orientation by the firmware's own filter, for any recording."""

import numpy as np

from tremorlab.errors import RecordingError
from tremorlab.recording import Recording
from tremorlab.signal import quaternions
from tremorlab.signal.timebase import measured_runs, on_grid
from tremorlab.sim.viper_kernels import DEFAULT_SCALES, Kernels, as_blocks, quaternions_of
from tremorlab_protocol import RATES_HZ

_EARTH_FIELD_UT = 50.0


def device_orientation(recording: Recording, *, use_mag: bool = True) -> np.ndarray:
    """(n, 4) quaternions, one for each sample; NaN where acceleration or rate is missing."""
    rate_hz = next((r for r in RATES_HZ if recording.rate_hz < 1.05 * r), RATES_HZ[-1])
    grid = on_grid(recording, rate_hz)
    if grid.acc_m_s2 is None or grid.gyr_rad_s is None:
        raise RecordingError(f"{recording.source}: orientation needs acceleration and rate.")
    mag_ut = grid.mag if use_mag else None
    scales = {**DEFAULT_SCALES, "rate_hz": rate_hz}
    kernels = Kernels(scales)
    quat = np.full((grid.samples, 4), np.nan)
    for run in measured_runs(np.hstack([grid.acc_m_s2, grid.gyr_rad_s])):
        field = None if mag_ut is None else mag_ut[run]
        blocks = as_blocks(grid.acc_m_s2[run], grid.gyr_rad_s[run], field, scales)
        quat[run] = quaternions_of(kernels.run(blocks))
        kernels.restart()
    return quaternions.normalize(
        np.column_stack([np.interp(recording.time_s, grid.time_s, part) for part in quat.T])
    )
