"""An SD card over SPI, as a block device that checks every reply and never waits for ever."""

from errno import EIO
from time import sleep_us, ticks_diff, ticks_ms

import micropython
from machine import SPI, Pin
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

ABSENT = const(1)
TIMED_OUT = const(2)
REJECTED = const(3)
CORRUPT = const(4)

_GO_IDLE = const(0)
_SEND_IF_COND = const(8)
_SEND_CSD = const(9)
_SEND_STATUS = const(13)
_SET_BLOCKLEN = const(16)
_READ_BLOCK = const(17)
_WRITE_BLOCK = const(24)
_SEND_OP_COND = const(41)
_APP_COMMAND = const(55)
_READ_OCR = const(58)
_CRC_ON_OFF = const(59)

_R1_IDLE = const(0x01)
_NO_REPLY = const(0xFF)
_DATA_TOKEN = const(0xFE)
_DATA_ACCEPTED = const(0x05)

_BLOCK_BYTES = const(512)
_START_UP_HZ = const(400_000)
_ATTEMPTS = const(4)
_BUSY_LIMIT_MS = const(5000)  # The standard allows 500 ms; nearly full cards have taken 4 s.
_READ_LIMIT_MS = const(500)
_START_LIMIT_MS = const(2000)
_IDLE_EVERY_MS = const(10)


@micropython.viper
def _crc7_byte(command: ptr8) -> int:
    # The last byte of a command: the CRC of the five before it, kept one bit up, and the end bit.
    crc = 0
    for at in range(5):
        crc ^= command[at]
        for _ in range(8):
            crc <<= 1
            if crc & 0x100:
                crc ^= 0x112
    return crc | 1


@micropython.viper
def _copy_block(source: ptr8, read_at: int, target: ptr8, write_at: int) -> int:
    # Gives the block's CRC-16 (x^16 + x^12 + x^5 + 1), a byte at a time; nothing passes 2**24.
    crc = 0
    for at in range(_BLOCK_BYTES):
        byte = source[read_at + at]
        target[write_at + at] = byte
        byte ^= crc >> 8
        byte ^= byte >> 4
        crc = ((crc << 8) ^ (byte << 12) ^ (byte << 5) ^ byte) & 0xFFFF
    return crc


