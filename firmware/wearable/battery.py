"""The cell's voltage, judged slowly enough that a card's burst of current does not count."""

from machine import ADC, Pin
from micropython import const

_LEAST_CELL_MV = const(2000)  # Below this no board runs, so the pin is not wired to a cell.
_LOW_MARGIN_MV = const(150)
_RECOVERED_MARGIN_MV = const(300)  # An empty cell recovers some 0.2 V once its load is gone.
_READINGS_UNTIL_EMPTY = const(5)


class Battery:
    """`millivolts` is 0 where it cannot be measured, and on USB power."""

    def __init__(self, wiring: "dict | None", port: str) -> None:
        self.millivolts = 0
        self.is_low = self.is_empty = False
        self._wiring = wiring
        self._is_esp32 = port == "esp32"
        self._usb: Pin | None = None
        self._empty_readings = _READINGS_UNTIL_EMPTY - 1  # At power-on, one reading decides.
        if wiring:
            options = {"atten": getattr(ADC, "ATTN_11DB")} if self._is_esp32 else {}  # noqa: B009
            adc = ADC(Pin(wiring["pin"], Pin.IN), **options)
            self._read = getattr(adc, "read_uv" if self._is_esp32 else "read_u16")
            if wiring["usb_pin"] is not None:
                self._usb = Pin(wiring["usb_pin"], Pin.IN)

    def is_on_usb(self) -> bool:
        """False too where the board cannot tell."""
        return self._usb is not None and self._usb.value() == 1

    def measure(self) -> None:
        """Call this once a second."""
        if not (wiring := self._wiring):
            return
        pin_mv = self._read() // 1000 if self._is_esp32 else self._read() * 3300 >> 16
        cell_mv = pin_mv * wiring["divider"]
        if cell_mv < _LEAST_CELL_MV or self.is_on_usb():
            self.millivolts = self._empty_readings = 0
            self.is_low = self.is_empty = False
            return
        self.millivolts = cell_mv
        spare_mv = cell_mv - wiring["empty_mv"]
        self.is_low = spare_mv < _LOW_MARGIN_MV
        self._empty_readings = self._empty_readings + 1 if spare_mv <= 0 else 0
        if self._empty_readings >= _READINGS_UNTIL_EMPTY:
            self.is_empty = True
        elif spare_mv >= _RECOVERED_MARGIN_MV:
            self.is_empty = False
