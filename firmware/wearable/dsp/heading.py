"""Heading: turn the level frame about the vertical until the field points north.

A field whose strength or dip differs from the one that is known is disturbed, and is ignored.
"""

import micropython
from micropython import const

from wearable.dsp.fixed import angle, normalise, renormalise, root, rotate, sine, turn

_ZERO = const(1 << 29)
_MAG_AT = const(150)
_NO_READING = const(0x8000)

_HEADING_MS = const(9000)  # Time constants.
_FIELD_MS = const(20_000)
_MAX_DIP = const(1820 << 8)  # 10 degrees. Angles count 2**24 to the turn here.
_CALM_MS = const(500)  # For this long the field must be right before it is used again.
_NEW_FIELD_MS = const(20_000)  # A field that stays the same for this much movement is taken up,
_FIRST_FIELD_MS = const(5000)  # and sooner in place of the one that was met at the start.
_PATIENCE_MS = const(60_000)  # After this long a disturbed field is followed, at half the speed.
_STALE_MS = const(2000)

_TIED = const(2)  # Flags.
_DISTURBED = const(4)
_NO_FIELD = const(0)
_FIELD_STILL = const(1)
_FIELD_MOVED = const(2)

_TILT = const(12)
_STILL_MS = const(43)
_FLAGS = const(65)
_HEADING = const(66)  # Counted over two turns, so that its quaternion never changes sign.
_READINGS = const(67)  # How many went into the heading, while it is still their plain mean.
_KNOWN = const(68)  # The undisturbed field: strength, then dip.
_CANDIDATE = const(70)
_CANDIDATE_MS = const(72)
_PROVEN = const(73)  # The known field has stayed the same through movement.
_RIGHT_MS = const(74)
_IGNORED_MS = const(75)
_FIELD_STATE = const(76)  # What the field has done during the present stillness,
_STILL_FIELD = const(77)  # and where it began.
_UNREAD_MS = const(80)

_BATCH_MS = const(114)
_GYR_COUNTS = const(115)
_FIELD_STEP = const(118)  # 4 microtesla.
_MAG_MATRIX = const(132)
_LEVEL = const(144)
_CORRECTION = const(148)  # From the gyroscope's frame into East-North-Up.
_VECTOR = const(152)
_QUATERNION = const(156)
_SPEED = const(171)


@micropython.viper
def correct_heading(s: ptr32, block: ptr16, first: int):
    at = _MAG_AT + 3 if first else _MAG_AT
    if s[_STILL_MS] == 0:
        s[_FIELD_STATE] = _NO_FIELD
    if s[_UNREAD_MS] < _STALE_MS:
        s[_UNREAD_MS] += s[_BATCH_MS]
    else:
        s[_FLAGS] &= 0xFF ^ (_TIED | _DISTURBED)
    if block[at] != _NO_READING and block[at] | block[at + 1] | block[at + 2] != 0:
        x = (block[at] ^ 0x8000) - 0x8000
        y = (block[at + 1] ^ 0x8000) - 0x8000
        z = (block[at + 2] ^ 0x8000) - 0x8000
        for axis in range(3):
            row = _MAG_MATRIX + 4 * axis
            total = (s[row] - _ZERO) * x + (s[row + 1] - _ZERO) * y + (s[row + 2] - _ZERO) * z
            s[_VECTOR + axis] = ((total + s[row + 3] - _ZERO) >> 6) + _ZERO
        if s[_STILL_MS]:
            _watch_field(s)
        _follow_field(s)

    half = s[_HEADING] >> 9
    s[_QUATERNION] = int(sine(half + 16384)) + _ZERO
    s[_QUATERNION + 1] = s[_QUATERNION + 2] = _ZERO
    s[_QUATERNION + 3] = int(sine(half)) + _ZERO
    turn(s, _CORRECTION, _QUATERNION, _TILT)
    renormalise(s, _CORRECTION)


@micropython.viper
def forget_field(s: ptr32):
    s[_READINGS] = s[_KNOWN] = s[_CANDIDATE] = s[_CANDIDATE_MS] = s[_PROVEN] = 0
    s[_FLAGS] &= 0xFF ^ _DISTURBED


@micropython.viper
def _watch_field(s: ptr32):
    for axis in range(3):
        if s[_FIELD_STATE] == _NO_FIELD:
            s[_STILL_FIELD + axis] = s[_VECTOR + axis]
        moved = s[_VECTOR + axis] - s[_STILL_FIELD + axis]
        if moved > s[_FIELD_STEP] or moved + s[_FIELD_STEP] < 0:
            s[_FIELD_STATE] = _FIELD_MOVED
    if s[_FIELD_STATE] == _NO_FIELD:
        s[_FIELD_STATE] = _FIELD_STILL


