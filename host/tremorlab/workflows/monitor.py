"""A diary from a file or a folder, read an hour at a time where the format allows."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from tremorlab.formats import log, read
from tremorlab.tremor.home import Diary, DiarySettings, Part, keep_diary


def monitor(path: str | Path, settings: DiarySettings | None = None, **reading: Any) -> Diary:
    """`reading` is what `tremorlab.read` takes, for a file that is no log."""
    path = Path(path).expanduser()
    return keep_diary(_parts(path) if log.is_log(path) else read(path, **reading), settings)


def _parts(path: Path) -> Iterator[Part]:
    boot_id = None
    for chunk in log.read_chunks(path, channels=("acc_m_s2", "gyr_rad_s")):
        before, boot_id = boot_id, chunk.recording.metadata["boot_id"]
        yield Part(chunk.offset_s, chunk.recording, unplaced=boot_id != before)
