"""The one table reader."""

from collections.abc import Collection
from pathlib import Path

import pandas as pd


def read_table(path: str | Path, *, text: Collection[str] | bool = ("subject",)) -> pd.DataFrame:
    """Read a table. The index is each row's line number; columns named in `text` stay text."""
    frame = pd.read_csv(path, dtype=str if text is True else dict.fromkeys(text or (), str))
    frame.index += 2
    return frame
