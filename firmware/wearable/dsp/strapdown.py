"""The work of every sample: integrate the gyroscope, and write the corrected orientation.

The gyroscope alone gives the turn from the sensor into a frame that hardly moves. In that frame
the acceleration of movement averages out, and gravity is left.
"""

import micropython
from micropython import const

from wearable.dsp.fixed import renormalise

_ZERO = const(1 << 29)
_HALF_Q14 = const(1 << 13)
_ACC_AT = const(30)  # Places in a motion block, in 16-bit words.
_GYR_AT = const(90)
_QUAT_AT = const(156)

_TURN = const(1)  # From the sensor into the gyroscope's frame.
_CARRY = const(5)  # What was too fine for the last step, and goes into the next.
_BIAS_STEP = const(8)  # The bias, in counts times _GYR_GAIN.
_AGE = const(11)  # Batches since the start, up to the low-pass filter's time constant.

_GYR_GAIN = const(110)  # In [2**13, 2**14): counts to half the angle of a step, which is Q15
_GYR_SHIFT = const(111)  # once shifted by this.
_ACC_MATRIX = const(120)  # Rows of three Q14 factors and an offset; results fit 16 bits.
_CORRECTION = const(148)
_INPUTS = const(160)
_TURNS = const(180)  # _TURN after each sample of the batch, in Q14.


@micropython.viper
def integrate(s: ptr32, block: ptr16, first: int, count: int):
    # The very first sample turns nothing: it is where the orientation starts.
    at = _GYR_AT + 3 * first
    out = _TURNS
    end = _TURNS + 4 * count
    gain = s[_GYR_GAIN]
    shift = s[_GYR_SHIFT]
    fine = (1 << shift) - 1
    # Flipping the sign bit adds 32768 to a count, which is taken off again with the bias.
    bias_x = s[_BIAS_STEP] - _ZERO + (gain << 15)
    bias_y = s[_BIAS_STEP + 1] - _ZERO + (gain << 15)
    bias_z = s[_BIAS_STEP + 2] - _ZERO + (gain << 15)
    step_x = s[_CARRY]
    step_y = s[_CARRY + 1]
    step_z = s[_CARRY + 2]
    # Half a Q14 unit is kept added, so that a shift rounds.
    turn_w = s[_TURN] - (_ZERO - _HALF_Q14)
    turn_x = s[_TURN + 1] - (_ZERO - _HALF_Q14)
    turn_y = s[_TURN + 2] - (_ZERO - _HALF_Q14)
    turn_z = s[_TURN + 3] - (_ZERO - _HALF_Q14)
    w = turn_w >> 14
    x = turn_x >> 14
    y = turn_y >> 14
    z = turn_z >> 14
    while out < end:
        if s[_AGE] or out > _TURNS:
            step_x = (block[at] ^ 0x8000) * gain - bias_x + (step_x & fine)
            step_y = (block[at + 1] ^ 0x8000) * gain - bias_y + (step_y & fine)
            step_z = (block[at + 2] ^ 0x8000) * gain - bias_z + (step_z & fine)
            dx = step_x >> shift
            dy = step_y >> shift
            dz = step_z >> shift
            # The step is (cos h, d sin h / h) with h = |d|, at most 0.62 (2000 deg/s about each
            # axis at 50 Hz). dw is cos h - 1.
            h2 = (dx * dx + dy * dy + dz * dz + 16384) >> 15
            dw = (h2 * (((h2 * (1365 - (h2 >> 10))) >> 15) - 16384) + 16384) >> 15
            if h2 > 3:
                lack = (h2 * (21845 - (h2 >> 5))) >> 15  # 1 - sin h / h, in Q17.
                dx -= (dx * lack + 65536) >> 17
                dy -= (dy * lack + 65536) >> 17
                dz -= (dz * lack + 65536) >> 17
            turn_w += (w * dw - x * dx - y * dy - z * dz) >> 1
            turn_x += (w * dx + x * dw + y * dz - z * dy) >> 1
            turn_y += (w * dy - x * dz + y * dw + z * dx) >> 1
            turn_z += (w * dz + x * dy - y * dx + z * dw) >> 1
            w = turn_w >> 14
            x = turn_x >> 14
            y = turn_y >> 14
            z = turn_z >> 14
        s[out] = w + _ZERO
        s[out + 1] = x + _ZERO
        s[out + 2] = y + _ZERO
        s[out + 3] = z + _ZERO
        at += 3
        out += 4

    s[_CARRY] = step_x & fine
    s[_CARRY + 1] = step_y & fine
    s[_CARRY + 2] = step_z & fine
    s[_TURN] = turn_w + (_ZERO - _HALF_Q14)
    s[_TURN + 1] = turn_x + (_ZERO - _HALF_Q14)
    s[_TURN + 2] = turn_y + (_ZERO - _HALF_Q14)
    s[_TURN + 3] = turn_z + (_ZERO - _HALF_Q14)
    renormalise(s, _TURN)


