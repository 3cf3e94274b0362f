"""Finding a recording's sound blocks in a file, among damaged ones and the card's old contents."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np

from tremorlab.errors import RecordingError
from tremorlab.formats.log.pages import HUGE_PAGE_BYTES, fresh
from tremorlab_protocol import BLOCK_BYTES, MAGIC, MOTION_DTYPE, VERSION, parse_block
from tremorlab_protocol.blocks import BlockKind, seal

HEADER, MOTION, EVENT = (BlockKind.encmapping[kind] for kind in ("header", "motion", "event"))

_SKIMMED = 4
_SEARCH_BYTES = 1 << 20
_ID_AT = MOTION_DTYPE.fields["recording_id"][1]  # type: ignore[index]
_GROUP = 512
# By their number, the CRC-32 of blocks that each end in their own. Nothing else has a say in it.
_SEALED = list(accumulate([seal(b"")] * _GROUP, lambda crc, x: zlib.crc32(x, crc), initial=0))


@dataclass(frozen=True)
class Part:
    """One file: where its first sound block lies, that block, and the header if it is one."""

    path: Path
    size_bytes: int
    offset: int
    first: Any

    @property
    def header(self) -> Any:
        return self.first.body if self.first.kind == "header" else None


@dataclass(frozen=True)
class Piece:
    """Sound blocks of one recording, of any kind, each viewed as a motion block.

    Attributes:
        damaged: For each block, how many places just before it hold no block of the recording.
        torn: What the file holds of a last block that is incomplete or damaged.
        sequel: A later recording that begins in the same file, as one may in a saved stream.
    """

    blocks: np.ndarray
    damaged: np.ndarray
    torn: bytes = b""
    sequel: Part | None = None


def open_part(path: Path) -> Part:
    """Find out whose blocks a file holds."""
    try:
        with path.open("rb") as file:
            data = file.read(BLOCK_BYTES)
            if not _is_sound(data):
                data += file.read(_SEARCH_BYTES)
            size_bytes = file.seek(0, 2)
    except OSError as error:
        raise RecordingError(f"{path}: {error.strerror}. Check the name and the card.") from error
    offsets = list(_sound_offsets(data))
    if not offsets:
        raise RecordingError(f"{path}: {_why_no_log(data)}")
    # A damaged header may still name the recording, which tells its blocks from older ones.
    named = data[_ID_AT : _ID_AT + 4]
    offset = next((at for at in offsets if data[at + _ID_AT :].startswith(named)), offsets[0])
    block = data[offset : offset + BLOCK_BYTES]
    _require_known_version(path, np.frombuffer(block, MOTION_DTYPE))
    return Part(path, size_bytes, offset, parse_block(block))


def _why_no_log(data: bytes) -> str:
    if not data.strip(b"\0"):
        return (
            "the log is empty. The device may have lost power just as it made the file; "
            "if not, copy it from the card again."
        )
    if MAGIC.startswith(data[: len(MAGIC)]) and len(data) < BLOCK_BYTES:
        return (
            f"the log is cut short inside its header ({len(data)} of {BLOCK_BYTES} bytes). "
            "Copy it from the card again, and eject the card before removing it."
        )
    if data.startswith(MAGIC):
        return "the log is damaged, with no intact block. Copy it from the card again."
    return "this is not a wearable's log. If it has another format, give it that format's ending."


def _is_sound(block: bytes) -> bool:
    is_whole = len(block) == BLOCK_BYTES and block.startswith(MAGIC)
    return is_whole and zlib.crc32(block) == _SEALED[1]


def _sound_offsets(data: bytes, start: int = 0) -> Iterator[int]:
    """Where intact blocks begin, in line with the sectors or not."""
    while (start := data.find(MAGIC, start)) >= 0:
        if _is_sound(data[start : start + BLOCK_BYTES]):
            yield start
        start += 1


def _require_known_version(path: Path, blocks: np.ndarray) -> None:
    if (version := int(blocks["version"].max(initial=0))) > VERSION:
        raise RecordingError(
            f"{path}: this log has format version {version}, and this tremorlab reads up to "
            f"{VERSION}. Update tremorlab."
        )


def pieces(part: Part, skim: bool = False) -> Iterator[Piece]:
    """The file's blocks in order. Those of an earlier use of the card are left out.

    To `skim` is to check and give only the events, and the last few blocks of each piece.
    Each piece then overwrites the one before.
    """
    recording_id, sequence = part.first.recording_id, part.first.sequence
    own_id = recording_id.to_bytes(4, "little")
    offset, torn, sequel = part.offset, b"", None
    skipped = 0 if part.header else -(-offset // BLOCK_BYTES)
    buffer = None
    with part.path.open("rb") as file:
        while offset < part.size_bytes:
            file.seek(offset)
            if buffer is None or not skim:
                buffer = fresh((min(HUGE_PAGE_BYTES, part.size_bytes - offset),), np.uint8)
            if not len(data := buffer[: file.readinto(buffer.data)]):
                break
            blocks = np.frombuffer(data, MOTION_DTYPE, len(data) // BLOCK_BYTES)
            claimed = (blocks["recording_id"] == recording_id) & (blocks["sequence"] >= sequence)
            claimed &= blocks["magic"] == MAGIC
            if not sequel and not claimed.all():
                sequel = _sequel(part, blocks, offset)
            if skim and len(earlier := np.flatnonzero(claimed)[:-_SKIMMED]):
                claimed[earlier] = blocks["kind"][earlier] == EVENT
            found = _sound_among(data, np.flatnonzero(claimed))
            end = (int(found[-1]) + 1) * BLOCK_BYTES if len(found) else 0
            if len(found):
                own = take(blocks, found)
                _require_known_version(part.path, own)
                damaged = np.diff(found, prepend=-1 - skipped) - 1
                yield Piece(own, damaged)
                sequence, skipped = int(own["sequence"][-1]), 0
            if not skipped:
                torn = data[end : end + BLOCK_BYTES].tobytes()
            # Bytes lost or gained in a copy put all later blocks out of line.
            step = end + (_next_out_of_line(data[end:], own_id) or len(data) - end)
            skipped += -(-(step - end) // BLOCK_BYTES)
            offset += step
    torn = torn if _is_torn(torn, own_id) and not sequel else b""
    yield Piece(np.empty(0, MOTION_DTYPE), np.empty(0, int), torn, sequel)


def _sequel(part: Part, blocks: np.ndarray, offset: int) -> Part | None:
    """What a card held before cannot be a later recording of the same boot."""
    if not (own := part.header):
        return None
    is_other = blocks["recording_id"] != part.first.recording_id
    for at in np.flatnonzero(is_other & (blocks["kind"] == HEADER)).tolist():
        (block,) = raw(blocks[at : at + 1])
        if _is_sound(block) and blocks["version"][at] <= VERSION:
            found = parse_block(block)
            if (
                found.body.boot_id == own.boot_id
                and found.body.recording_number > own.recording_number
            ):
                return Part(part.path, part.size_bytes, offset + at * BLOCK_BYTES, found)
    return None


def _next_out_of_line(rest: np.ndarray, own_id: bytes) -> int | None:
    data, start = rest.tobytes() if rest.max(initial=0) else b"", 0
    while (start := data.find(MAGIC, start)) >= 0:
        if start % BLOCK_BYTES and data[start + _ID_AT : start + _ID_AT + 4] == own_id:
            return start
        start += 1
    return None


def _is_torn(block: bytes, own_id: bytes) -> bool:
    if len(block) < BLOCK_BYTES:
        return bool(block) and MAGIC.startswith(block[: len(MAGIC)])
    return block[_ID_AT : _ID_AT + 4] == own_id and any(block) and not _is_sound(block)


def _sound_among(data: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Those of the rows that are intact blocks. Neighbours are checked a group at a time."""
    view, is_sound = data.data, np.ones(len(rows), bool)
    for begin in range(0, len(rows), _GROUP):
        group = rows[begin : begin + _GROUP]
        start, end = int(group[0]) * BLOCK_BYTES, (int(group[-1]) + 1) * BLOCK_BYTES
        is_whole = end - start == len(group) * BLOCK_BYTES
        if not is_whole or zlib.crc32(view[start:end]) != _SEALED[len(group)]:
            for at, start in enumerate((group * BLOCK_BYTES).tolist(), begin):
                is_sound[at] = zlib.crc32(view[start : start + BLOCK_BYTES]) == _SEALED[1]
    return rows[is_sound]


def take(blocks: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The blocks at rising `rows`, with the bytes between their fields; a view where possible."""
    if len(rows) and rows[-1] - rows[0] + 1 == len(rows):
        return blocks[rows[0] : rows[-1] + 1]
    return blocks.view(f"V{BLOCK_BYTES}")[rows].view(MOTION_DTYPE)


def raw(blocks: np.ndarray) -> list[bytes]:
    return blocks.view(f"V{BLOCK_BYTES}").tolist()
