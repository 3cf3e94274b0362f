"""A compiled parser for the commonest long file: nothing but plain decimals.

It is some three times as fast as Arrow, rounds as exactly, and declines anything else.
"""

import numpy as np

from tremorlab.compiled import kernel

_POWERS = np.array([float(10**n) for n in range(23)])  # Those that a float holds exactly.
_ZERO, _NINE, _MINUS, _LINE_END, _E = b"09-\ne"
_ONE = np.uint64(1)  # Unsigned places spare the check for negative indices.
_TOO_MANY = 10**17


def parse_decimals(piece: bytes, width: int, separator: str, decimal: str) -> np.ndarray | None:
    """(width, rows) from whole lines, or None if anything else is among them."""
    if not piece.endswith(b"\n"):
        return None
    text = np.frombuffer(piece, np.uint8)
    columns = np.empty((width, np.count_nonzero(text == _LINE_END)))
    return columns if _parse(text, ord(separator), ord(decimal), columns) else None


@kernel
def _parse(text: np.ndarray, separator: int, decimal: int, columns: np.ndarray) -> bool:
    """Each row takes exactly one line end, and the text ends in one, so no read passes its end."""
    at = np.uint64(0)
    width, rows = columns.shape
    for row in range(rows):
        for column in range(width):
            negative = text[at] == _MINUS
            at += np.uint64(negative)
            first, point, whole = at, np.uint64(0), np.int64(0)
            while whole < _TOO_MANY:
                if _ZERO <= text[at] <= _NINE:
                    whole = whole * 10 + (np.int64(text[at]) - _ZERO)
                elif text[at] == decimal and not point:
                    point = at + _ONE
                else:
                    break
                at += _ONE
            if at - first == (point > 0):
                return False
            places = np.int64(at - point) if point else 0
            if text[at] == _E and text[at + _ONE] == _MINUS:
                at, power = at + _ONE + _ONE, np.int64(0)
                while power < 99 and _ZERO <= text[at] <= _NINE:
                    power, at = power * 10 + (np.int64(text[at]) - _ZERO), at + _ONE
                places += power or len(_POWERS)
            if places >= len(_POWERS) or text[at] != (
                separator if column < width - 1 else _LINE_END
            ):
                return False
            at += _ONE
            value = whole / _POWERS[places] if whole < 2**53 else _divide(whole, _POWERS[places])
            columns[column, row] = (1 - 2 * negative) * value
    return True


@kernel
def _divide(whole: np.int64, power: float) -> float:
    """For more digits than a float holds: the quotient, mended by its exact remainder (Dekker)."""
    rounded = float(whole)
    quotient = rounded / power
    (a, b), (c, d) = _halves(quotient), _halves(power)
    product = quotient * power
    lost = a * c - product + a * d + b * c + b * d
    return quotient + (rounded - product - lost + (whole - int(rounded))) / power


@kernel
def _halves(value: float) -> tuple[float, float]:
    spread = value * (2**27 + 1)
    high = spread - (spread - value)
    return high, value - high
