"""From a Recording to a file."""

from pathlib import Path

import pandas as pd

from tremorlab.files import replacing
from tremorlab.recording import COLUMNS, Recording


def write(recording: Recording, path: str | Path, to: str | None = None) -> None:
    """Write a recording as plain CSV."""
    columns = {"time_s": recording.time_s}
    for name, values in recording.channels.items():
        columns.update(zip(COLUMNS[name], values.T, strict=True))
    with replacing(Path(path)) as partial:
        pd.DataFrame({**columns, **recording.extra}).to_csv(partial, index=False)
