"""The gyroscope's power in three bands, and its dominant frequency, once a second.

The rates are thinned to 50 Hz, and the last 128 (2.56 s) go through a Hann window and an FFT.
The axes' powers are added, so the way that the sensor is worn does not matter.
"""

from array import array

import micropython
from micropython import const

from wearable.dsp.fixed import length, sine

_ZERO = const(1 << 29)
_GYR_AT = const(90)
_FLAGS_AT = const(29)  # In bytes,
_BANDS_AT = const(11)  # and in words.
_BANDS_ARE_NEW = const(2)

_RATE_HZ = const(50)
_POINTS = const(128)
_BINS = const(33)
_EDGES_MHZ = (500, 4000, 7000, 12000)
_LOWEST_MHZ = const(500)
_HIGHEST_MHZ = const(12000)

_RESULT = const(0)  # Three RMS values and the frequency.
_HALVINGS = const(4)
_SEEN = const(5)  # Samples since the start, less any multiple of four once there are four.
_NEXT = const(6)  # The place in the rings that is written next.
_DUE = const(7)  # Thinned samples until the next result.
_SCALE = const(8)  # Q8: from a length of the spectrum, in Q4 counts, to 0.001 deg/s.
_BAND_BINS = const(9)  # For each band the first bin and the number of bins.
_HISTORY = const(16)  # For each axis, four words for each halving.
_VECTOR = const(40)
_WEIGHTS = const(56)  # Q12: the root of each bin's share of its band, band after band.
_BOOST = const(92)  # Q12: undoes the halvings' droop.
_SIZES = const(128)  # The root of each bin's power.
_SINE = const(164)  # Q12: three quarters of a period.
_WINDOW = const(260)  # Q11.
_ORDER = const(388)  # Where each sample goes in the transform: its bits reversed, times two.
_RINGS = const(516)  # For each axis the thinned rates, as Q4 of (counts + 32768).
_XY = const(900)  # The transform of x + iy, real and imaginary parts in turn,
_Z = const(1156)  # and that of z.
_WORDS = const(1412)


