"""From a path to Recordings."""

from pathlib import Path

import numpy as np
import pandas as pd

from tremorlab.errors import RecordingError
from tremorlab.recording import COLUMNS, Gap, MatRecording, Recording


def read(
    path: str | Path,
    *,
    rate_hz: float | None = None,
    acc_unit: str | None = None,
    gyr_unit: str | None = None,
    sensor: str | None = None,
) -> Recording:
    """Read one sensor's recording."""
    return read_all(path, rate_hz=rate_hz, acc_unit=acc_unit, gyr_unit=gyr_unit)[0]


def read_all(
    path: str | Path,
    *,
    rate_hz: float | None = None,
    acc_unit: str | None = None,
    gyr_unit: str | None = None,
) -> list[Recording]:
    """Read every sensor of a file."""
    try:
        frame = pd.read_csv(path)
        time_s = frame.pop("time_s").to_numpy(float)
        time_s = time_s - time_s[0]
    except (ValueError, KeyError, IndexError) as error:
        raise RecordingError(f"{path}: this is no plain CSV recording.") from error
    channels = {
        name: np.column_stack([frame.pop(column).to_numpy(float) for column in columns])
        for name, columns in COLUMNS.items()
        if columns[0] in frame
    }
    steps = np.diff(time_s)
    lost = steps > 1.5 * np.median(steps)
    step = steps[~lost].mean()
    gaps = tuple(Gap(time_s[i] + step, time_s[i + 1]) for i in np.flatnonzero(lost))
    extra = {name: column.to_numpy(float) for name, column in frame.select_dtypes("number").items()}
    rate = round(float(1 / step), 6)
    return [Recording(time_s, rate, extra=extra, gaps=gaps, source=str(path), **channels)]


def read_mat(path: str | Path) -> MatRecording:
    """Read a pressure mat's recording."""
    with np.load(path, allow_pickle=False) as file:
        pressure, rate_hz = file["pressure"], float(file["rate_hz"])
        rows_cm, columns_cm = np.broadcast_to(file["cell_cm"], 2).tolist()
    time_s = np.arange(len(pressure)) / rate_hz
    return MatRecording(time_s, rate_hz, pressure, (rows_cm, columns_cm), source=str(path))