@micropython.viper
def _follow_field(s: ptr32):
    strength = int(normalise(s, _VECTOR))
    rotate(s, _VECTOR, _LEVEL)
    east = s[_VECTOR] - _ZERO
    north = s[_VECTOR + 1] - _ZERO
    level = int(root(east * east + north * north))
    if level < 512:
        return  # Within 2 degrees of the vertical, the field points nowhere.
    dip = (int(angle(s[_VECTOR + 2] - _ZERO, level)) << 8) + _ZERO
    step_ms = s[_BATCH_MS]
    s[_UNREAD_MS] = 0
    _judge_field(s, strength, dip)

    readings = _HEADING_MS // step_ms
    if s[_FLAGS] & _DISTURBED == 0:
        s[_IGNORED_MS] -= 2 * step_ms if s[_IGNORED_MS] > 2 * step_ms else s[_IGNORED_MS]
    elif s[_IGNORED_MS] < _PATIENCE_MS and s[_READINGS] > 0:
        s[_IGNORED_MS] += step_ms
        return
    else:
        readings *= 2
    if s[_READINGS] * step_ms < _HEADING_MS:
        s[_READINGS] += 1
        readings = s[_READINGS]
    error = (int(angle(east, north)) << 8) - s[_HEADING]
    error = ((error + (1 << 23)) & 0xFFFFFF) - (1 << 23)
    s[_HEADING] = (s[_HEADING] + error // readings) & 0x1FFFFFF
    s[_FLAGS] |= _TIED


@micropython.viper
def _judge_field(s: ptr32, strength: int, dip: int):
    step_ms = s[_BATCH_MS]
    if s[_KNOWN] == 0:
        # In motion the first tilts, and so the first dips, may be far off. Till one is sure, any
        # field is followed.
        if s[_STILL_MS] >= _CALM_MS or s[_CANDIDATE_MS] >= _FIRST_FIELD_MS:
            s[_KNOWN] = s[_CANDIDATE]
            s[_KNOWN + 1] = s[_CANDIDATE + 1]
    elif bool(_resembles(s, _KNOWN, strength, dip)):
        if s[_RIGHT_MS] < _CALM_MS:
            s[_RIGHT_MS] += step_ms
        else:
            s[_FLAGS] &= 0xFF ^ _DISTURBED
            _approach(s, _KNOWN, strength, dip)
    else:
        s[_RIGHT_MS] = 0
        s[_FLAGS] |= _DISTURBED

    if bool(_resembles(s, _CANDIDATE, strength, dip)):
        _approach(s, _CANDIDATE, strength, dip)
        if s[_SPEED] >= 2 * s[_GYR_COUNTS] and s[_CANDIDATE_MS] < _NEW_FIELD_MS:
            s[_CANDIDATE_MS] += step_ms
    else:
        s[_CANDIDATE] = strength
        s[_CANDIDATE + 1] = dip
        s[_CANDIDATE_MS] = 0
    if s[_CANDIDATE_MS] >= (_NEW_FIELD_MS if s[_PROVEN] else _FIRST_FIELD_MS):
        if s[_FLAGS] & _DISTURBED:
            s[_KNOWN] = s[_CANDIDATE]
            s[_KNOWN + 1] = s[_CANDIDATE + 1]
            s[_RIGHT_MS] = _CALM_MS
            s[_FLAGS] ^= _DISTURBED
            if s[_PROVEN] == 0:
                s[_READINGS] = 0
        s[_PROVEN] = 1


@micropython.viper
def _resembles(s: ptr32, field: int, strength: int, dip: int) -> bool:
    # Within a tenth of the strength, and _MAX_DIP.
    strength = 10 * (strength - s[field])
    dip -= s[field + 1]
    return strength < s[field] and strength + s[field] > 0 and dip < _MAX_DIP and dip + _MAX_DIP > 0


@micropython.viper
def _approach(s: ptr32, field: int, strength: int, dip: int):
    gain_q15 = (s[_BATCH_MS] * ((1 << 25) // _FIELD_MS)) >> 10
    s[field] += ((strength - s[field]) * gain_q15 + 16384) >> 15
    s[field + 1] += ((dip - s[field + 1]) * gain_q15 + 16384) >> 15
