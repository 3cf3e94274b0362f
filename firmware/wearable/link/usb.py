"""The serial port over USB, as a pipe of bytes that does not hold up the sampling."""

import select
import sys
from time import ticks_diff, ticks_ms

import machine
from micropython import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_SLOW_WRITE_MS = const(100)
_BACK_OFF_MS = const(2000)
_KEEP_UP_MS = const(40)


class UsbPort:
    """A write into a full buffer blocks for half a second, which is longer than a FIFO lasts.

    On rp2, a poll promises one free byte. The buffer empties in packets of 64 bytes and is only
    ever given 64, so one free byte means room for all. On esp32 a poll promises nothing: there
    a timer calls `keep_up` for as long as a write blocks.
    """

    session = 1

    def __init__(self, keep_up: "Callable[[], object] | None") -> None:
        streams: Any = sys
        self._input, self._output = streams.stdin.buffer, streams.stdout.buffer
        self._readable: Any = select.poll()
        self._readable.register(streams.stdin, select.POLLIN)
        self._writable: Any = select.poll()
        self._writable.register(streams.stdout, select.POLLOUT)
        self._byte = bytearray(1)
        self._blocked_ms: int | None = None
        self._keep_up = keep_up
        self._is_writing = False
        self._timer = machine.Timer(0) if keep_up else None
        self._on_timer = self._keep_up_if_writing  # Binding a method allocates.

    def poll(self) -> None:
        """USB needs no tending."""

    def readinto(self, buffer: bytearray) -> int:
        count = 0
        while count < len(buffer) and _is_ready(self._readable):
            if not self._input.readinto(self._byte):
                break
            buffer[count] = self._byte[0]
            count += 1
            self._blocked_ms = None
        return count

    def write(self, packet: bytearray) -> int:
        """Take all of 64 bytes, or none."""
        began_ms = ticks_ms()
        if self._blocked_ms is not None:
            if 0 <= ticks_diff(began_ms, self._blocked_ms) < _BACK_OFF_MS:
                return 0
            self._blocked_ms = None
        if not _is_ready(self._writable):
            return 0
        if self._timer:
            self._timer.init(period=_KEEP_UP_MS, callback=self._on_timer)
        self._is_writing = True
        self._output.write(packet)
        self._is_writing = False
        if self._timer:
            self._timer.deinit()
        if ticks_diff(ticks_ms(), began_ms) >= _SLOW_WRITE_MS:
            self._blocked_ms = ticks_ms()
        return len(packet)

    def _keep_up_if_writing(self, _timer: object) -> None:
        if self._is_writing and self._keep_up:
            self._keep_up()


def _is_ready(poller: "Any") -> bool:
    for _ in poller.ipoll(0):
        return True
    return False
