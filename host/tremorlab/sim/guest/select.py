"""Polling of standard input and output."""

from hardware import uptime_us
from waiting import POLL, wait

POLLIN = 1
POLLOUT = 4
_NONE: list = []
_LOOK_EVERY_US = 1000


class poll:
    def __init__(self) -> None:
        self._watched: list = []

    def register(self, stream: object, events: int) -> None:
        self._watched.append([(stream, events)])

    def ipoll(self, timeout_ms: int = -1) -> list:
        """Gives one stream at most."""
        end_us = uptime_us() + timeout_ms * 1000 if timeout_ms else 0
        while True:
            for result in self._watched:
                if result[0][0].is_ready():
                    return result
            if not timeout_ms or (timeout_ms > 0 and uptime_us() >= end_us):
                return _NONE
            wait(_LOOK_EVERY_US, POLL)

    poll = ipoll
