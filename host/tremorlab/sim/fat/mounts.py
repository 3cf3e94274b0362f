"""MicroPython's `os`, `vfs` and `open`, over FAT volumes."""

import errno
import posixpath
from collections.abc import Iterator

from tremorlab.sim.fat.file import File
from tremorlab.sim.fat.volume import BlockDevice, Entry, Volume, failure

OS_FUNCTIONS = ("ilistdir", "listdir", "stat", "statvfs", "mkdir", "rmdir", "remove", "rename")
_FOLDER_MODE, _FILE_MODE = 0x4000, 0x8000


class VfsFat:
    """A device with no FAT on it is refused only when it is mounted."""

    def __init__(self, device: BlockDevice) -> None:
        self.volume: Volume | None = None
        try:
            self.volume = Volume(device)
        except OSError as error:
            if error.errno != errno.ENODEV:
                raise


class Mounts:
    """The working folder is always the root."""

    def __init__(self, root: BlockDevice) -> None:
        self._root = Volume(root)
        self._mounted: dict[str, Volume] = {}

    def mount(self, filesystem: VfsFat, point: str) -> None:
        if filesystem.volume is None:
            raise failure(errno.ENODEV)
        if point.strip("/") in self._mounted:
            raise failure(errno.EPERM)
        self._mounted[point.strip("/")] = filesystem.volume

    def umount(self, point: str) -> None:
        if self._mounted.pop(point.strip("/"), None) is None:
            raise failure(errno.EINVAL)

    def open(self, path: str, mode: str = "r") -> File:
        return File(*self._resolve(path), mode)

    def ilistdir(self, path: str = "") -> Iterator[tuple[str, int, int, int]]:
        volume, inner = self._resolve(path)
        return ((e.name, _mode(e), 0, e.size) for e in volume.entries(volume.find(inner)))

    def listdir(self, path: str = "") -> list[str]:
        return [name for name, *_ in self.ilistdir(path)]

    def stat(self, path: str) -> tuple[int, ...]:
        volume, inner = self._resolve(path)
        entry = volume.find(inner)
        return _mode(entry), 0, 0, 0, 0, 0, entry.size, 0, 0, 0

    def statvfs(self, path: str) -> tuple[int, ...]:
        volume, _ = self._resolve(path)
        size, free = volume.geometry.cluster_bytes, volume.free_clusters()
        return size, size, volume.geometry.clusters, free, free, 0, 0, 0, 0, 255

    def mkdir(self, path: str) -> None:
        Volume.make_folder(*self._resolve(path))

    def remove(self, path: str) -> None:
        Volume.remove(*self._resolve(path))

    rmdir = remove

    def rename(self, path: str, new_path: str) -> None:
        (volume, inner), (new_volume, new_inner) = self._resolve(path), self._resolve(new_path)
        if volume is not new_volume:
            raise failure(errno.EPERM)
        volume.rename(inner, new_inner)

    def _resolve(self, path: str) -> tuple[Volume, str]:
        point, _, inner = path.lstrip("/").partition("/")
        volume, inner = (
            (self._mounted[point], inner) if point in self._mounted else (self._root, path)
        )
        return volume, posixpath.normpath(f"/{inner}")


def _mode(entry: Entry) -> int:
    return _FOLDER_MODE if entry.is_folder else _FILE_MODE
