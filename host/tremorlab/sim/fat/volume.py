"""A FAT32 volume on a block device: its one cached sector, its clusters and its folders."""

import errno
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Protocol

from tremorlab.sim.fat import layout
from tremorlab.sim.fat.layout import DELETED, END_OF_CHAIN, ENTRY_BYTES, FOLDER, SECTOR_BYTES

Place = tuple[int, int]  # A sector, and an offset in it.
_UNKNOWN = 0xFFFFFFFF


class BlockDevice(Protocol):
    """As MicroPython defines it: a failure is an exception, or a result other than None and 0."""

    def readblocks(self, block: int, buffer: bytearray, /) -> Any: ...

    def writeblocks(self, block: int, buffer: bytearray, /) -> Any: ...


def failure(number: int) -> OSError:
    """An OSError as MicroPython raises it: never a subclass, and with the number alone."""
    error = OSError(number)
    error.errno = number
    return error


@dataclass(frozen=True)
class Entry:
    """A file or folder. `places` holds its directory entries, of which `short` is the last."""

    name: str
    short: bytes
    places: tuple[Place, ...]

    @property
    def is_folder(self) -> bool:
        return bool(self.short[11] & FOLDER)

    @property
    def cluster(self) -> int:
        return int.from_bytes(self.short[26:28] + self.short[20:22], "little")

    @property
    def size(self) -> int:
        return int.from_bytes(self.short[28:], "little")


