"""Manifests: which recording belongs to which person, group, task and side."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from tremorlab.errors import InputError
from tremorlab.formats.table import read_table

_FIELDS = ("subject", "group", "task", "side", "place", "path")
_SIDES = {"l": "left", "r": "right"}


@dataclass(frozen=True)
class ManifestRow:
    """One recording of a manifest. A cell that is empty or absent is "".

    Attributes:
        path: What `read` takes, with any #SENSOR ending.
        line: The row's line in the manifest, from 1.
        extra: The further columns as text, by their names in lower case.
        problem: Why the file cannot be opened, naming the manifest and line; None when it can.
    """

    subject: str
    group: str
    task: str
    side: str
    path: Path
    line: int = 0
    place: str = ""
    extra: Mapping[str, str] = field(default_factory=dict)
    problem: str | None = None


def read_manifest(
    path: str | Path, *, require: Collection[str] = (), missing_ok: bool = False
) -> list[ManifestRow]:
    """Read a manifest. `subject`, `path` and the columns in `require` must be filled in.

    A file that does not exist is refused, or with `missing_ok` becomes its row's `problem`.
    """
    path = Path(path)
    frame = read_table(path, text=True).fillna("")
    frame.columns = [re.sub(r"\s+", "_", name.strip().lower()) for name in frame.columns]
    needed = ("subject", *require, "path")
    if absent := [name for name in needed if name not in frame]:
        raise InputError(
            f"{path}: the manifest has no column {' or '.join(absent)}. Its header needs "
            f"{', '.join(needed)}, and has {', '.join(frame.columns[:12])}."
        )
    if frame.empty:
        raise InputError(f"{path}: the manifest has no rows. Add one row for each recording.")
    rows = [
        _row(path, int(line), cells, needed)
        for line, cells in zip(frame.index, frame.to_dict("records"), strict=True)
    ]
    problems = [row.problem for row in rows if row.problem]
    if problems and not missing_ok:
        more = f" {len(problems) - 1} more rows name missing files." if problems[1:] else ""
        raise InputError(problems[0] + more)
    return rows


def _row(manifest: Path, line: int, cells: dict[str, str], needed: Collection[str]) -> ManifestRow:
    if empty := [name for name in needed if not cells[name]]:
        raise InputError(f"{manifest}, line {line}: {empty[0]} is empty. Fill it in.")
    subject, group, task, side, place, file = (cells.pop(name, "") for name in _FIELDS)
    path = manifest.parent / Path(file).expanduser()
    if not _exists(path):
        path = manifest.parent / file.replace("\\", "/")
    problem = None
    if not _exists(path):
        problem = (
            f"{manifest}, line {line}: the file {path} does not exist. "
            "Correct the path, which counts from the manifest's folder, or remove the row."
        )
    side = _SIDES.get(side.lower(), side.lower())
    return ManifestRow(subject, group, task, side, path, line, place, cells, problem)


def _exists(path: Path) -> bool:
    return path.exists() or Path(str(path).rpartition("#")[0] or path).exists()
