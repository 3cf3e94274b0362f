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
_QUICK_POLL_US = const(250)
_SLOW_POLL_US = const(2000)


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
        self._addresses_bytes = self._checks_crc = self._is_retired = False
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
        return self._transfer(_READ_BLOCK, block, buffer)

    def writeblocks(self, block: int, buffer: bytearray) -> int:
        return self._transfer(_WRITE_BLOCK, block, buffer)

    def ioctl(self, operation: int, argument: int) -> int:
        if operation == 4:
            return self.blocks
        return _BLOCK_BYTES if operation == 5 else 0

    def retire(self) -> None:
        """Make transfers do nothing, so that a file's late finaliser cannot reach another card."""
        self._is_retired = True

    @micropython.native  # As bytecode its frame would come from the heap.
    def _transfer(self, command: int, block: int, buffer: bytearray) -> int:
        """Move each block, again if the card refused it or the wires spoiled it."""
        # Every wait is called from here: `idle` runs on top of it, and an RP2040's stack is short.
        if self._is_retired:
            return 0
        is_write = command == _WRITE_BLOCK
        at, attempts_left = 0, _ATTEMPTS
        while at < len(buffer) and not self.fault:
            self._select.value(0)
            fault = self._await(_BUSY_LIMIT_MS) or self._address(command, block)
            if not fault and is_write:
                is_accepted = self._put(buffer, at)
                fault = self._await(_BUSY_LIMIT_MS) or self._outcome(is_accepted)
            elif not fault:
                fault = self._await(_READ_LIMIT_MS, True) or self._take(buffer, at)
            self._release()
            attempts_left -= 1
            if not fault:
                block, at, attempts_left = block + 1, at + _BLOCK_BYTES, _ATTEMPTS
            elif fault == TIMED_OUT or not attempts_left:
                self.fault = fault
            else:
                self.retries += 1
        return -EIO if self.fault else 0

    def _take(self, buffer: bytearray, at: int) -> int:
        packet = self._packet
        if self._byte[0] != _DATA_TOKEN:
            return CORRUPT
        self._spi.readinto(packet, 0xFF)
        crc = _copy_block(packet, 0, buffer, at)
        is_intact = crc == packet[_BLOCK_BYTES] << 8 | packet[_BLOCK_BYTES + 1]
        return 0 if is_intact or not self._checks_crc else CORRUPT

    def _put(self, buffer: bytearray, at: int) -> bool:
        packet = self._packet
        crc = _copy_block(buffer, at, packet, 0)
        packet[_BLOCK_BYTES] = crc >> 8
        packet[_BLOCK_BYTES + 1] = crc & 0xFF
        self._spi.write(b"\xff\xfe")
        self._spi.write(packet)
        return self._next() & 0x1F == _DATA_ACCEPTED

    def _outcome(self, is_accepted: bool) -> int:
        """Accepted means received. Only the status tells whether it was also programmed."""
        reply = self._send(_SEND_STATUS, 0)
        if reply == _NO_REPLY:
            return ABSENT
        return 0 if self._next() == 0 and reply == 0 and is_accepted else REJECTED

    def _address(self, index: int, block: int) -> int:
        """Send a command that names a block. Gives the fault."""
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

    def _await(self, limit_ms: int, data: bool = False) -> int:
        """Wait until the card is ready or, with `data`, begins to send. Gives the fault."""
        began_ms = ticks_ms()
        while True:
            if not 0 <= ticks_diff(ticks_ms(), self._idled_ms) < _IDLE_EVERY_MS:
                self._idle()
                self._idled_ms = ticks_ms()
            if (self._next() == 0xFF) != data:
                return 0
            waited_ms = ticks_diff(ticks_ms(), began_ms)
            self.longest_wait_ms = max(self.longest_wait_ms, waited_ms)
            if waited_ms >= limit_ms:
                return TIMED_OUT
            sleep_us(_QUICK_POLL_US if waited_ms < _IDLE_EVERY_MS else _SLOW_POLL_US)

    def _next(self) -> int:
        self._spi.readinto(self._byte, 0xFF)
        return self._byte[0]

    def _release(self) -> None:
        self._select.value(1)
        self._next()  # A card lets go of its output only on the next clock.

    def _reset(self) -> bool:
        for _ in range(3):
            # Some cards hold their output low until they are reset, so the wait may run out.
            self._await(_READ_LIMIT_MS)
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
            if ticks_diff(ticks_ms(), began_ms) > _START_LIMIT_MS:
                return False
            sleep_us(_SLOW_POLL_US)
            self._await(_READ_LIMIT_MS)
        if self._send(_READ_OCR, 0) > _R1_IDLE:
            return False
        self._addresses_bytes = not self._spi.read(4, 0xFF)[0] & 0x40
        return not self._addresses_bytes or self._send(_SET_BLOCKLEN, _BLOCK_BYTES >> 8) == 0

    def _count_blocks(self) -> int:
        if self._send(_SEND_CSD, 0) or self._await(_READ_LIMIT_MS, True):
            return 0
        if self._byte[0] != _DATA_TOKEN:
            return 0
        csd = self._spi.read(18, 0xFF)
        if csd[0] >> 6 == 1:
            return (((csd[7] & 0x3F) << 16 | csd[8] << 8 | csd[9]) + 1) << 10
        size = (csd[6] & 0x03) << 10 | csd[7] << 2 | csd[8] >> 6
        multiplier = (csd[9] & 0x03) << 1 | csd[10] >> 7
        return (size + 1) << (multiplier + 2 + (csd[5] & 0x0F) - 9)
