"""Tremor, mobility, exercise and infant-movement measures from wearable sensors."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tremorlab.errors import RecordingError, TremorlabError

if TYPE_CHECKING:
    from tremorlab.formats import read, read_all, read_mat, write
    from tremorlab.recording import Event, Gap, MatRecording, Recording

__version__ = "0.1.0"
__all__ = [
    "Event",
    "Gap",
    "MatRecording",
    "Recording",
    "RecordingError",
    "TremorlabError",
    "read",
    "read_all",
    "read_mat",
    "write",
]

_PACKAGES = ("exercise", "infant", "mobility", "nonlinear", "stats", "tremor")


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts without NumPy."""
    if name in _PACKAGES:
        return import_module(f"tremorlab.{name}")
    if name in __all__:
        home = "recording" if name[0].isupper() else "formats"
        return getattr(import_module(f"tremorlab.{home}"), name)
    raise AttributeError(f"module 'tremorlab' has no attribute {name!r}")
