"""Time since boot, which never wraps."""

from struct import pack_into
from time import ticks_diff, ticks_us

import micropython
from micropython import const

from wearable import wire

_SECOND_US = const(1_000_000)


class Clock:
    """Whole seconds and microseconds apart, so that both stay small integers for 34 years.

    `tick` must be called at least every eight minutes, and the ticks given to the other methods
    must be no older than that. `sync` is the latest pairing with UTC, as the protocol packs it.
    """

    def __init__(self) -> None:
        self.seconds = 0
        self.sync = wire.NO_CLOCK
        self._us = 0
        self._ticks = ticks_us()

    def tick(self) -> None:
        now = ticks_us()
        us = self._us + ticks_diff(now, self._ticks)
        self._ticks = now
        self.seconds += us // _SECOND_US
        self._us = us % _SECOND_US

    @micropython.native
    def stamp(self, block: bytearray, ticks: int) -> None:
        """Write the time of a reading of `ticks_us` into a block's head."""
        us = self._us + ticks_diff(ticks, self._ticks)
        seconds = self.seconds + us // _SECOND_US
        pack_into("<II", block, wire.HEAD_CLOCK_S_AT, seconds, us % _SECOND_US)

    def uptime_us(self, ticks: int) -> int:
        """The time of a reading of `ticks_us`. After 18 minutes this allocates."""
        return self.seconds * _SECOND_US + self._us + ticks_diff(ticks, self._ticks)