class Volume:
    """Raises OSError(ENODEV) for a device that holds no FAT32."""

    def __init__(self, device: BlockDevice) -> None:
        self._device = device
        self._window = bytearray(SECTOR_BYTES)
        self._window_sector: int | None = None
        self._is_dirty = self._info_is_dirty = False
        geometry = layout.parse_boot_sector(bytes(self.sector(0)), 0)
        if not geometry and (start := layout.first_partition(bytes(self._window))):
            geometry = layout.parse_boot_sector(bytes(self.sector(start)), start)
        if not geometry:
            raise failure(errno.ENODEV)
        self.geometry = geometry
        info = self.sector(geometry.info_sector)
        self._free, self._last_allocated = struct.unpack_from("<II", info, layout.FREE_COUNT_AT)

    def sector(self, number: int, to_change: bool = False) -> bytearray:
        """The cached sector, which is written back when another is needed."""
        if number != self._window_sector:
            self._write_back()
            self._window_sector = None
            self.read(number, self._window)
            self._window_sector = number
        self._is_dirty |= to_change
        return self._window

    def read(self, first: int, buffer: bytearray) -> None:
        """Read whole sectors past the cache."""
        if self._device.readblocks(first, buffer):
            raise failure(errno.EIO)
        if self._is_dirty and (cached := self._cached_part(first, buffer)):
            buffer[cached] = self._window

    def write(self, first: int, buffer: bytearray) -> None:
        """Write whole sectors past the cache."""
        if self._device.writeblocks(first, buffer):
            raise failure(errno.EIO)
        if cached := self._cached_part(first, buffer):
            self._window[:] = buffer[cached]
            self._is_dirty = False

    def sync(self) -> None:
        self._write_back()
        if self._info_is_dirty:
            info = self.sector(self.geometry.info_sector, to_change=True)
            struct.pack_into("<II", info, layout.FREE_COUNT_AT, self._free, self._last_allocated)
            self._write_back()
            self._info_is_dirty = False

    def free_clusters(self) -> int:
        if self._free > self.geometry.clusters:
            self._free = sum(not self._link(2 + at) for at in range(self.geometry.clusters))
            self._info_is_dirty = True
        return self._free

    def next_cluster(self, cluster: int, extend: bool = False) -> int:
        """The cluster that follows, or the first of a new chain after 0. Gives 0 for none."""
        if cluster:
            following = self._link(cluster)
            if following < 2:
                raise failure(errno.EIO)
            if following < self.geometry.clusters + 2:
                return following
        return self._allocate(cluster) if extend else 0

    def release(self, cluster: int) -> None:
        """Free a chain."""
        while 2 <= cluster < self.geometry.clusters + 2 and (following := self._link(cluster)):
            self._set_link(cluster, 0)
            self._count_free(+1)
            cluster = following

    def find(self, path: str) -> Entry:
        entry = Entry("", layout.short_entry(b"", FOLDER, self.geometry.root_cluster), ())
        for name in filter(None, path.upper().split("/")):
            matches = (inner for inner in self.entries(entry) if inner.name.upper() == name)
            if (match := next(matches, None)) is None:
                raise failure(errno.ENOENT)
            entry = match
        return entry

    def exists(self, path: str) -> bool:
        try:
            return bool(self.find(path))
        except OSError as error:
            if error.errno != errno.ENOENT:
                raise
            return False

    def entries(self, folder: Entry) -> Iterator[Entry]:
        if not folder.is_folder:
            raise failure(errno.ENOENT)
        run: dict[Place, bytes] = {}
        for place, data in self._slots(folder, extend=False):
            if data[0] == 0:
                return
            run[place] = data
            if data[0] != DELETED and data[11] == layout.LONG_NAME:
                continue
            if data[0] not in (DELETED, ord(".")) and not data[11] & layout.VOLUME_LABEL:
                yield Entry(layout.name_of(list(run.values())), data, tuple(run))
            run = {}

    def create(self, path: str, attributes: int = layout.ARCHIVE, cluster: int = 0) -> Entry:
        parent, _, name = path.rstrip("/").rpartition("/")
        if not name.strip(". ") or any(character in '"*:<>?|\\' for character in name):
            raise failure(errno.EINVAL)
        folder = self.find(parent)
        taken = {entry.short[:11] for entry in self.entries(folder)}
        entries = layout.entries_for(name, attributes, cluster, taken)
        places: list[Place] = []
        for place, data in self._slots(folder, extend=True):
            places = [*places, place] if data[0] in (0, DELETED) else []
            if len(places) == len(entries):
                for (sector, at), entry in zip(places, entries, strict=True):
                    self.sector(sector, to_change=True)[at : at + ENTRY_BYTES] = entry
                return Entry(name, entries[-1], tuple(places))
        raise failure(errno.EACCES)

    def update(self, entry: Entry, cluster: int, size: int) -> None:
        sector, at = entry.places[-1]
        window = self.sector(sector, to_change=True)
        struct.pack_into("<H", window, at + 20, cluster >> 16)
        struct.pack_into("<HI", window, at + 26, cluster & 0xFFFF, size)

    def make_folder(self, path: str) -> None:
        if self.exists(path):
            raise failure(errno.EEXIST)
        parent = self.find(path.rstrip("/").rpartition("/")[0])
        if not (cluster := self._allocate(0)):
            raise failure(errno.EACCES)
        self._clear(cluster)
        self.sector(self.geometry.sector_of(cluster), to_change=True)[: 2 * ENTRY_BYTES] = (
            layout.short_entry(b".".ljust(11), FOLDER, cluster)
            + layout.short_entry(b"..".ljust(11), FOLDER, parent.cluster if parent.places else 0)
        )
        self.create(path, FOLDER, cluster)
        self.sync()

    def remove(self, path: str) -> None:
        entry = self.find(path)
        if entry.is_folder and any(self.entries(entry)):
            raise failure(errno.EACCES)
        self._unlist(entry)
        self.release(entry.cluster)
        self.sync()

    def rename(self, path: str, new_path: str) -> None:
        entry = self.find(path)
        if self.exists(new_path):
            self.remove(new_path)
        self.update(self.create(new_path, entry.short[11]), entry.cluster, entry.size)
        self._unlist(entry)
        self.sync()

    def _cached_part(self, first: int, buffer: bytearray) -> slice | None:
        at = -1 if self._window_sector is None else (self._window_sector - first) * SECTOR_BYTES
        return slice(at, at + SECTOR_BYTES) if 0 <= at < len(buffer) else None

    def _write_back(self) -> None:
        if self._is_dirty and (sector := self._window_sector) is not None:
            self.write(sector, self._window)
            geometry = self.geometry
            if 0 <= sector - geometry.fat_sector < geometry.fat_sectors and geometry.fats == 2:
                self._device.writeblocks(sector + geometry.fat_sectors, self._window)

    def _link(self, cluster: int) -> int:
        window = self.sector(self.geometry.fat_sector + cluster // 128)
        return struct.unpack_from("<I", window, cluster % 128 * 4)[0] & END_OF_CHAIN

    def _set_link(self, cluster: int, following: int) -> None:
        window = self.sector(self.geometry.fat_sector + cluster // 128, to_change=True)
        struct.pack_into("<I", window, cluster % 128 * 4, following)

    def _count_free(self, change: int) -> None:
        self._free = self._free + change if self._free <= self.geometry.clusters else _UNKNOWN
        self._info_is_dirty = True

    def _allocate(self, after: int) -> int:
        count = self.geometry.clusters
        start = after or self._last_allocated
        for step in range(count if self._free else 0):
            cluster = 2 + (start - 1 + step) % count
            if not self._link(cluster):
                self._set_link(cluster, END_OF_CHAIN)
                if after:
                    self._set_link(after, cluster)
                self._last_allocated = cluster
                self._count_free(-1)
                return cluster
        return 0

    def _clear(self, cluster: int) -> None:
        self._write_back()
        for at in range(self.geometry.cluster_sectors):
            self.write(self.geometry.sector_of(cluster) + at, bytearray(SECTOR_BYTES))

    def _slots(self, folder: Entry, extend: bool) -> Iterator[tuple[Place, bytes]]:
        cluster = folder.cluster
        while cluster:
            first = self.geometry.sector_of(cluster)
            for sector in range(first, first + self.geometry.cluster_sectors):
                for at in range(0, SECTOR_BYTES, ENTRY_BYTES):
                    yield (sector, at), bytes(self.sector(sector)[at : at + ENTRY_BYTES])
            following = self.next_cluster(cluster)
            if extend and not following and (following := self._allocate(cluster)):
                self._clear(following)
            cluster = following

    def _unlist(self, entry: Entry) -> None:
        for sector, at in entry.places:
            self.sector(sector, to_change=True)[at] = DELETED
