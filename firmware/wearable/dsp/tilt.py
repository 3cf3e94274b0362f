"""Tilt: turn the gyroscope's frame so that its low-passed acceleration points up."""

import micropython
from micropython import const

from wearable.dsp.fixed import normalise, renormalise, rotate, turn

_ZERO = const(1 << 29)
_ONE_Q14 = const(1 << 14)
_HALF_Q14 = const(1 << 13)
_CHANNELS = const(11)  # Acceleration; then, for east and north, a row of R and R times the bias.

_TURN = const(1)
_AGE = const(11)
_TILT = const(12)  # From the gyroscope's frame into the level frame.
_TILTED = const(16)  # Half the corrections about x and y since the bias was estimated; Q14 rad.
_BIAS = const(18)
_SMOOTH = const(21)  # The low-pass filter's outputs,
_SLOPES = const(32)  # and their slopes times its time constant.

_TILT_BATCHES = const(112)  # The time constant,
_TILT_GAIN = const(113)  # and its inverse in Q10: at most 68.
_LEVEL = const(144)  # From the sensor into the level frame, after the batch. R is its matrix.
_VECTOR = const(152)
_QUATERNION = const(156)
_INPUTS = const(160)


@micropython.viper
def correct_tilt(s: ptr32):
    at = _INPUTS
    if s[_AGE]:
        _low_pass(s, 0, 3)
        at = _SMOOTH
    s[_VECTOR] = s[at]
    s[_VECTOR + 1] = s[at + 1]
    s[_VECTOR + 2] = s[at + 2]
    if int(normalise(s, _VECTOR)):
        rotate(s, _VECTOR, _TILT)
        # The shortest turn that brings the vector upright; from straight down, half a turn about x.
        east = s[_VECTOR] - _ZERO
        north = s[_VECTOR + 1] - _ZERO
        up = s[_VECTOR + 2] - _ZERO
        if up >= 0:
            s[_QUATERNION] = _ZERO + ((_ONE_Q14 + up) << 8)
        else:
            # 1 + up is this square over 1 - up, in which nothing cancels.
            square = east * east + north * north
            up = _ONE_Q14 - up
            s[_QUATERNION] = _ZERO + (square // up << 8) + (square % up << 8) // up
            if square == 0:
                north = _ONE_Q14
        s[_QUATERNION + 1] = _ZERO + (north << 8)
        s[_QUATERNION + 2] = _ZERO - (east << 8)
        s[_QUATERNION + 3] = _ZERO
        normalise(s, _QUATERNION)
        turn(s, _TILT, _QUATERNION, _TILT)
        renormalise(s, _TILT)
        s[_TILTED] += s[_QUATERNION + 1] - _ZERO
        s[_TILTED + 1] += s[_QUATERNION + 2] - _ZERO

    for i in range(4):
        s[_QUATERNION + i] = ((s[_TILT + i] - (_ZERO - _HALF_Q14)) >> 14) + _ZERO
    turn(s, _LEVEL, _QUATERNION, _TURN)
    if s[_AGE]:
        _follow_axes(s)
    if s[_AGE] <= s[_TILT_BATCHES]:
        s[_AGE] += 1


@micropython.viper
def _follow_axes(s: ptr32):
    # A wrong bias shows in the corrections only after the low-pass filter, so the bias estimator
    # needs R (Q22) and R times the bias (Q16 deg/s) as they are after the same filter.
    w = (s[_LEVEL] - _ZERO) >> 14
    x = (s[_LEVEL + 1] - _ZERO) >> 14
    y = (s[_LEVEL + 2] - _ZERO) >> 14
    z = (s[_LEVEL + 3] - _ZERO) >> 14
    s[_INPUTS + 3] = ((w * w + x * x) >> 5) + (_ZERO - (1 << 22))
    s[_INPUTS + 4] = ((x * y - w * z) >> 5) + _ZERO
    s[_INPUTS + 5] = ((x * z + w * y) >> 5) + _ZERO
    s[_INPUTS + 7] = ((x * y + w * z) >> 5) + _ZERO
    s[_INPUTS + 8] = ((w * w + y * y) >> 5) + (_ZERO - (1 << 22))
    s[_INPUTS + 9] = ((y * z - w * x) >> 5) + _ZERO
    x = (s[_BIAS] - _ZERO) >> 12
    y = (s[_BIAS + 1] - _ZERO) >> 12
    z = (s[_BIAS + 2] - _ZERO) >> 12
    for row in range(_INPUTS + 3, _INPUTS + _CHANNELS, 4):
        total = ((s[row] - _ZERO) >> 8) * x + ((s[row + 1] - _ZERO) >> 8) * y
        s[row + 3] = ((total + ((s[row + 2] - _ZERO) >> 8) * z) >> 8) + _ZERO
    _low_pass(s, 3, _CHANNELS)


@micropython.viper
def _low_pass(s: ptr32, i: int, end: int):
    # Second-order Butterworth; a plain mean until one time constant has passed. Inputs are under
    # 2**22.8, and the filter's impulse response keeps `pull` under three times that.
    age = s[_AGE]
    if age <= s[_TILT_BATCHES]:
        while i < end:
            s[_SMOOTH + i] += (s[_INPUTS + i] - s[_SMOOTH + i]) // age
            s[_SLOPES + i] = _ZERO
            i += 1
    gain = s[_TILT_GAIN]
    while i < end:
        slope = s[_SLOPES + i] - _ZERO
        pull = s[_INPUTS + i] - s[_SMOOTH + i] - slope
        slope += (pull * gain + 256) >> 9
        s[_SLOPES + i] = slope + _ZERO
        s[_SMOOTH + i] += (slope * gain + 512) >> 10
        i += 1
