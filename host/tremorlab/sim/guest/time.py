"""Ticks that wrap at 2**30, and a date that starts anew at every boot."""

from hardware import is_esp32, uptime_us
from waiting import SLEEP, wait

_MASK = (1 << 30) - 1
_HALF = 1 << 29
_EPOCH_YEAR = 2000 if is_esp32() else 1970
_BOOT_DATE_S = 0 if is_esp32() else 1609459200  # The rp2 port wakes up on 1 January 2021.


def ticks_us() -> int:
    return uptime_us() & _MASK


def ticks_ms() -> int:
    return uptime_us() // 1000 & _MASK


def ticks_add(ticks: int, delta: int) -> int:
    if not -_HALF < delta < _HALF:
        raise OverflowError("ticks interval overflow")
    return (ticks + delta) & _MASK


def ticks_diff(later: int, earlier: int) -> int:
    return ((later - earlier + _HALF) & _MASK) - _HALF


def sleep_us(duration_us: int) -> None:
    wait(duration_us, SLEEP)


def sleep_ms(duration_ms: int) -> None:
    wait(duration_ms * 1000, SLEEP)


def sleep(duration_s: float) -> None:
    wait(int(duration_s * 1000000), SLEEP)


def time() -> int:
    return _BOOT_DATE_S + uptime_us() // 1000000


def gmtime(seconds: int) -> tuple:
    days, seconds = divmod(seconds, 86400)
    weekday = (days + (3 if _EPOCH_YEAR == 1970 else 5)) % 7
    year = _EPOCH_YEAR
    while days >= 365 + (year % 4 == 0):
        days -= 365 + (year % 4 == 0)
        year += 1
    month, day = 1, days + 1
    for length in (31, 28 + (year % 4 == 0), 31, 30, 31, 30, 31, 31, 30, 31, 30):
        if day <= length:
            break
        month, day = month + 1, day - length
    return year, month, day, seconds // 3600, seconds // 60 % 60, seconds % 60, weekday, days + 1
