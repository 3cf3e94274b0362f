"""Vectors, quaternions and angles. Operands are places in the array `s`; quaternions are Q28."""

import micropython
from micropython import const

_ZERO = const(1 << 29)
_ONE_Q14 = const(1 << 14)
_HALF_Q14 = const(1 << 13)
_QUARTER_TURN = const(1 << 14)  # Angles count 65536 to the turn.


@micropython.viper
def root(square: int) -> int:
    # Within one unit, by Newton's method from a guess that is within a factor of two.
    if square <= 0:
        return 0
    guess = 2
    rest = square >> 4
    while rest:
        guess <<= 2
        rest >>= 4
    for _ in range(4):
        guess = (guess + square // guess + 1) >> 1
    return guess


@micropython.viper
def normalise(s: ptr32, at: int) -> int:
    # Makes three numbers a Q14 unit vector, unless all are zero, and gives the length they had.
    x = s[at] - _ZERO
    y = s[at + 1] - _ZERO
    z = s[at + 2] - _ZERO
    bits = (x if x > 0 else 0 - x) | (y if y > 0 else 0 - y) | (z if z > 0 else 0 - z)
    if bits == 0:
        return 0
    shift = 0
    while bits >> shift > _ONE_Q14:
        shift += 1
    half = (1 << shift) >> 1
    x = (x + half) >> shift
    y = (y + half) >> shift
    z = (z + half) >> shift
    length = int(root(x * x + y * y + z * z))
    half = length >> 1
    s[at] = ((x << 14) + half) // length + _ZERO
    s[at + 1] = ((y << 14) + half) // length + _ZERO
    s[at + 2] = ((z << 14) + half) // length + _ZERO
    return length << shift


@micropython.viper
def rotate(s: ptr32, vector: int, quaternion: int):
    # Turns a Q14 unit vector in place: v + w t + u x t, where t = 2 u x v.
    w = (s[quaternion] - (_ZERO - _HALF_Q14)) >> 14
    x = (s[quaternion + 1] - (_ZERO - _HALF_Q14)) >> 14
    y = (s[quaternion + 2] - (_ZERO - _HALF_Q14)) >> 14
    z = (s[quaternion + 3] - (_ZERO - _HALF_Q14)) >> 14
    vx = s[vector] - _ZERO
    vy = s[vector + 1] - _ZERO
    vz = s[vector + 2] - _ZERO
    tx = (y * vz - z * vy + 4096) >> 13
    ty = (z * vx - x * vz + 4096) >> 13
    tz = (x * vy - y * vx + 4096) >> 13
    s[vector] += (w * tx + y * tz - z * ty + _HALF_Q14) >> 14
    s[vector + 1] += (w * ty + z * tx - x * tz + _HALF_Q14) >> 14
    s[vector + 2] += (w * tz + x * ty - y * tx + _HALF_Q14) >> 14


@micropython.viper
def turn(s: ptr32, out: int, by: int, quaternion: int):
    # out = by * quaternion, where `by` is Q14. Only the change is rounded, so that a small turn
    # leaves the low bits as they are.
    w = (s[quaternion] - (_ZERO - _HALF_Q14)) >> 14
    x = (s[quaternion + 1] - (_ZERO - _HALF_Q14)) >> 14
    y = (s[quaternion + 2] - (_ZERO - _HALF_Q14)) >> 14
    z = (s[quaternion + 3] - (_ZERO - _HALF_Q14)) >> 14
    dw = s[by] - (_ZERO + _ONE_Q14)
    dx = s[by + 1] - _ZERO
    dy = s[by + 2] - _ZERO
    dz = s[by + 3] - _ZERO
    s[out] = s[quaternion] + dw * w - dx * x - dy * y - dz * z
    s[out + 1] = s[quaternion + 1] + dw * x + dx * w + dy * z - dz * y
    s[out + 2] = s[quaternion + 2] + dw * y - dx * z + dy * w + dz * x
    s[out + 3] = s[quaternion + 3] + dw * z + dx * y - dy * x + dz * w


@micropython.viper
def renormalise(s: ptr32, at: int):
    # One step of Newton's method, for a quaternion whose length is within 1 % of one.
    w = (s[at] - (_ZERO - 4096)) >> 13
    x = (s[at + 1] - (_ZERO - 4096)) >> 13
    y = (s[at + 2] - (_ZERO - 4096)) >> 13
    z = (s[at + 3] - (_ZERO - 4096)) >> 13
    excess_q20 = (w * w - _ZERO + x * x - _ZERO + y * y + z * z) >> 11
    s[at] -= (w * excess_q20) >> 7
    s[at + 1] -= (x * excess_q20) >> 7
    s[at + 2] -= (y * excess_q20) >> 7
    s[at + 3] -= (z * excess_q20) >> 7


@micropython.viper
def angle(y: int, x: int) -> int:
    # atan2 of numbers under 2**16, within 0.02 degrees.
    across = y if y > 0 else 0 - y
    along = x if x > 0 else 0 - x
    if across + along == 0:
        return 0
    # The tangent of what is left after an eighth of a turn lies in [-1, 1].
    t = ((across - along) << 14) // (across + along)
    t2 = (t * t) >> 14
    series = 41688 - ((t2 * (13400 - ((t2 * (6102 - ((t2 * 1626) >> 14))) >> 14))) >> 14)
    result = (_QUARTER_TURN >> 1) + ((t * series + 32768) >> 16)
    if x < 0:
        result = 2 * _QUARTER_TURN - result
    return result if y >= 0 else 0 - result


@micropython.viper
def sine(phase: int) -> int:
    # Q14, within one unit and a half.
    t = ((phase + _QUARTER_TURN) & 0xFFFF) - _QUARTER_TURN
    if t > _QUARTER_TURN:
        t = 2 * _QUARTER_TURN - t
    t2 = (t * t + _HALF_Q14) >> 14
    series = 102944 - ((t2 * (42329 - ((t2 * (5205 - ((t2 * 284) >> 14))) >> 14))) >> 14)
    return (t * series + 32768) >> 16


@micropython.viper
def times(wide: int, factor_q14: int) -> int:
    # The factor is under 2**17 and the result under 2**30.
    return (wide >> 14) * factor_q14 + (((wide & 0x3FFF) * factor_q14 + _HALF_Q14) >> 14)
