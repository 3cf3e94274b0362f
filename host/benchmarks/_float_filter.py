"""A complementary filter as one would first write it in MicroPython: floats, tuples and all."""

from math import sqrt

_GAIN = 0.4  # rad/s for each radian of error.
_BIAS_GAIN = 0.01


def _unit(*parts: float) -> tuple:
    size = sqrt(sum([part * part for part in parts])) or 1.0
    return tuple([part / size for part in parts])


def _cross(a: tuple, b: tuple) -> tuple:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


class FloatFilter:
    """Feeds back the error of the vertical and of east, and its integral as the bias."""

    def __init__(self, quat: tuple, step_s: float) -> None:
        self.quat = quat
        self._step_s = step_s
        self._bias = [0.0, 0.0, 0.0]

    def update(self, acc: tuple, gyr_rad_s: tuple, mag: "tuple | None") -> None:
        w, x, y, z = self.quat
        up = 2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)
        error = _cross(_unit(*acc), up)
        if mag:
            east = 1 - 2 * (y * y + z * z), 2 * (x * y - w * z), 2 * (x * z + w * y)
            heading = _cross(_unit(*_cross(mag, up)), east)
            error = error[0] + heading[0], error[1] + heading[1], error[2] + heading[2]
        half = []
        for axis in range(3):
            self._bias[axis] -= _BIAS_GAIN * error[axis] * self._step_s
            rate = gyr_rad_s[axis] - self._bias[axis] + _GAIN * error[axis]
            half.append(rate * self._step_s / 2)
        a, b, c = half
        self.quat = _unit(
            w - x * a - y * b - z * c,
            x + w * a + y * c - z * b,
            y + w * b + z * a - x * c,
            z + w * c + x * b - y * a,
        )
