"""A magnetometer's sweep as people save it: three columns x, y and z, with no time and no unit."""

from pathlib import Path

import numpy as np

from tremorlab.errors import RecordingError
from tremorlab.formats.sheet import read_sheet
from tremorlab.formats.source import Source, Unreadable, naming


def read_sweep(path: Path) -> np.ndarray:
    """(n, 3) readings."""
    with naming(path, RecordingError):
        sheet = read_sheet(Source.of_file(path))
        columns = [c for c in sheet.columns if c.dtype.kind == "f" and np.isfinite(c).any()]
        if len(columns) != 3:
            raise Unreadable("a sweep has the three columns x, y and z, and no others.")
    return np.column_stack(columns)
