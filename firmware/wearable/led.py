"""The signs of the one light. docs/leaflet.md explains them to the wearer."""

from time import ticks_diff, ticks_ms

from machine import Pin
from micropython import const

# Each bit is a tenth of a second, lowest first; a sign repeats after three seconds.
DARK = const(0)
RECORDING = const(0b1)
PAUSED = const(0b1111111111)
BATTERY_LOW = const(0b1001)
BATTERY_EMPTY = const(0b1001001)
FAULT = const(0b001001001001001001001001001001)
LIT = const(0x3FFFFFFF)

_SLOTS = const(30)
_SLOT_MS = const(85)  # A little under the loop's own beat, so that each pass takes one step.


class Led:
    def __init__(self, wiring: "dict | None") -> None:
        self._dark = 1 if wiring and wiring["active_low"] else 0
        self._pin = Pin(wiring["pin"], Pin.OUT, value=self._dark) if wiring else None
        self._sign = self._slot = self._is_lit = 0
        self._stepped_ms = ticks_ms()

    def show(self, sign: int) -> None:
        now_ms = ticks_ms()
        if sign != self._sign:
            self._sign, self._slot, self._stepped_ms = sign, 0, now_ms
        elif ticks_diff(now_ms, self._stepped_ms) >= _SLOT_MS:
            self._slot, self._stepped_ms = (self._slot + 1) % _SLOTS, now_ms
        is_lit = sign >> self._slot & 1
        if is_lit != self._is_lit and self._pin:
            self._is_lit = is_lit
            self._pin.value(is_lit ^ self._dark)
