"""What `batch` needs of each assessment. Each is imported only when it is run."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from importlib import import_module
from typing import Any

from tremorlab.errors import InputError
from tremorlab.formats import read, read_mat
from tremorlab.formats.manifest import ManifestRow
from tremorlab.recording import Recording, check_place
from tremorlab.workflows.cohort import Reading, recordings_of

MATS = ("mat", "unloaded")

# One result, with the labels that its file adds to the manifest's.
Found = tuple[dict[str, str], Any]
Rows = tuple[ManifestRow, ...]


@dataclass(frozen=True)
class Assessment:
    """`settings` and `report` are a module under tremorlab, and a name in it.

    Attributes:
        by_place: Rows with different places are the sensors of one trial.
    """

    settings: str
    report: str
    analyse: Callable[[Rows, Any, Reading], Iterator[Found]]
    by_place: bool = True


def load(name: str) -> Any:
    module, _, attribute = name.rpartition(".")
    return getattr(import_module(f"tremorlab.{module}"), attribute)


def _tremor(rows: Rows, settings: Any, reading: Reading) -> Iterator[Found]:
    from tremorlab.tremor import analyse_tremor

    for task, side, recording in recordings_of(rows[0], reading):
        yield {"task": task, "side": side}, analyse_tremor(recording, settings)


def _monitor(rows: Rows, settings: Any, reading: Reading) -> Iterator[Found]:
    from tremorlab.workflows.monitor import monitor

    yield {}, monitor(rows[0].path, settings, **asdict(reading))


def _tug(rows: Rows, settings: Any, reading: Reading) -> Iterator[Found]:
    from tremorlab.mobility import analyse_tug

    yield {}, analyse_tug(_sensors(rows, reading), settings)


def _gait(rows: Rows, settings: Any, reading: Reading) -> Iterator[Found]:
    from tremorlab.mobility import analyse_gait

    yield {}, analyse_gait(_sensors(rows, reading), settings)


def _exercise(rows: Rows, settings: Any, reading: Reading) -> Iterator[Found]:
    from tremorlab.exercise import analyse_exercise

    yield {}, analyse_exercise(_sensors(rows, reading), settings)


def _infant(rows: Rows, settings: Any, reading: Reading) -> Iterator[Found]:
    from tremorlab.infant import analyse_infant

    mats = {row.place: read_mat(row.path) for row in rows if row.place in MATS}
    sensors = _sensors(tuple(row for row in rows if row.place not in MATS), reading)
    yield {}, analyse_infant(mats.get("mat"), sensors, settings, mats.get("unloaded"))


def _sensors(rows: Rows, reading: Reading) -> dict[str, Recording]:
    sensors = {}
    for row in rows:
        recording = read(row.path, **asdict(reading), place=row.place or None)
        if not (place := row.place or recording.place):
            raise InputError(
                f"{row.path}: where was this sensor worn? Add a column place, or give --place."
            )
        sensors[check_place(place)] = recording
    return sensors


ASSESSMENTS = {
    "tremor": Assessment("tremor.TremorSettings", "report.tremor.tremor_report", _tremor, False),
    "monitor": Assessment(
        "tremor.home.DiarySettings", "report.diary.diary_report", _monitor, False
    ),
    "tug": Assessment("mobility.TugSettings", "report.tug.tug_report", _tug),
    "gait": Assessment("mobility.GaitSettings", "report.gait.gait_report", _gait),
    "exercise": Assessment(
        "exercise.ExerciseSettings", "report.exercise.exercise_report", _exercise
    ),
    "infant": Assessment("infant.InfantSettings", "report.infant.infant_report", _infant),
}
