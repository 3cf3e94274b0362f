"""One button under a trembling finger: all contacts close together make one press or one hold."""

from time import ticks_diff, ticks_us

from machine import Pin
from micropython import const

PRESS = const(1)
HOLD = const(2)

_RELEASE_US = const(700_000)  # Over two cycles of the slowest tremor.
_HOLD_US = const(3_000_000)


class Button:
    """`is_touched` lasts from the first contact, at the ticks `began`, until the finger is gone."""

    def __init__(self, wiring: "dict | None") -> None:
        self.is_touched = self.is_held = False
        self.began = self._last_down = self._polled = self._down_us = 0
        self._pin = Pin(wiring["pin"], Pin.IN, Pin.PULL_UP) if wiring else None

    def is_down(self) -> bool:
        return self._pin is not None and not self._pin.value()

    def poll(self) -> int:
        """PRESS once the finger has gone, HOLD while it is still there, and else 0."""
        is_down = self.is_down()
        if not is_down and not self.is_touched:
            return 0
        now = ticks_us()
        if not self.is_touched:
            self.is_touched = True
            self.began = self._polled = now
            self._down_us = 0
        step_us, self._polled = ticks_diff(now, self._polled), now
        if is_down:
            self._last_down = now
            if not self.is_held:
                # Only time in contact counts, so a row of taps does not pause the recording.
                self._down_us += min(step_us, _RELEASE_US // 4)
                self.is_held = self._down_us >= _HOLD_US
                return HOLD if self.is_held else 0
        elif ticks_diff(now, self._last_down) >= _RELEASE_US:
            was_held, self.is_touched, self.is_held = self.is_held, False, False
            return 0 if was_held else PRESS
        return 0
