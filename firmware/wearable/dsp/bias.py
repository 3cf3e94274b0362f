"""The gyroscope's bias: a Kalman filter fed by the rate at rest, and by the tilt's corrections."""

import micropython
from micropython import const

from wearable.dsp.fixed import times
from wearable.dsp.heading import forget_field

_ZERO = const(1 << 29)
_ONE_Q14 = const(1 << 14)

_STEP_MS = const(400)
_REST_MS = const(1500)
_DEG_S = const(1 << 16)
_MAX_BIAS = const(30 * _DEG_S)  # An MPU-6050 may be 20 deg/s off, and more when warm.
_MAX_SURPRISE = const(2 * _DEG_S)
# Variances are Q26 (deg/s)**2. The bias wanders by 0.1 deg/s in 100 s; with that, the two noises
# settle its uncertainty at 0.03 deg/s at rest and at 0.1 deg/s in motion.
_MEASURED_VARIANCE = const(1 << 24)  # To begin with, if calibrated;
_UNKNOWN_VARIANCE = const(1 << 28)  # and if not.
_WANDER = const(2684)
_REST_NOISE = const(1_419_000)
_MOTION_NOISE = const(168_400_000)
_TILTED_TO_DEG_S = const(1146)  # Half angles in Q14 rad over one step, to Q16 deg/s.

_AT_REST = const(1)  # The flag.
_NO_FIELD = const(0)
_FIELD_STILL = const(1)

_BIAS_STEP = const(8)
_AGE = const(11)
_TILTED = const(16)
_BIAS = const(18)  # Q22 deg/s.
_SMOOTH = const(21)
_STILL_MS = const(43)
_STILL_ACC = const(47)
_RATE_SUM = const(50)
_RATE_SAMPLES = const(53)
_COVARIANCE = const(54)  # Three rows of three.
_SINCE_MS = const(63)
_MEASURED = const(64)  # The bias has been measured at rest, here or in the calibration.
_FLAGS = const(65)
_FIELD_STATE = const(76)

_TILT_BATCHES = const(112)
_BATCH_MS = const(114)
_GYR_COUNTS = const(115)
_ACC_COUNTS = const(116)
_BIAS_GAIN = const(117)  # Q14: from _BIAS to _BIAS_STEP.

_ROW = const(152)  # Q14: how a measurement depends on the bias.
_OFFSET = const(156)  # Q16 deg/s: the mean rate less the bias.
_SPREAD = const(160)  # The covariance times _ROW.


@micropython.viper
def estimate_bias(s: ptr32):
    if s[_STILL_MS] < _REST_MS:
        s[_FLAGS] &= 0xFF ^ _AT_REST
    s[_SINCE_MS] += s[_BATCH_MS]
    if s[_SINCE_MS] < _STEP_MS:
        return
    for at in range(_COVARIANCE, _COVARIANCE + 9, 4):
        if s[at] < _ZERO + _MEASURED_VARIANCE:
            s[at] += _WANDER
    s[_FLAGS] &= 0xFF ^ _AT_REST
    if s[_STILL_MS] >= _REST_MS and bool(_measure_at_rest(s)):
        s[_FLAGS] |= _AT_REST
        s[_MEASURED] = 1
    elif s[_AGE] > s[_TILT_BATCHES]:
        _measure_in_motion(s)
    for axis in range(3):
        s[_BIAS_STEP + axis] = int(times(s[_BIAS + axis] - _ZERO, s[_BIAS_GAIN])) + _ZERO
        s[_RATE_SUM + axis] = _ZERO
    s[_TILTED] = s[_TILTED + 1] = _ZERO
    s[_RATE_SAMPLES] = s[_SINCE_MS] = 0


@micropython.viper
def forget_certainty(s: ptr32):
    variance = _MEASURED_VARIANCE if s[_MEASURED] else _UNKNOWN_VARIANCE
    for i in range(9):
        s[_COVARIANCE + i] = _ZERO if i & 3 else _ZERO + variance


