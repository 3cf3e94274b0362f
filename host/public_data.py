"""Where the public recordings are. They are no part of the project, and are read in place."""

import os
from pathlib import Path

_BESIDE_CHECKOUT = Path(__file__).resolve().parents[2] / "shared" / "data"


class DataAbsent(Exception):
    """Something from outside the project is not here, so its test or figure is skipped."""


def data_set(name: str) -> Path:
    folder = Path(os.environ.get("TREMORLAB_DATA", _BESIDE_CHECKOUT)) / name
    if not folder.exists():
        raise DataAbsent(f"the public data set {name} is absent (see docs/validation.md)")
    return folder