class Card:
    """A block device for VfsFat. A failed transfer gives -EIO, and `fault` holds the cause.

    Failures are returned and not raised, as an exception would leave the FAT code half way through
    a step. After one, everything fails at once until `start` succeeds.

    `idle` is called about every 10 ms for as long as the card keeps the caller, in one long wait
    or in many short ones. It must not use the card.
    """

    def __init__(self, wiring: dict, idle: "Callable[[], object]") -> None:
        self.blocks = 0
        self.fault = ABSENT
        self.retries = 0
        self.longest_wait_ms = 0
        self._idle = idle
        self._freq_hz = wiring["freq_hz"]
        self._select = Pin(wiring["cs"], Pin.OUT, value=1)
        self._spi = SPI(
            wiring["bus"],
            baudrate=_START_UP_HZ,
            sck=Pin(wiring["sck"]),
            mosi=Pin(wiring["mosi"]),
            miso=Pin(wiring["miso"], Pin.IN, Pin.PULL_UP),
        )
        self._addresses_bytes = self._checks_crc = False
        self._idled_ms = ticks_ms()
        self._byte = bytearray(1)
        self._command = bytearray(6)
        self._packet = bytearray(_BLOCK_BYTES + 2)

    def start(self) -> bool:
        """Find and set up whatever card is in the slot now."""
        self._spi.init(baudrate=_START_UP_HZ)
        self._spi.write(b"\xff" * 10)
        self._select.value(0)
        self.blocks = self._count_blocks() if self._reset() and self._wake() else 0
        self._release()
        self._spi.init(baudrate=self._freq_hz)
        self.fault = 0 if self.blocks else ABSENT
        return not self.fault

    def readblocks(self, block: int, buffer: bytearray) -> int:
        return self._transfer(Card._read, block, buffer)

    def writeblocks(self, block: int, buffer: bytearray) -> int:
        return self._transfer(Card._write, block, buffer)

    def ioctl(self, operation: int, argument: int) -> int:
        if operation == 4:
            return self.blocks
        return _BLOCK_BYTES if operation == 5 else 0

    def _transfer(self, move: "Callable[..., int]", block: int, buffer: bytearray) -> int:
        at = 0
        while at < len(buffer) and not self.fault:
            self.fault = self._insist(move, block, buffer, at)
            block += 1
            at += _BLOCK_BYTES
        return -EIO if self.fault else 0

    def _insist(self, move: "Callable[..., int]", block: int, buffer: bytearray, at: int) -> int:
        """Move one block, again if the card refused it or the wires spoiled it. Gives the fault."""
        attempts_left = _ATTEMPTS
        while True:
            self._select.value(0)
            fault = move(self, block, buffer, at)
            self._release()
            attempts_left -= 1
            if not fault or fault == TIMED_OUT or not attempts_left:
                return fault
            self.retries += 1

    def _read(self, block: int, buffer: bytearray, at: int) -> int:
        fault = self._address(_READ_BLOCK, block) or self._receive(self._packet)
        if not fault and _copy_block(self._packet, 0, buffer, at) != self._packet_crc():
            return CORRUPT if self._checks_crc else 0
        return fault

    def _write(self, block: int, buffer: bytearray, at: int) -> int:
        crc = _copy_block(buffer, at, self._packet, 0)
        self._packet[_BLOCK_BYTES] = crc >> 8
        self._packet[_BLOCK_BYTES + 1] = crc & 0xFF
        return self._address(_WRITE_BLOCK, block) or self._program()

    def _program(self) -> int:
        self._spi.write(b"\xff\xfe")
        self._spi.write(self._packet)
        accepted = self._next() & 0x1F == _DATA_ACCEPTED
        if not self._wait_until_ready(_BUSY_LIMIT_MS):
            return TIMED_OUT
        # Accepted means received. Only the status tells whether it was also programmed.
        reply = self._send(_SEND_STATUS, 0)
        if reply == _NO_REPLY:
            return ABSENT
        return 0 if self._next() == 0 and reply == 0 and accepted else REJECTED

    def _packet_crc(self) -> int:
        return self._packet[_BLOCK_BYTES] << 8 | self._packet[_BLOCK_BYTES + 1]

    def _address(self, index: int, block: int) -> int:
        """Send a command that names a block. Gives the fault."""
        if not self._wait_until_ready(_BUSY_LIMIT_MS):
            return TIMED_OUT
        # A byte address may pass the small integers, so its last byte is sent apart.
        if self._addresses_bytes:
            reply = self._send(index, block << 1)
        else:
            reply = self._send(index, block >> 8, block & 0xFF)
        if reply == _NO_REPLY:
            return ABSENT
        return REJECTED if reply else 0

    def _send(self, index: int, upper: int, lowest: int = 0) -> int:
        """Send a command whose argument is `upper * 256 + lowest`. Gives its first reply byte."""
        command = self._command
        command[0] = 0x40 | index
        command[1] = upper >> 16
        command[2] = upper >> 8 & 0xFF
        command[3] = upper & 0xFF
        command[4] = lowest
        command[5] = _crc7_byte(command)
        self._next()
        self._spi.write(command)
        for _ in range(10):
            if self._next() < 0x80:
                return self._byte[0]
        return _NO_REPLY

    def _receive(self, packet: bytearray) -> int:
        began_ms = ticks_ms()
        while self._next() == 0xFF:
            if not self._bide(began_ms, _READ_LIMIT_MS):
                return TIMED_OUT
        if self._byte[0] != _DATA_TOKEN:
            return CORRUPT
        self._spi.readinto(packet, 0xFF)
        return 0

    def _wait_until_ready(self, limit_ms: int) -> bool:
        self._share_time()
        began_ms = ticks_ms()
        while self._next() != 0xFF:
            if not self._bide(began_ms, limit_ms):
                return False
        return True

    def _bide(self, began_ms: int, limit_ms: int) -> bool:
        """Let a little time pass. False once the wait has lasted too long."""
        waited_ms = ticks_diff(ticks_ms(), began_ms)
        self.longest_wait_ms = max(self.longest_wait_ms, waited_ms)
        sleep_us(100 if waited_ms < _IDLE_EVERY_MS else 2000)
        self._share_time()
        return waited_ms < limit_ms

    def _share_time(self) -> None:
        if not 0 <= ticks_diff(ticks_ms(), self._idled_ms) < _IDLE_EVERY_MS:
            self._idle()
            self._idled_ms = ticks_ms()

    def _next(self) -> int:
        self._spi.readinto(self._byte, 0xFF)
        return self._byte[0]

    def _release(self) -> None:
        self._select.value(1)
        self._next()  # A card lets go of its output only on the next clock.

    def _reset(self) -> bool:
        for _ in range(3):
            # Some cards hold their output low until they are reset, so the wait may run out.
            self._wait_until_ready(_READ_LIMIT_MS)
            if self._send(_GO_IDLE, 0) == _R1_IDLE:
                return True
            # A restart may have left the card in the middle of a block, which this runs out.
            self._spi.readinto(self._packet, 0xFF)
            self._idle()
        return False

    def _wake(self) -> bool:
        is_version_2 = self._send(_SEND_IF_COND, 0x01, 0xAA) == _R1_IDLE
        if is_version_2 and self._spi.read(4, 0xFF)[2:] != b"\x01\xaa":
            return False
        self._checks_crc = self._send(_CRC_ON_OFF, 0, 1) == _R1_IDLE
        began_ms = ticks_ms()
        while True:
            self._send(_APP_COMMAND, 0)
            if self._send(_SEND_OP_COND, 0x400000 if is_version_2 else 0) == 0:
                break
            if not self._bide(began_ms, _START_LIMIT_MS):
                return False
        if self._send(_READ_OCR, 0) > _R1_IDLE:
            return False
        self._addresses_bytes = not self._spi.read(4, 0xFF)[0] & 0x40
        return not self._addresses_bytes or self._send(_SET_BLOCKLEN, _BLOCK_BYTES >> 8) == 0

    def _count_blocks(self) -> int:
        csd = bytearray(18)
        if self._send(_SEND_CSD, 0) or self._receive(csd):
            return 0
        if csd[0] >> 6 == 1:
            return (((csd[7] & 0x3F) << 16 | csd[8] << 8 | csd[9]) + 1) << 10
        size = (csd[6] & 0x03) << 10 | csd[7] << 2 | csd[8] >> 6
        multiplier = (csd[9] & 0x03) << 1 | csd[10] >> 7
        return (size + 1) << (multiplier + 2 + (csd[5] & 0x0F) - 9)
