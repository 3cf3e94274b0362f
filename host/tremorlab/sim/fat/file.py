"""An open file, with the methods and the habits of those that MicroPython's VfsFat gives."""

import errno
from typing import Any, Self

from tremorlab.sim.fat.layout import SECTOR_BYTES
from tremorlab.sim.fat.volume import Volume, failure


class File:
    """Its length reaches the card only on `flush` or `close`. Seeking past its end takes clusters
    without clearing them, and stops short on a full card. After a disk error all else fails."""

    def __init__(self, volume: Volume, path: str, mode: str) -> None:
        self._volume = volume
        self._is_text = "b" not in mode
        self._can_read = "+" in mode or not set(mode) & set("wax")
        self._can_write = bool(set(mode) & set("wax+"))
        self._is_changed = bool(set(mode) & set("wax")) and not volume.exists(path)
        if "x" in mode and not self._is_changed:
            raise failure(errno.EEXIST)
        self._entry = entry = volume.create(path) if self._is_changed else volume.find(path)
        if entry.is_folder:
            raise failure(errno.ENOENT)
        self._first_cluster, self._size = entry.cluster, entry.size
        if "w" in mode and not self._is_changed:
            volume.update(entry, 0, 0)
            volume.release(entry.cluster)
            self._first_cluster, self._size, self._is_changed = 0, 0, True
        self._position = self._cluster = 0
        self._cluster_number = -1
        self._error = 0
        if "a" in mode:
            self.seek(0, 2)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = 0) -> int:
        position = max(offset + (0, self._position, self._size)[whence], 0)
        if not self._can_write:
            position = min(position, self._size)
        cluster_bytes = self._volume.geometry.cluster_bytes
        try:
            self._check(True)
            if position and not self._reach((position - 1) // cluster_bytes):
                position = (self._cluster_number + 1) * cluster_bytes
        except OSError as error:  # VfsFat ignores it here, and the next operation reports it.
            self._error = error.args[0]
        else:
            self._move_to(position)
        return self._position

    def read(self, count: int = -1) -> Any:
        left = self._size - self._position
        data = bytearray(left if count < 0 else min(count, left))
        self.readinto(data)
        return data.decode() if self._is_text else bytes(data)

    def readinto(self, buffer: Any, limit: int | None = None) -> int:
        self._check(self._can_read)
        view = memoryview(buffer).cast("B")[:limit][: self._size - self._position]
        return self._transfer(view, is_write=False)

    def write(self, data: Any, *bounds: int) -> int:
        """`bounds` is a length, or an offset and a length."""
        self._check(self._can_write)
        view = memoryview(data.encode() if isinstance(data, str) else data).cast("B")
        if bounds:
            view = view[bounds[0] if len(bounds) == 2 else 0 :][: bounds[-1]]
        self._is_changed = True
        if self._transfer(view, is_write=True) < len(view):
            raise failure(errno.ENOSPC)
        return len(view)

    def flush(self) -> None:
        if self._is_changed:
            self._volume.update(self._entry, self._first_cluster, self._size)
            self._is_changed = False
            self._volume.sync()

    def close(self) -> None:
        self.flush()
        self._error = errno.EINVAL

    def _check(self, is_allowed: bool) -> None:
        if self._error or not is_allowed:
            raise failure(self._error or errno.EACCES)

    def _move_to(self, position: int) -> None:
        self._position = position
        if position > self._size:
            self._size, self._is_changed = position, True

    def _reach(self, number: int) -> bool:
        """Walk the chain to the file's cluster of this number. False if the card is full."""
        if number < self._cluster_number:
            self._cluster_number = -1
        while self._cluster_number < number:
            if self._cluster_number >= 0:
                following = self._volume.next_cluster(self._cluster, self._can_write)
            else:
                following = self._first_cluster or self._volume.next_cluster(0, self._can_write)
                self._first_cluster = following
            if not following:
                if self._can_write:
                    return False
                raise failure(errno.EIO)
            self._cluster = following
            self._cluster_number += 1
        return True

    def _transfer(self, view: memoryview, is_write: bool) -> int:
        cluster_bytes = self._volume.geometry.cluster_bytes
        done = 0
        try:
            while done < len(view) and self._reach(self._position // cluster_bytes):
                at = self._position % cluster_bytes
                moved = self._move_bytes(at, view[done : done + cluster_bytes - at], is_write)
                self._move_to(self._position + moved)
                done += moved
        except OSError as error:
            self._error = error.args[0]
            raise
        return done

    def _move_bytes(self, in_cluster: int, view: memoryview, is_write: bool) -> int:
        """Whole sectors go straight to the device, and the rest through the volume's cache."""
        volume = self._volume
        sector = volume.geometry.sector_of(self._cluster) + in_cluster // SECTOR_BYTES
        at = in_cluster % SECTOR_BYTES
        if not at and (count := len(view) - len(view) % SECTOR_BYTES):
            buffer = bytearray(view[:count])
            if is_write:
                volume.write(sector, buffer)
            else:
                volume.read(sector, buffer)
                view[:count] = buffer
            return count
        count = min(len(view), SECTOR_BYTES - at)
        window = volume.sector(sector, to_change=is_write)
        if is_write:
            window[at : at + count] = view[:count]
        else:
            view[:count] = window[at : at + count]
        return count
