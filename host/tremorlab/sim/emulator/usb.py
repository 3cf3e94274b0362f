"""The host's end of the emulated USB port. Like a real one, it bothers the chip only with data."""

import math
from collections.abc import Callable
from typing import Any

from rp2040py.peripherals import usb as registers
from rp2040py.usb.cdc import USBCDC

from tremorlab.sim.cable import Cable

_CONTROL_TRANSFER_NS = 2e6


class UsbHost:
    """`on_output` hears all that the chip sends, even when no program has the port open."""

    def __init__(self, mcu: Any, cable: Cable, on_output: Callable[[bytes], None]) -> None:
        self._clock, self._usb, self._cable = mcu.clock, mcu.usb_ctrl, cable
        self._cdc = USBCDC(self._usb)
        self._cdc.on_serial_data = lambda data: on_output(bytes(data))
        self._cdc.on_device_connected = self._wait_for_control_transfer
        self._read_control, self._usb.on_endpoint_read = self._usb.on_endpoint_read, self._on_read
        self._start_transfer, self._usb.dpram_updated = self._usb.dpram_updated, self._on_buffer
        self.reset()

    def reset(self) -> None:
        self._ready_ns = math.inf
        self._room: tuple[int, int] | None = None
        self._held_back: list[tuple[int, int]] = []

    @property
    def has_work(self) -> bool:
        cable = self._cable
        return bool(cable.to_device or self._held_back or cable.is_open != self._cdc.dtr)

    def tend(self) -> None:
        """Do what the cable has come to allow."""
        cable = self._cable
        if self._clock.nanos < self._ready_ns:
            return
        if cable.is_open != self._cdc.dtr:
            self._cdc.set_control_lines(dtr=cable.is_open, rts=cable.is_open)
            self._wait_for_control_transfer()
            return
        if self._room and cable.to_device:
            (endpoint, size), self._room = self._room, None
            self._usb.endpoint_read_done(endpoint, cable.to_device[:size], 50)
            del cable.to_device[:size]
        while self._held_back and self._takes_output():
            self._start_transfer(*self._held_back.pop(0))

    def _takes_output(self) -> bool:
        return self._cable.host_is_reading or not self._cable.is_open

    def _wait_for_control_transfer(self) -> None:
        self._ready_ns = self._clock.nanos + _CONTROL_TRANSFER_NS

    def _on_read(self, endpoint: int, size: int) -> None:
        if endpoint == 0:
            self._read_control(endpoint, size)
        else:
            self._room = (endpoint, size)
            self.tend()

    def _on_buffer(self, offset: int, value: int) -> None:
        endpoint, is_out = divmod(offset - registers.EP0_IN_BUFFER_CONTROL, 8)
        is_output = 0 < endpoint < 16 and not is_out and value & registers.USB_BUF_CTRL_AVAILABLE
        if is_output and not self._takes_output():
            self._held_back.append((offset, value))
        else:
            self._start_transfer(offset, value)
