"""The orientation filter and the band powers, over the motion blocks of one recording.

The filter follows VQF (Laidig and Seel 2023). Only the integration runs for every sample; the
corrections run once a batch. Set-up uses no floats either, as their width differs between ports.
"""

import struct
from array import array

import micropython
from micropython import const

from wearable import wire
from wearable.dsp.bands import new_bands, restart_bands, update_bands
from wearable.dsp.bias import estimate_bias, forget_certainty
from wearable.dsp.fixed import times
from wearable.dsp.heading import correct_heading
from wearable.dsp.rest import watch_stillness
from wearable.dsp.strapdown import average_acceleration, integrate, write_orientation
from wearable.dsp.tilt import correct_tilt

STATE_VERSION = const(1)  # Rises with any change to the state's layout or to one bit of output.

_ZERO = const(1 << 29)
_TILT_MS = const(3000)
_PI_E9 = 3_141_592_654
_FUSION_FLAGS_AT = const(42)

# The state, which is logged.
_VERSION = const(0)
_TURN = const(1)
_BIAS_STEP = const(8)
_AGE = const(11)
_TILT = const(12)
_TILTED = const(16)
_BIAS = const(18)
_SMOOTH = const(21)
_STILL_MS = const(43)
_RATE_SUM = const(50)
_RATE_SAMPLES = const(53)
_SINCE_MS = const(63)
_MEASURED = const(64)
_FLAGS = const(65)
_HEADING = const(66)
_READINGS = const(67)
_STATE_WORDS = const(110)
# What follows from the scales and the calibration. The words after these last for one batch.
_GYR_GAIN = const(110)
_GYR_SHIFT = const(111)
_TILT_BATCHES = const(112)
_TILT_GAIN = const(113)
_BATCH_MS = const(114)
_GYR_COUNTS = const(115)
_ACC_COUNTS = const(116)
_BIAS_GAIN = const(117)
_FIELD_STEP = const(118)
_ACC_MATRIX = const(120)
_MAG_MATRIX = const(132)
_WORDS = const(220)


class Motion:
    """Takes the packed `scales` and `calibration` of a log's header. Only making one allocates."""

    def __init__(self, scales: bytes, calibration: bytes) -> None:
        rate_hz, acc_counts, gyr_counts, mag_counts = struct.unpack("<4H", scales)
        parts = calibration[1]
        numbers = struct.unpack_from("<27i", calibration, 8)
        s = self._words = array("i", bytes(4 * _WORDS))
        self.state = memoryview(s)[:_STATE_WORDS]
        self._bands = new_bands(rate_hz, gyr_counts)

        s[_VERSION] = STATE_VERSION
        s[_BATCH_MS] = 1000 * wire.BATCH_SAMPLES // rate_hz
        s[_TILT_BATCHES] = _TILT_MS // s[_BATCH_MS]
        s[_TILT_GAIN] = (1024 + s[_TILT_BATCHES] // 2) // s[_TILT_BATCHES]
        s[_GYR_COUNTS] = gyr_counts
        s[_ACC_COUNTS] = acc_counts
        half_step_q45 = (_PI_E9 << 45) // (36 * gyr_counts * rate_hz * 1_000_000_000)
        dropped = 0
        while half_step_q45 >> dropped >= 1 << 14:
            dropped += 1
        s[_GYR_GAIN] = ((half_step_q45 >> (dropped - 1)) + 1) >> 1
        s[_GYR_SHIFT] = 30 - dropped
        s[_BIAS_GAIN] = (s[_GYR_GAIN] * gyr_counts + 1280) // 2560

        s[_MEASURED] = parts & wire.CALIBRATED_GYR
        for axis in range(3):
            bias = (_within(numbers[axis], 30_000) << 22) // 1000 if s[_MEASURED] else 0
            s[_BIAS + axis] = bias + _ZERO
            s[_BIAS_STEP + axis] = times(bias, s[_BIAS_GAIN]) + _ZERO
        forget_certainty(s)
        self._set_matrix(_ACC_MATRIX, parts & wire.CALIBRATED_ACC, numbers[3:15], acc_counts)
        self._set_matrix(_MAG_MATRIX, parts & wire.CALIBRATED_MAG, numbers[15:], 10 * mag_counts)
        s[_FIELD_STEP] = 8 * mag_counts
        self.restart()

    def update(self, block: bytearray, first: int, count: int) -> None:
        """Work through one batch: the rows from `first`, 0 or 10, and the field read after them."""
        _fuse(self._words, block, first, count)
        update_bands(self._bands, block, first, count)

    def restart(self) -> None:
        """Start anew after samples were missed, keeping what is known of the bias and the field."""
        _restart(self._words)
        restart_bands(self._bands)

    def _set_matrix(
        self, at: int, calibrated: int, numbers: tuple, counts_per_million: int
    ) -> None:
        # Only directions matter, so the matrix is scaled until no row can give more than 3/4 of
        # the range. The other quarter is the offset's.
        if not (calibrated and any(numbers[3:])):
            numbers = (0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 1)
        rows = [numbers[3 + 3 * row : 6 + 3 * row] for row in range(3)]
        widest = max(sum(abs(value) for value in row) for row in rows)
        for row in rows:
            offset = 0
            for column in range(3):
                factor = row[column] * 12288 // widest
                self._words[at + column] = factor + _ZERO
                offset -= factor * numbers[column] * counts_per_million
            self._words[at + 3] = _within(offset // 1_000_000, 8190 << 14) + 8192 + _ZERO
            at += 4


def _within(value: int, limit: int) -> int:
    return max(-limit, min(value, limit))


@micropython.viper
def _fuse(s: ptr32, block: ptr8, first: int, count: int):
    integrate(s, block, first, count)
    average_acceleration(s, block, first, count if s[_AGE] else 1)  # Start at the first tilt.
    watch_stillness(s, block, first, count)
    correct_tilt(s)
    correct_heading(s, block, first)
    write_orientation(s, block, first, count)
    estimate_bias(s)
    block[_FUSION_FLAGS_AT] = s[_FLAGS]


@micropython.viper
def _restart(s: ptr32):
    for i in range(4):
        s[_TURN + i] = s[_TILT + i] = _ZERO if i else _ZERO + (1 << 28)
    for at in range(_SMOOTH, _STILL_MS):
        s[at] = _ZERO
    s[_TILTED] = s[_TILTED + 1] = s[_RATE_SUM] = s[_RATE_SUM + 1] = s[_RATE_SUM + 2] = _ZERO
    s[_AGE] = s[_STILL_MS] = s[_RATE_SAMPLES] = s[_SINCE_MS] = 0
    s[_FLAGS] = s[_HEADING] = s[_READINGS] = 0