@micropython.viper
def average_acceleration(s: ptr32, block: ptr16, first: int, count: int):
    # Calibrates each sample and turns it into the gyroscope's frame; the mean goes to _INPUTS.
    at = _ACC_AT + 3 * first
    xx = s[_ACC_MATRIX] - _ZERO
    xy = s[_ACC_MATRIX + 1] - _ZERO
    xz = s[_ACC_MATRIX + 2] - _ZERO
    x0 = s[_ACC_MATRIX + 3] - _ZERO
    yx = s[_ACC_MATRIX + 4] - _ZERO
    yy = s[_ACC_MATRIX + 5] - _ZERO
    yz = s[_ACC_MATRIX + 6] - _ZERO
    y0 = s[_ACC_MATRIX + 7] - _ZERO
    zx = s[_ACC_MATRIX + 8] - _ZERO
    zy = s[_ACC_MATRIX + 9] - _ZERO
    zz = s[_ACC_MATRIX + 10] - _ZERO
    z0 = s[_ACC_MATRIX + 11] - _ZERO
    sum_x = sum_y = sum_z = 0  # Q7.
    turn = _TURNS
    end = _TURNS + 4 * count
    while turn < end:
        x = (block[at] ^ 0x8000) - 0x8000
        y = (block[at + 1] ^ 0x8000) - 0x8000
        z = (block[at + 2] ^ 0x8000) - 0x8000
        ax = (xx * x + xy * y + xz * z + x0) >> 14
        ay = (yx * x + yy * y + yz * z + y0) >> 14
        az = (zx * x + zy * y + zz * z + z0) >> 14
        # a + w t + u x t, where t = 2 u x a. The change is at most twice a: 2 * 56756 * 2**14.
        w = s[turn] - _ZERO
        x = s[turn + 1] - _ZERO
        y = s[turn + 2] - _ZERO
        z = s[turn + 3] - _ZERO
        tx = (y * az - z * ay + 4096) >> 13
        ty = (z * ax - x * az + 4096) >> 13
        tz = (x * ay - y * ax + 4096) >> 13
        sum_x += (ax << 7) + ((w * tx + y * tz - z * ty) >> 7)
        sum_y += (ay << 7) + ((w * ty + z * tx - x * tz) >> 7)
        sum_z += (az << 7) + ((w * tz + x * ty - y * tx) >> 7)
        at += 3
        turn += 4
    s[_INPUTS] = sum_x // count + _ZERO
    s[_INPUTS + 1] = sum_y // count + _ZERO
    s[_INPUTS + 2] = sum_z // count + _ZERO


@micropython.viper
def write_orientation(s: ptr32, block: ptr16, first: int, count: int):
    # Each turn of the batch, with the tilt and the heading put right: Q15 times Q14.
    out = _QUAT_AT + 4 * first
    cw = (s[_CORRECTION] - (_ZERO - 4096)) >> 13
    cx = (s[_CORRECTION + 1] - (_ZERO - 4096)) >> 13
    cy = (s[_CORRECTION + 2] - (_ZERO - 4096)) >> 13
    cz = (s[_CORRECTION + 3] - (_ZERO - 4096)) >> 13
    at = _TURNS
    end = _TURNS + 4 * count
    while at < end:
        w = s[at] - _ZERO
        x = s[at + 1] - _ZERO
        y = s[at + 2] - _ZERO
        z = s[at + 3] - _ZERO
        block[out] = (cw * w - cx * x - cy * y - cz * z + 16384) >> 15
        block[out + 1] = (cw * x + cx * w + cy * z - cz * y + 16384) >> 15
        block[out + 2] = (cw * y - cx * z + cy * w + cz * x + 16384) >> 15
        block[out + 3] = (cw * z + cx * y - cy * x + cz * w + 16384) >> 15
        at += 4
        out += 4
