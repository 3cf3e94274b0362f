"""The Recording: what every format is read into and every analysis starts from."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, Any

import numpy as np

from tremorlab.errors import InputError, RecordingError

if TYPE_CHECKING:
    import pandas as pd

GRAVITY_M_S2 = 9.80665

# Each channel's field in a Recording, and its columns in plain CSV.
COLUMNS: Mapping[str, tuple[str, ...]] = {
    "acc_m_s2": tuple(f"acc_{axis}_m_s2" for axis in "xyz"),
    "free_acc_m_s2": tuple(f"free_acc_{axis}_m_s2" for axis in "xyz"),
    "gyr_rad_s": tuple(f"gyr_{axis}_rad_s" for axis in "xyz"),
    "mag_ut": tuple(f"mag_{axis}_ut" for axis in "xyz"),
    "mag_au": tuple(f"mag_{axis}_au" for axis in "xyz"),
    "quat": tuple(f"quat_{part}" for part in "wxyz"),
}

# What an Xsens gives beside these, and the columns of `extra` that hold it. Matrices go row by row.
OUTPUT_COLUMNS: Mapping[str, tuple[str, ...]] = {
    "euler": ("roll_deg", "pitch_deg", "yaw_deg"),
    "matrix": tuple(f"matrix_{row}{column}" for row in "123" for column in "123"),
    "free_acc": tuple(f"free_acc_{towards}_m_s2" for towards in ("east", "north", "up")),
    "dq": tuple(f"dq_{part}" for part in "wxyz"),
    "dv": tuple(f"dv_{axis}_m_s" for axis in "xyz"),
}

_LIMBS = ("shoulder", "upper_arm", "forearm", "wrist", "hand", "finger", "thigh", "shank", "foot")
PLACES = (
    *("chest", "lower_back", "trunk", "reference", "toy"),
    *(side + limb for limb in _LIMBS for side in ("", "left_", "right_")),
)


def check_place(text: str) -> str:
    """A body place in its standard spelling."""
    place = text.strip().lower().replace("-", "_").replace(" ", "_")
    if place not in PLACES:
        raise InputError(
            f"{text!r} is no sensor place. Use {', '.join(PLACES[:5])}, or one of "
            f"{', '.join(_LIMBS)} with an optional left_ or right_."
        )
    return place


@dataclass(frozen=True)
class Gap:
    """Lost samples: from when the first of them was due, to the next sample that exists."""

    start_s: float
    end_s: float
    cause: str = "samples missing"

    @property
    def duration_s(self) -> float:
        return self.end_s - self.start_s


@dataclass(frozen=True)
class Event:
    """Something marked in a recording, such as a button press or the start of a task."""

    time_s: float
    kind: str
    label: str = ""


@dataclass(frozen=True, eq=False)
class Recording:
    """One sensor's samples, in SI units, each at its own time.

    A lost sample has no row, and a missing value is NaN. Nothing is ever filled in.

    Attributes:
        time_s: (n,) seconds from the first sample; never falling, but maybe uneven or repeated.
        rate_hz: The sampling rate, not lowered by lost samples.
        acc_m_s2: (n, 3) acceleration with gravity: the axis that points up reads +9.81 at rest.
        free_acc_m_s2: (n, 3) acceleration without gravity, in the sensor's frame unless
            `metadata["free_acc_frame"]` is "earth", as it is for Xsens.
        gyr_rad_s: (n, 3) angular rate.
        mag_ut: (n, 3) magnetic field in microtesla.
        mag_au: (n, 3) magnetic field in normalised or unknown units, where `mag_ut` is absent.
        quat: (n, 4) w, x, y, z, turning the sensor's frame into East-North-Up.
        extra: Further (n,) columns by name, such as a toy's pressure.
        full_scale: The size at which a channel clips, by its field's name, where that is known.
        start: The clock time of the first sample; naive where the file names no zone.
        notes: What the reader inferred, such as a unit or the rate.
        warnings: What the reader found wrong.
        metadata: What else the file says of itself; plain values that JSON can hold.
    """

    time_s: np.ndarray
    rate_hz: float
    acc_m_s2: np.ndarray | None = None
    free_acc_m_s2: np.ndarray | None = None
    gyr_rad_s: np.ndarray | None = None
    mag_ut: np.ndarray | None = None
    quat: np.ndarray | None = None
    extra: Mapping[str, np.ndarray] = field(default_factory=dict)
    gaps: tuple[Gap, ...] = ()
    events: tuple[Event, ...] = ()
    full_scale: Mapping[str, float] = field(default_factory=dict)
    start: datetime | None = None
    place: str | None = None
    sensor: str | None = None
    source: str = "recording"
    format: str | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    metadata: Mapping[str, Any] = field(default_factory=dict)
    mag_au: np.ndarray | None = None

    def __post_init__(self) -> None:
        if not (np.isfinite(self.rate_hz) and self.rate_hz > 0):
            raise RecordingError(f"{self.source}: the rate must be above 0 Hz, not {self.rate_hz}.")
        for name, values in self.channels.items():
            expected = (self.samples, len(COLUMNS[name]))
            if values.shape != expected:
                raise RecordingError(
                    f"{self.source}: {name} has the shape {values.shape}, and needs {expected}."
                )

    @property
    def samples(self) -> int:
        return len(self.time_s)

    @property
    def duration_s(self) -> float:
        """From the first sample to the end of the last one's period, gaps included."""
        return float(self.time_s[-1] - self.time_s[0] + 1 / self.rate_hz) if self.samples else 0.0

    @property
    def channels(self) -> dict[str, np.ndarray]:
        """The channels that are present, by their field's name."""
        return {name: values for name in COLUMNS if (values := getattr(self, name)) is not None}

    @property
    def mag(self) -> np.ndarray | None:
        """The magnetic field in whichever unit it has, for uses that need only its direction."""
        return self.mag_au if self.mag_ut is None else self.mag_ut

    @property
    def columns(self) -> dict[str, np.ndarray]:
        """The columns of plain CSV, and then those of `extra`."""
        columns = {"time_s": self.time_s}
        for name, values in self.channels.items():
            columns.update(zip(COLUMNS[name], values.T, strict=True))
        return columns | {name: v for name, v in self.extra.items() if name not in columns}

    def to_frame(self) -> "pd.DataFrame":
        """`columns` as a DataFrame. `tremorlab.from_frame` is the way back."""
        import pandas as pd

        return pd.DataFrame(self.columns)

    def cut(self, start_s: float, end_s: float) -> "Recording":
        """The samples from `start_s` up to `end_s`, with time counted from the first of them."""
        rows = slice(*np.searchsorted(self.time_s, [start_s, end_s]))
        time_s = self.time_s[rows]
        if not len(time_s):
            raise RecordingError(f"{self.source}: no sample from {start_s:g} to {end_s:g} s.")
        zero_s, last_s = float(time_s[0]), float(time_s[-1])
        channels: dict[str, Any] = {name: values[rows] for name, values in self.channels.items()}
        return replace(
            self,
            time_s=time_s - zero_s,
            extra={name: values[rows] for name, values in self.extra.items()},
            gaps=tuple(
                replace(gap, start_s=gap.start_s - zero_s, end_s=gap.end_s - zero_s)
                for gap in self.gaps
                if zero_s < gap.end_s and gap.start_s < last_s
            ),
            events=tuple(
                replace(event, time_s=event.time_s - zero_s)
                for event in self.events
                if start_s <= event.time_s < end_s
            ),
            start=self.start and self.start + timedelta(seconds=zero_s),
            **channels,
        )


@dataclass(frozen=True, eq=False)
class MatRecording:
    """A pressure mat's frames. The fields that a Recording has too mean the same.

    Attributes:
        pressure: (frames, rows, columns) in `unit`; NaN marks a cell that does not exist.
        cell_cm: The distance between rows, and between columns.
    """

    time_s: np.ndarray
    rate_hz: float
    pressure: np.ndarray
    cell_cm: tuple[float, float]
    unit: str | None = None
    gaps: tuple[Gap, ...] = ()
    start: datetime | None = None
    source: str = "mat"
    format: str | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
