"""Copying, clearing and sealing bytes. Slices and `binascii.crc32` would allocate."""

from array import array

import micropython


def _crc_of_byte(crc: int) -> int:
    for _ in range(8):
        crc = crc >> 1 ^ (0xEDB88320 if crc & 1 else 0)
    return crc


CRC_TABLE = array("I", [_crc_of_byte(byte) for byte in range(256)])


@micropython.viper
def copy(target: ptr8, write_at: int, source: ptr8, read_at: int, count: int):
    # Goes upwards, so it may move bytes down within one buffer.
    end = write_at + count
    while write_at < end:
        target[write_at] = source[read_at]
        write_at += 1
        read_at += 1


@micropython.viper
def copy_words(target: ptr32, write_at: int, source: ptr32, count: int):
    for at in range(count):
        target[write_at + at] = source[at]


@micropython.viper
def clear(target: ptr8, start: int, end: int):
    while start < end:
        target[start] = 0
        start += 1


@micropython.viper
def seal(data: ptr8, start: int, end: int, table: ptr32):
    # Puts the CRC-32 of the bytes from `start` into the four from `end` on; `table` is CRC_TABLE.
    # All of it is unsigned and within 32 bits, so a 64-bit port gives the same.
    crc = (uint(0xFFFF) << 16) | uint(0xFFFF)
    while start < end:
        crc = uint(table[(int(crc) ^ data[start]) & 0xFF]) ^ (crc >> 8)
        start += 1
    for at in range(4):
        data[end + at] = (int(crc) & 0xFF) ^ 0xFF
        crc = crc >> 8