@micropython.viper
def _measure_at_rest(s: ptr32) -> bool:
    # False if the steady rate is a turn.
    expected = True
    for axis in range(3):
        counts_q8 = ((s[_RATE_SUM + axis] - _ZERO) << 8) // s[_RATE_SAMPLES]
        limit = s[_GYR_COUNTS] * (_MAX_BIAS // _DEG_S * 256 // 10)
        if counts_q8 > limit or counts_q8 + limit < 0:
            return False
        offset = ((counts_q8 * 1280 // s[_GYR_COUNTS]) << 1) - ((s[_BIAS + axis] - _ZERO) >> 6)
        s[_OFFSET + axis] = offset + _ZERO
        if offset > _MAX_SURPRISE or offset + _MAX_SURPRISE < 0:
            expected = False
    if expected:
        for axis in range(3):
            s[_OFFSET + axis] += (s[_BIAS + axis] - _ZERO) >> 6
        for axis in range(3):
            s[_ROW] = s[_ROW + 1] = s[_ROW + 2] = _ZERO
            s[_ROW + axis] += _ONE_Q14
            _update(s, s[_OFFSET + axis] - _ZERO, _REST_NOISE)
        return True
    if bool(_is_bias(s)):
        # Tilt, heading and dip have been dragged far off, and start again.
        for axis in range(3):
            s[_BIAS + axis] += (s[_OFFSET + axis] - _ZERO) << 6
        forget_certainty(s)
        s[_AGE] = 1
        forget_field(s)
        return True
    return False


@micropython.viper
def _is_bias(s: ptr32) -> bool:
    # Whether a large steady rate is bias. Gravity stands still, so a level part of it must be. The
    # upright part may be a slow turn, which only the field can tell.
    if s[_FIELD_STATE] > _FIELD_STILL:
        return False
    x = (s[_OFFSET] - _ZERO) >> 8
    y = (s[_OFFSET + 1] - _ZERO) >> 8
    z = (s[_OFFSET + 2] - _ZERO) >> 8
    # Gravity's direction from the accelerometer itself, as the tilt is in doubt; about Q8.
    ax = ((s[_STILL_ACC] - 0x8000) << 8) // s[_ACC_COUNTS]
    ay = ((s[_STILL_ACC + 1] - 0x8000) << 8) // s[_ACC_COUNTS]
    az = ((s[_STILL_ACC + 2] - 0x8000) << 8) // s[_ACC_COUNTS]
    weight = ax * ax + ay * ay + az * az
    if weight < 32768 or weight > 131072:
        return False
    east = (y * az - z * ay) >> 9
    north = (z * ax - x * az) >> 9
    up = (x * ay - y * ax) >> 9
    level = (east * east + north * north + up * up) << 2  # Squares of Q8 deg/s.
    whole = x * x + y * y + z * z
    # An uncalibrated accelerometer may be 7 degrees off, and lend the level part an eighth.
    if level > (2 << 8) * (2 << 8) + (whole >> 6):
        return True
    if s[_FIELD_STATE] == _NO_FIELD:
        return s[_MEASURED] == 0 and whole < (6 << 8) * (6 << 8)
    seconds = s[_STILL_MS] // 1000
    return (whole >> 16) * seconds >= 30 * 30 // seconds  # It would have turned by 30 degrees.


@micropython.viper
def _measure_in_motion(s: ptr32):
    # What the tilt was corrected by is R times the error of the bias, after the low-pass filter.
    for level_axis in range(2):
        row = _SMOOTH + 3 + 4 * level_axis
        for axis in range(3):
            s[_ROW + axis] = ((s[row + axis] - _ZERO) >> 8) + _ZERO
        drift = (s[_TILTED + level_axis] - _ZERO) * _TILTED_TO_DEG_S
        _update(s, s[row + 3] - _ZERO - drift, _MOTION_NOISE)


@micropython.viper
def _update(s: ptr32, measured: int, noise: int):
    # One scalar measurement of _ROW times the bias, in Q16 deg/s.
    variance = 0
    for i in range(3):
        spread = 0
        for j in range(3):
            wide = s[_COVARIANCE + 3 * i + j] - _ZERO
            factor = s[_ROW + j] - _ZERO
            spread += (wide >> 14) * factor + (((wide & 0x3FFF) * factor) >> 14)
        s[_SPREAD + i] = spread + _ZERO
        factor = s[_ROW + i] - _ZERO
        variance += (spread >> 14) * factor
        measured -= (((s[_BIAS + i] - _ZERO) >> 12) * factor) >> 8
    if variance > 0:
        noise += variance
    learnt = True
    if measured > _MAX_SURPRISE or measured + _MAX_SURPRISE < 0:
        measured = _MAX_SURPRISE if measured > 0 else 0 - _MAX_SURPRISE
        learnt = s[_MEASURED] != 0  # A bias that is still far off must not become certain.
    divisor = (noise >> 12) + 1
    for i in range(3):
        factor = (((s[_SPREAD + i] - _ZERO) << 2) + (divisor >> 1)) // divisor  # The gain; Q14.
        bias = s[_BIAS + i] - _ZERO + (((measured >> 3) * factor) >> 5)
        if bias < _MAX_BIAS << 6 and bias + (_MAX_BIAS << 6) > 0:
            s[_BIAS + i] = bias + _ZERO
        for j in range(i + 1 if learnt else 0):
            wide = s[_SPREAD + j] - _ZERO
            at = _COVARIANCE + 3 * i + j
            s[at] -= (wide >> 14) * factor + (((wide & 0x3FFF) * factor) >> 14)
            s[_COVARIANCE + 3 * j + i] = s[at]
