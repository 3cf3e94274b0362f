"""What an SD card holds, and its files as a computer would see them."""

import struct
from collections.abc import Iterator

from tremorlab.errors import InputError
from tremorlab.sim.fat import layout
from tremorlab.sim.fat.file import File
from tremorlab.sim.fat.layout import SECTOR_BYTES
from tremorlab.sim.fat.volume import Volume

SMALLEST_MIB = 40  # FAT32 needs 65,526 clusters.
_ZEROS = bytes(SECTOR_BYTES)
_BAD_CLUSTER = 0x0FFFFFF7


class Card:
    """A card's sectors. Only those that were written take memory.

    Args:
        stale: Bytes that are repeated over all unused space, as an erased log would lie there.
        free_bytes: Leave only this much room.
        high_capacity: False gives an old card of up to 2 GiB, which is addressed in bytes.

    Attributes:
        sectors_written: Counts the writes that came over SPI.
        cut_at_write: The power fails in the middle of the write that brings the count to this.
    """

    def __init__(
        self,
        size_mib: int = 4096,
        stale: bytes = b"",
        free_bytes: int | None = None,
        formatted: bool = True,
        high_capacity: bool = True,
    ) -> None:
        largest_mib = 32768 if high_capacity else 2048
        if not SMALLEST_MIB <= size_mib <= largest_mib:
            raise InputError(f"This card must have {SMALLEST_MIB} to {largest_mib} MiB.")
        self.sectors = size_mib * 2048
        self.high_capacity = high_capacity
        self.sectors_written = 0
        self.cut_at_write: int | None = None
        self._geometry, empty = layout.formatted(self.sectors)
        self._written = empty if formatted else {}
        self._first_stale_sector = self._geometry.sector_of(self._geometry.root_cluster + 1)
        starts = range(0, len(stale), SECTOR_BYTES)
        self._stale = [stale[at : at + SECTOR_BYTES].ljust(SECTOR_BYTES, b"\0") for at in starts]
        if free_bytes is not None:
            self.leave_free(free_bytes)

    def read(self, sector: int) -> bytes:
        if (data := self._written.get(sector)) is not None:
            return data
        if self._stale and sector >= self._first_stale_sector:
            return self._stale[(sector - self._first_stale_sector) % len(self._stale)]
        return _ZEROS

    def write(self, sector: int, data: bytes) -> None:
        self._written[sector] = data

    def readblocks(self, block: int, buffer: bytearray) -> None:
        buffer[:] = b"".join(map(self.read, range(block, block + len(buffer) // SECTOR_BYTES)))

    def writeblocks(self, block: int, buffer: bytearray) -> None:
        for at in range(0, len(buffer), SECTOR_BYTES):
            self.write(block + at // SECTOR_BYTES, bytes(buffer[at : at + SECTOR_BYTES]))

    def leave_free(self, free_bytes: int) -> None:
        """Take all the free clusters out of use, but for the first ones that hold this much."""
        geometry = self._geometry
        left = wanted = -(-free_bytes // geometry.cluster_bytes)
        for at in range(geometry.fat_sectors):
            links = list(struct.unpack("<128I", self.read(geometry.fat_sector + at)))
            for place, link in enumerate(links[: max(geometry.clusters + 2 - 128 * at, 0)]):
                if not link and left:
                    left -= 1
                elif not link:
                    links[place] = _BAD_CLUSTER
            for copy in range(geometry.fats):
                sector = geometry.fat_sector + copy * geometry.fat_sectors + at
                self.write(sector, struct.pack("<128I", *links))
        info = bytearray(self.read(geometry.info_sector))
        struct.pack_into("<I", info, layout.FREE_COUNT_AT, wanted - left)
        self.write(geometry.info_sector, bytes(info))

    def paths(self) -> list[str]:
        """Every file, in the order of its folder. Raises OSError if the card does not mount."""
        return list(_walk(Volume(self), ""))

    def open(self, path: str) -> File:
        return File(Volume(self), path, "rb")

    def files(self) -> dict[str, bytes]:
        return {path: self.open(path).read() for path in self.paths()}

    def add_file(self, path: str, data: bytes) -> None:
        volume = Volume(self)
        folders = path.strip("/").split("/")[:-1]
        for depth in range(1, len(folders) + 1):
            if not volume.exists(folder := "/".join(folders[:depth])):
                volume.make_folder(folder)
        with File(volume, path, "wb") as file:
            file.write(data)


def _walk(volume: Volume, folder: str) -> Iterator[str]:
    for entry in volume.entries(volume.find(folder)):
        if entry.is_folder:
            yield from _walk(volume, f"{folder}{entry.name}/")
        else:
            yield folder + entry.name
