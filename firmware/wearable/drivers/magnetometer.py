"""The three incompatible magnetometers that are sold on look-alike modules."""

from array import array
from time import sleep_ms

from micropython import const

from wearable.drivers.axes import make_plan, unpack
from wearable.drivers.bus import Bus

NOTHING = const(0)
FRESH = const(1)
SATURATED = const(2)

_HMC_OVERFLOW_HIGH_BYTE = const(0xF0)  # Of -4096; true readings stay within 2048 of zero.
_QMC_READY = const(0x01)
_QMC_OVERFLOW = const(0x02)


class Magnetometer:
    """What the three share. Each chip gives its registers, and `_fetch` to fill `_raw`."""

    name: str
    address: int
    counts_per_gauss: int
    rate_hz: int
    _identity: tuple  # Pairs of register and value.
    _set_up: tuple
    _running: tuple  # The pair of `_set_up` that is read back.
    _standby: tuple
    _raw_bytes: int
    _vector: tuple  # Where the high and low bytes of x, y and z lie in `_raw`.

    def __init__(self, bus: Bus, axes: dict) -> None:
        self._bus = bus
        self._raw = bytearray(self._raw_bytes)
        self._plan = make_plan(axes[self.name], self._raw_bytes, (self._vector,))

    def is_present(self) -> bool:
        return all(self._bus.read(self.address, at) == value for at, value in self._identity)

    def start(self) -> None:
        for register, value in self._set_up:
            self._bus.write(self.address, register, value)
        sleep_ms(2 * 1000 // self.rate_hz + 1)  # The first result may still have the old gain.

    def is_running(self) -> bool:
        """False once a dip in the supply has put the registers back to their defaults."""
        return self._bus.read(self.address, self._running[0]) == self._running[1]

    def sleep(self) -> None:
        self._bus.write(self.address, self._standby[0], self._standby[1])

    def read(self, out: "array[int]") -> int:
        """Put the newest field into `out` and give FRESH, or give NOTHING or SATURATED."""
        state = self._fetch()
        if state == FRESH:
            unpack(self._raw, self._plan, out, 0, 1)
        return state

    def self_test(self) -> bool:
        """Whether the chip keeps its settings and measures a field that is within its range."""
        field = array("h", (0, 0, 0))
        self.start()
        return self.is_running() and self.read(field) == FRESH and any(field)

    def _fetch(self) -> int:
        raise NotImplementedError


class Hmc5883l(Magnetometer):
    """75 Hz, 1.3 gauss. Its ready bit proves nothing, so every read counts as fresh."""

    name = "hmc5883l"
    address = 0x1E
    counts_per_gauss = 1090
    rate_hz = 75
    _identity = ((0x0A, 0x48), (0x0B, 0x34), (0x0C, 0x33))
    _running = (0x00, 0x18)  # Not the mode register: reading that one freezes the data.
    _set_up = (_running, (0x01, 0x20), (0x02, 0x00))
    _standby = (0x02, 0x03)
    _raw_bytes = 6
    _vector = ((0, 1), (4, 5), (2, 3))

    def _fetch(self) -> int:
        raw = self._raw
        self._bus.i2c.readfrom_mem_into(self.address, 0x03, raw)
        for at in range(0, 6, 2):
            if raw[at] == _HMC_OVERFLOW_HIGH_BYTE:
                return SATURATED
        return FRESH


class Qmc5883l(Magnetometer):
    """100 Hz, 8 gauss. The register pointer rolls over, so one transfer brings status and data."""

    name = "qmc5883l"
    address = 0x0D
    counts_per_gauss = 3000
    rate_hz = 100
    _identity = ((0x0D, 0xFF),)
    _running = (0x09, 0x19)
    _set_up = ((0x0B, 0x01), (0x0A, 0x40), _running)
    _standby = (0x09, 0x00)
    _raw_bytes = 7
    _vector = ((2, 1), (4, 3), (6, 5))

    def _fetch(self) -> int:
        self._bus.i2c.readfrom_mem_into(self.address, 0x06, self._raw)
        return _qmc_state(self._raw[0])


class Qmc5883p(Magnetometer):
    """100 Hz, 8 gauss."""

    name = "qmc5883p"
    address = 0x2C
    counts_per_gauss = 3750
    rate_hz = 100
    _identity = ((0x00, 0x80),)
    _running = (0x0A, 0xC9)
    _standby = (0x0A, 0x00)
    _set_up = (_standby, (0x29, 0x06), (0x0B, 0x08), _running)
    _raw_bytes = 6
    _vector = ((1, 0), (3, 2), (5, 4))

    def _fetch(self) -> int:
        state = _qmc_state(self._bus.read(self.address, 0x09))
        if state == FRESH:
            self._bus.i2c.readfrom_mem_into(self.address, 0x01, self._raw)
        return state


def _qmc_state(status: int) -> int:
    if not status & _QMC_READY:
        return NOTHING
    return SATURATED if status & _QMC_OVERFLOW else FRESH


def find_magnetometer(bus: Bus, axes: dict) -> Magnetometer | None:
    """Whichever chip answers with its identity and keeps its settings, started; or None."""
    for chip in (Hmc5883l, Qmc5883l, Qmc5883p):
        magnetometer = chip(bus, axes)
        try:
            if magnetometer.is_present():
                magnetometer.start()
                if magnetometer.is_running():
                    return magnetometer
        except OSError:
            continue
    return None
