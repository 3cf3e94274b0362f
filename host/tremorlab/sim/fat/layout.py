"""The bytes of FAT32: the boot sectors, and names in directory entries."""

import re
import struct
from collections.abc import Container
from dataclasses import dataclass

SECTOR_BYTES = 512
ENTRY_BYTES = 32
END_OF_CHAIN = 0x0FFFFFFF
FOLDER, ARCHIVE, LONG_NAME, VOLUME_LABEL = 0x10, 0x20, 0x0F, 0x08
DELETED = 0xE5
FREE_COUNT_AT = 488  # In the information sector, followed by the cluster allocated last.

_SIGNATURE = b"\x55\xaa"
_FEWEST_CLUSTERS = 65_526
_PARTITION_AT = 2048
_RESERVED_SECTORS = 32
_SHORT_CHARACTERS = r"A-Z0-9_\-~!#$%&'()@^`{}"
_SHORT_NAME = re.compile(rf"[{_SHORT_CHARACTERS}]{{1,8}}(\.[{_SHORT_CHARACTERS}]{{1,3}})?")


@dataclass(frozen=True)
class Geometry:
    """Where things are, in sectors from the start of the card."""

    info_sector: int
    fat_sector: int
    fat_sectors: int
    fats: int
    cluster_sectors: int
    clusters: int
    root_cluster: int

    @property
    def cluster_bytes(self) -> int:
        return self.cluster_sectors * SECTOR_BYTES

    def sector_of(self, cluster: int) -> int:
        return self.fat_sector + self.fats * self.fat_sectors + (cluster - 2) * self.cluster_sectors


def first_partition(sector: bytes) -> int:
    return int.from_bytes(sector[454:458], "little")


def parse_boot_sector(sector: bytes, at: int) -> Geometry | None:
    if sector[510:] != _SIGNATURE or sector[82:87] != b"FAT32":
        return None
    cluster_sectors, reserved, fats = struct.unpack_from("<BHB", sector, 13)
    total, fat_sectors, root, info = struct.unpack_from("<II4xIH", sector, 32)
    clusters = (total - reserved - fats * fat_sectors) // cluster_sectors
    return Geometry(at + info, at + reserved, fat_sectors, fats, cluster_sectors, clusters, root)


def formatted(sectors: int) -> tuple[Geometry, dict[int, bytes]]:
    """An empty card as a shop sells it: the sectors before its data that are not zeros."""
    total = sectors - _PARTITION_AT
    cluster_sectors = 64
    while cluster_sectors > 1 and total // cluster_sectors < 1.1 * _FEWEST_CLUSTERS:
        cluster_sectors //= 2
    fat_sectors = (total // cluster_sectors + 2) // 128 + 1
    table = struct.pack("<446x4xB3xII48x", 0x0C, _PARTITION_AT, total) + _SIGNATURE
    boot = b"\xeb\x58\x90MSWIN4.1" + struct.pack(
        "<HBHB4xB2xHHIII4xIHH12xBxBI11s8s420x",
        *(SECTOR_BYTES, cluster_sectors, _RESERVED_SECTORS, 2, 0xF8, 63, 255, _PARTITION_AT),
        *(total, fat_sectors, 2, 1, 6, 0x80, 0x29, 0x20210101, b"NO NAME    ", b"FAT32   "),
    )
    boot += _SIGNATURE
    geometry = parse_boot_sector(boot, _PARTITION_AT)
    assert geometry is not None
    info = struct.pack("<4s480x4sII14x", b"RRaA", b"rrAa", geometry.clusters - 1, 2) + _SIGNATURE
    fat = struct.pack("<3I500x", 0x0FFFFFF8, END_OF_CHAIN, END_OF_CHAIN)
    return geometry, {
        0: table,
        **{_PARTITION_AT + at: data for at, data in ((0, boot), (1, info), (6, boot), (7, info))},
        **{geometry.fat_sector + copy * fat_sectors: fat for copy in range(2)},
    }


def short_entry(short_name: bytes, attributes: int, cluster: int = 0, case: int = 0) -> bytes:
    new_year_2021 = 41 << 9 | 1 << 5 | 1
    return struct.pack(
        "<11sBB7xH2xHH4x",
        short_name,
        attributes,
        case,
        cluster >> 16,
        new_year_2021,
        cluster & 0xFFFF,
    )


def entries_for(name: str, attributes: int, cluster: int, taken: Container[bytes]) -> list[bytes]:
    """The directory entries of a new name, ending with one whose short name is not `taken`."""
    stem, _, ending = name.rpartition(".") if "." in name else (name, "", "")
    is_one_case = all(part in (part.lower(), part.upper()) for part in (stem, ending))
    if is_one_case and _SHORT_NAME.fullmatch(name.upper()):
        case = (0x08 if stem != stem.upper() else 0) | (0x10 if ending != ending.upper() else 0)
        return [short_entry(f"{stem:8}{ending:3}".upper().encode(), attributes, cluster, case)]
    stem, ending = (re.sub(f"[^{_SHORT_CHARACTERS}]", "_", part.upper()) for part in (stem, ending))
    tails = (f"~{number}" for number in range(1, 1_000_000))
    aliases = (f"{stem[: 8 - len(tail)] + tail:8}{ending[:3]:3}".encode() for tail in tails)
    alias = next(alias for alias in aliases if alias not in taken)
    checksum = 0
    for byte in alias:
        checksum = ((checksum >> 1 | checksum << 7) + byte) & 0xFF
    text = name.encode("utf-16-le")
    count = -(-len(text) // 26)
    text = (text + b"\0\0").ljust(26 * count, b"\xff")
    entries = [short_entry(alias, attributes, cluster)]
    for number in range(1, count + 1):
        part = text[26 * (number - 1) : 26 * number]
        order = number | (0x40 if number == count else 0)
        fields = (order, part[:10], LONG_NAME, checksum, part[10:22], part[22:])
        entries.insert(0, struct.pack("<B10sBxB12s2x4s", *fields))
    return entries


def name_of(entries: list[bytes]) -> str:
    """The name that a short entry, and the long-name entries before it, spell."""
    *parts, short = entries
    if parts:
        text = b"".join(part[1:11] + part[14:26] + part[28:] for part in reversed(parts))
        return text.decode("utf-16-le", "replace").partition("\0")[0]
    stem, ending = (part.decode("cp437").rstrip() for part in (short[:8], short[8:11]))
    stem = stem.lower() if short[12] & 0x08 else stem
    ending = ending.lower() if short[12] & 0x10 else ending
    return f"{stem}.{ending}" if ending else stem
