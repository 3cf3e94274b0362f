"""From a Recording to one orientation a sample."""

from typing import Literal

import numpy as np
from vqf import offlineVQF

from tremorlab.errors import RecordingError
from tremorlab.recording import Recording
from tremorlab.signal import quaternions
from tremorlab.signal.timebase import measured_runs, on_grid


def orientation(
    recording: Recording, method: Literal["offline", "ukf"] = "offline", *, use_mag: bool = True
) -> np.ndarray:
    """(n, 4) quaternions from the sensor's frame into East-North-Up, one for each sample."""
    grid = on_grid(recording)
    if grid.acc_m_s2 is None or grid.gyr_rad_s is None:
        raise RecordingError(f"{recording.source}: orientation needs acceleration and rate.")
    quat = np.full((grid.samples, 4), np.nan)
    mag = grid.mag if use_mag else None
    for run in measured_runs(np.hstack([grid.acc_m_s2, grid.gyr_rad_s])):
        field = None if mag is None else np.nan_to_num(mag[run])
        result = offlineVQF(grid.gyr_rad_s[run], grid.acc_m_s2[run], field, 1 / grid.rate_hz)
        quat[run] = result["quat6D" if mag is None else "quat9D"]
    columns = quaternions.continuous(quat).T
    return quaternions.normalize(
        np.column_stack([np.interp(recording.time_s, grid.time_s, part) for part in columns])
    )