def _root(square: int) -> int:
    root = square
    while root * root > square:
        root = (root + square // root) >> 1
    return root


def new_bands(rate_hz: int, gyr_counts_per_10_deg_s: int) -> "array[int]":
    b = array("i", (0 for _ in range(_WORDS)))
    b[_HALVINGS] = rate_hz // 100
    # The window's mean square is 3/8; a real signal's two half spectra were added as powers.
    b[_SCALE] = _root((8 * 160_000 * 160_000 // 3) // gyr_counts_per_10_deg_s**2 << 8)
    for i in range(_POINTS):
        b[_WINDOW + i] = (16384 - sine(512 * i + 16384) + 8) >> 4
        b[_ORDER + i] = sum((i >> bit & 1) << (7 - bit) for bit in range(7))
    for i in range(96):
        b[_SINE + i] = ((sine(512 * i) + 2) >> 2) + _ZERO
    for k in range(_BINS):
        boost = 1 << 24
        for halving in range(b[_HALVINGS]):
            boost = (boost << 56) // sine((128 * k >> halving) + 16384) ** 4
        b[_BOOST + k] = boost >> 12
    at = _WEIGHTS
    for band in range(3):
        # In thousandths of a bin, counted from the lower edge of bin 0.
        low, high = (500 + edge * _POINTS // _RATE_HZ for edge in _EDGES_MHZ[band : band + 2])
        b[_BAND_BINS + 2 * band] = low // 1000
        b[_BAND_BINS + 2 * band + 1] = high // 1000 - low // 1000 + 1
        for k in range(low // 1000, high // 1000 + 1):
            b[at] = _root(((min(high, 1000 * k + 1000) - max(low, 1000 * k)) << 24) // 1000)
            at += 1
    restart_bands(b)
    return b


@micropython.viper
def restart_bands(b: ptr32):
    # The first result comes after three seconds, when the window is full.
    b[_SEEN] = b[_RESULT] = b[_RESULT + 1] = b[_RESULT + 2] = b[_RESULT + 3] = 0
    b[_DUE] = 3 * _RATE_HZ


@micropython.viper
def update_bands(b: ptr32, block: ptr32, first: int, count: int):
    b[_DUE] += _RATE_HZ - int(_thin(b, block, first, count))
    if b[_DUE] > _RATE_HZ:
        b[_DUE] -= _RATE_HZ
    else:
        shift = int(_take_window(b))
        _transform(b, _XY)
        _transform(b, _Z)
        _measure(b, shift)
        ptr8(block)[_FLAGS_AT] |= _BANDS_ARE_NEW
    for i in range(4):
        block[_BANDS_AT + i] = b[_RESULT + i]


@micropython.viper
def _thin(b: ptr32, block: ptr16, first: int, count: int) -> int:
    # Each halving is the filter (1 4 6 4 1) / 16, as four sums of neighbours; all stays under
    # 2**24. What the history held before a restart has left it long before the first window.
    made = 0
    for axis in range(3):
        at = _GYR_AT + 3 * first + axis
        size = count
        i = _VECTOR
        end = _VECTOR + size
        while i < end:
            b[i] = (block[at] ^ 0x8000) << 4
            at += 3
            i += 1
        for halving in range(b[_HALVINGS]):
            at = _HISTORY + 8 * axis + 4 * halving
            one = b[at]
            two = b[at + 1]
            three = b[at + 2]
            four = b[at + 3]
            skip = (b[_SEEN] >> halving) & 1 ^ 1
            i = out = _VECTOR
            while i < end:
                value = b[i]
                one += value
                two += one
                three += two
                if skip == 0:
                    b[out] = (three + four + 8) >> 4
                    out += 1
                four = three
                three = two
                two = one
                one = value
                skip ^= 1
                i += 1
            b[at] = one
            b[at + 1] = two
            b[at + 2] = three
            b[at + 3] = four
            end = out
        made = end - _VECTOR
        at = _RINGS + axis * _POINTS
        out = b[_NEXT]
        i = _VECTOR
        while i < end:
            b[at + (out & (_POINTS - 1))] = b[i]
            out += 1
            i += 1
    b[_SEEN] = (b[_SEEN] + count) & 3
    b[_NEXT] = (b[_NEXT] + made) & (_POINTS - 1)
    return made


@micropython.viper
def _take_window(b: ptr32) -> int:
    # Fills the transforms' inputs with values under 2**18, and gives the bits that were dropped
    # from Q15 counts to get there. The scale thus follows the signal's size.
    reach = 0
    for axis in range(3):
        at = _RINGS + axis * _POINTS
        end = at + _POINTS
        total = 0
        low = high = b[at]
        while at < end:
            value = b[at]
            total += value
            if value < low:
                low = value
            elif value > high:
                high = value
            at += 1
        b[_VECTOR + axis] = (total + 64) >> 7
        reach |= high - low
    shift = 0
    while reach >> shift >= 128:
        shift += 1
    half = (1 << shift) >> 1
    for axis in range(3):
        ring = _RINGS + axis * _POINTS
        out = _Z if axis == 2 else _XY + axis
        mean = b[_VECTOR + axis]
        at = b[_NEXT]
        i = 0
        while i < _POINTS:
            value = (b[ring + ((at + i) & (_POINTS - 1))] - mean) * b[_WINDOW + i]
            b[out + b[_ORDER + i]] = ((value >> 1) + (half >> 1) >> shift << 1) + _ZERO
            i += 1
    at = _Z + 1
    while at < _WORDS:
        b[at] = _ZERO
        at += 2
    return shift


@micropython.viper
def _transform(b: ptr32, start: int):
    # Radix 2, in place, halved at every stage: no complex value outgrows 2**18.5, so its product
    # with a Q12 turn fits.
    end = start + 2 * _POINTS
    span = 2
    stride = _POINTS >> 1
    while stride:
        phase = _SINE
        for offset in range(0, span, 2):
            sin = b[phase] - _ZERO
            cos = b[phase + 32] - _ZERO
            phase += stride
            upper = start + offset
            while upper < end:
                lower = upper + span
                re = b[lower] - _ZERO
                im = b[lower + 1] - _ZERO
                turned = (re * cos + im * sin + 2048) >> 12
                im = (im * cos - re * sin + 2048) >> 12
                re = b[upper] + _ZERO
                b[upper] = (re + turned) >> 1
                b[lower] = (re - turned + 1) >> 1
                re = b[upper + 1] + _ZERO
                b[upper + 1] = (re + im + 1) >> 1
                b[lower + 1] = (re - im) >> 1
                upper = lower + span
        span <<= 1
        stride >>= 1


@micropython.viper
def _measure(b: ptr32, shift: int):
    peak = 1
    for k in range(_BINS):
        # Over both signs of frequency, the transform of x + iy holds the power of x and of y.
        mirror = (2 * _POINTS - 2 * k) & (2 * _POINTS - 1)
        b[_VECTOR] = b[_XY + 2 * k]
        b[_VECTOR + 1] = b[_XY + 2 * k + 1]
        b[_VECTOR + 2] = b[_XY + mirror]
        b[_VECTOR + 3] = b[_XY + mirror + 1]
        b[_VECTOR + 4] = b[_Z + 2 * k]
        b[_VECTOR + 5] = b[_Z + 2 * k + 1]
        b[_VECTOR + 6] = b[_Z + mirror]
        b[_VECTOR + 7] = b[_Z + mirror + 1]
        b[_SIZES + k] = (int(length(b, _VECTOR, 8)) * (b[_BOOST + k] >> 2)) >> 10
        if k > 1 and k < _BINS - 1 and b[_SIZES + k] > b[_SIZES + peak]:
            peak = k

    weight = _WEIGHTS
    for band in range(3):
        bins = b[_BAND_BINS + 2 * band + 1]
        for i in range(bins):
            size = b[_SIZES + b[_BAND_BINS + 2 * band] + i]
            b[_VECTOR + i] = ((size * (b[weight + i] >> 1)) >> 11) + _ZERO
        weight += bins
        size = int(length(b, _VECTOR, bins))
        scale = b[_SCALE]
        b[_RESULT + band] = ((size >> 10) * scale + (((size & 1023) * scale) >> 10)) >> (13 - shift)

    # Under a Hann window, three bins place a tone exactly.
    below = b[_SIZES + peak - 1]
    above = b[_SIZES + peak + 1]
    frequency = 0
    if b[_SIZES + peak] > 16:
        place_q9 = (peak << 9) + ((above - below) << 10) // (below + 2 * b[_SIZES + peak] + above)
        frequency = (place_q9 * (1000 * _RATE_HZ) + 32768) >> 16
        if frequency < _LOWEST_MHZ:
            frequency = _LOWEST_MHZ
        elif frequency > _HIGHEST_MHZ:
            frequency = _HIGHEST_MHZ
    b[_RESULT + 3] = frequency
