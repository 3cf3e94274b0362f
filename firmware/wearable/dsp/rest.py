"""Stillness: for how long rate, acceleration and field have stayed where they were."""

import micropython
from micropython import const

_ZERO = const(1 << 29)
_ACC_AT = const(30)
_GYR_AT = const(90)
_LONG_MS = const(600_000)

_STILL_MS = const(43)
_STILL_GYR = const(44)  # The means of the batch that began the stillness, as counts + 32768.
_STILL_ACC = const(47)
_RATE_SUM = const(50)  # Of the counts since the bias was estimated,
_RATE_SAMPLES = const(53)  # and how many they are.

_BATCH_MS = const(114)
_GYR_COUNTS = const(115)  # To 10 deg/s.
_ACC_COUNTS = const(116)  # To 1 g.
_SPEED = const(171)  # The batch's mean rate about the fastest axis, in counts.


@micropython.viper
def watch_stillness(s: ptr32, block: ptr16, first: int, count: int):
    # Still: each rate within 1.5 deg/s, and the batch's mean acceleration within 0.03 g.
    gyr_limit = (s[_GYR_COUNTS] * 154) >> 10
    acc_limit = (s[_ACC_COUNTS] * count) >> 5
    still = True
    speed = 0
    for axis in range(3):
        at = 3 * first + axis
        end = at + 3 * count
        low = s[_STILL_GYR + axis] - gyr_limit
        high = low + 2 * gyr_limit
        gyr = acc = 0
        while at < end:
            rate = block[at + _GYR_AT] ^ 0x8000
            if rate < low or rate > high:
                still = False
            gyr += rate
            acc += block[at + _ACC_AT] ^ 0x8000
            at += 3
        moved = acc - s[_STILL_ACC + axis] * count
        if moved > acc_limit or moved + acc_limit < 0:
            still = False
        s[_SPEED + 1 + axis] = gyr
        s[_SPEED + 4 + axis] = acc
        gyr -= count << 15
        s[_RATE_SUM + axis] += gyr
        if gyr < 0:
            gyr = 0 - gyr
        if gyr > speed:
            speed = gyr
    s[_RATE_SAMPLES] += count
    s[_SPEED] = speed // count
    if still:
        if s[_STILL_MS] < _LONG_MS:
            s[_STILL_MS] += s[_BATCH_MS]
    else:
        s[_STILL_MS] = 0
        for i in range(6):
            s[_STILL_GYR + i] = s[_SPEED + 1 + i] // count
