"""A microcontroller's peripherals on a virtual clock, for the cpython and micropython runtimes.

The modules in `guest` give them MicroPython's names. Code takes no time here: only buses, waits
and a few microseconds for each call do. Every call takes numbers and at most one buffer, and gives
a number, so that it can also come from another process.
"""

import errno
import math
from collections.abc import Callable
from typing import Any

from tremorlab.sim.bench import Bench

LED_BY_NAME = -1  # Stands for a pin that has no number.
_INPUT, _OUTPUT, _OPEN_DRAIN = range(3)
_SLEEP, _POLL, _LIGHT_SLEEP = range(3)

_CALL_US = 3.0
_I2C_TIMEOUT_US = 50_000
_USB_BUFFER_BYTES = 256
_USB_PACKET_BYTES = 64
_USB_BYTE_US = 1.5
_USB_WAIT_US = 500_000
_UART_BYTE_US = 1e7 / 115_200
_UART_PIECE_BYTES = 32
_UART_INPUT_BYTES = 260
_LONGEST_RP2_WATCHDOG_MS = 8388


class Reset(BaseException):
    """The microcontroller has been reset or has lost its power. Nothing more of it runs."""


class Hardware:
    """The peripherals during one boot. `on_pause` is called when the time reaches `pause_us`, or,
    with `pauses_on_output`, once bytes have gone to the host."""

    def __init__(self, bench: Bench, on_pause: Callable[[], None] = lambda: None) -> None:
        self.pause_us = math.inf
        self.pauses_on_output = False
        self._on_pause = on_pause
        self._bench = bench
        self._world = bench.world
        self._cable = bench.cable
        self._boot = bench.resets
        self._is_esp32 = bench.board.port == "esp32"
        self._was_power_cycled, bench.was_power_cycled = bench.was_power_cycled, False
        self._tick_rate = 1 + bench.setup.mcu_clock_ppm / 1e6
        first_tick_us = 0.0 if bench.resets else bench.setup.uptime_s * 1e6
        self._tick_zero_us = bench.world.now_us - first_tick_us / self._tick_rate
        self._pins: dict[int, tuple[int, bool]] = {}
        self._driven: dict[int, bool] = {}
        self._i2c_byte_us = self._spi_byte_us = 0.0
        self._watchdog_us = self._bites_at_us = math.inf
        self._interrupt_byte = 3
        self._unsent = bytearray()

    def spend(self, duration_us: float) -> None:
        self._world.now_us = now_us = self._world.now_us + duration_us
        if now_us >= self._bench.due_us or now_us >= self.pause_us or now_us >= self._bites_at_us:
            self._attend()

    def sleep(self, duration_us: int, kind: int) -> int:
        """Gives the microseconds left if the button, or input that this kind heeds, came first."""
        world, bench, cable = self._world, self._bench, self._cable
        end_us = world.now_us + duration_us / self._tick_rate
        was_down, held_bytes = bench.button_is_down, len(cable.to_device)
        is_deaf = kind == _LIGHT_SLEEP and self._is_esp32
        self.spend(_CALL_US)
        while world.now_us < end_us:
            if is_deaf:
                del cable.to_device[held_bytes:]
            elif bench.button_is_down != was_down or (kind and len(cable.to_device) > held_bytes):
                return math.ceil((end_us - world.now_us) * self._tick_rate)
            elif self._interrupt_byte >= 0 and self._interrupt_byte in cable.to_device:
                return -1
            until_us = min(end_us, bench.due_us, self.pause_us, self._bites_at_us)
            world.now_us = max(world.now_us, until_us)
            self.spend(0)
        if is_deaf:
            del cable.to_device[held_bytes:]
        return 0

    def halt(self) -> None:
        self._boot = -1
        raise self._dead()

    def uptime_us(self) -> int:
        self.spend(1.0)
        return int((self._world.now_us - self._tick_zero_us) * self._tick_rate)

    def is_esp32(self) -> int:
        return self._is_esp32

    def was_power_cycled(self) -> int:
        return self._was_power_cycled

    def reset(self) -> int:
        self._bench.reset()
        raise self._dead()

    def start_watchdog(self, timeout_ms: int) -> int:
        if timeout_ms > _LONGEST_RP2_WATCHDOG_MS and not self._is_esp32:
            return errno.EINVAL
        self._watchdog_us = timeout_ms * 1000 / self._tick_rate
        return self.feed_watchdog()

    def feed_watchdog(self) -> int:
        self.spend(_CALL_US)
        self._bites_at_us = self._world.now_us + self._watchdog_us
        return 0

    def unique_id(self, buffer: Any) -> int:
        buffer[:] = self._bench.unique_id[-len(buffer) :]
        return 0

    def random(self, buffer: Any) -> int:
        buffer[:] = self._bench.random.randbytes(len(buffer))
        return 0

    def set_pin_mode(self, pin: int, mode: int) -> int:
        """`mode` is the direction, plus 4 for a pull-up."""
        self._pins[pin] = (mode & 3, bool(mode & 4))
        return self.write_pin(pin, self._driven.get(pin, False))

    def write_pin(self, pin: int, level: int) -> int:
        self.spend(_CALL_US)
        self._driven[pin] = bool(level)
        if pin in self._pins and self._pins[pin][0] != _INPUT:
            self._bench.pin_driven("LED" if pin == LED_BY_NAME else pin, bool(level))
        return 0

    def read_pin(self, pin: int) -> int:
        self.spend(_CALL_US)
        direction, is_pulled_up = self._pins.get(pin, (_INPUT, False))
        if direction == _OUTPUT or (direction == _OPEN_DRAIN and not self._driven[pin]):
            return self._driven[pin]
        level = self._bench.pin_level(pin)
        return is_pulled_up if level is None else level

    def read_pin_uv(self, pin: int) -> int:
        self.spend(_CALL_US)
        return round(self._bench.pin_mv(pin) * 1000)

    def set_i2c_rate(self, rate_hz: int) -> int:
        self._i2c_byte_us = 9e6 / rate_hz
        return 0

    def i2c_write(self, buffer: Any, address: int, register: int) -> int:
        """Gives 0 or an error number, as does `i2c_read`. A negative register is not sent."""
        if error := self._address(address, register):
            return error
        for value in bytes(buffer):
            self.spend(self._i2c_byte_us)
            self._bench.i2c.write(value)
        return 0

    def i2c_read(self, buffer: Any, address: int, register: int) -> int:
        if error := self._address(address, register):
            return error
        view = memoryview(buffer).cast("B")
        data = self._bench.i2c.read(len(view))
        view[: len(data)] = data
        self.spend((1 + len(data)) * self._i2c_byte_us)
        return 0 if len(data) == len(view) else errno.EIO

    def set_spi_rate(self, rate_hz: int) -> int:
        self._spi_byte_us = 8e6 / rate_hz
        return 0

    def spi_write(self, buffer: Any) -> int:
        data = bytes(buffer)
        self.spend(_CALL_US + len(data) * self._spi_byte_us)
        self._bench.slot.exchange(data)
        return 0

    def spi_exchange(self, buffer: Any, filling: int) -> int:
        """Send `filling` for each byte of the buffer, or the buffer itself if that is negative."""
        count = len(buffer)
        self.spend(_CALL_US + count * self._spi_byte_us)
        sent = bytes(buffer) if filling < 0 else filling.to_bytes() * count
        buffer[:] = self._bench.slot.exchange(sent)
        return 0

    def set_interrupt_byte(self, byte: int) -> int:
        self._interrupt_byte = byte
        return 0

    def input_waiting(self) -> int:
        self.spend(_CALL_US)
        if self._is_esp32:
            del self._cable.to_device[_UART_INPUT_BYTES:]
        return len(self._cable.to_device)

    def read_input(self, buffer: Any, first: int) -> int:
        """Fill the buffer from `first` with what has arrived. Gives how much, or -1 for Ctrl-C."""
        waiting = self._cable.to_device
        if self._interrupt_byte >= 0 and self._interrupt_byte in waiting:
            waiting.clear()
            return -1
        data = bytes(waiting[: min(len(buffer) - first, self.input_waiting())])
        buffer[first : first + len(data)] = data
        del waiting[: len(data)]
        return len(data)

    def can_write(self) -> int:
        self.spend(_CALL_US)
        self._send_packets()
        return self._is_esp32 or len(self._unsent) < _USB_BUFFER_BYTES

    def write_output(self, buffer: Any, first: int) -> int:
        """Send some of the buffer from `first`. Gives how much; 0 after a wait that was in vain."""
        data = bytes(buffer)[first:]
        if self._is_esp32:  # A UART knows nothing of its reader.
            data = data[:_UART_PIECE_BYTES]
            self.spend(len(data) * _UART_BYTE_US)
            if self._cable.host_is_reading:
                self._deliver(data)
            return len(data)
        give_up_us = self._world.now_us + _USB_WAIT_US
        while not self.can_write():
            if self._world.now_us >= give_up_us:
                return 0
            self.spend(1000)
        data = data[: _USB_BUFFER_BYTES - len(self._unsent)]
        self._unsent += data
        self.spend(len(data) * _USB_BYTE_US)
        self._send_packets()
        return len(data)

    def _send_packets(self) -> None:
        while self._unsent and (self._cable.host_is_reading or not self._cable.is_open):
            self._deliver(bytes(self._unsent[:_USB_PACKET_BYTES]))
            del self._unsent[:_USB_PACKET_BYTES]

    def _deliver(self, data: bytes) -> None:
        self._cable.send_to_host(data)
        if self.pauses_on_output:  # A moment later, as each pause is slow and more often follows.
            self.pause_us = min(self.pause_us, self._world.now_us + 300)

    def _address(self, address: int, register: int) -> int:
        bus = self._bench.i2c
        if bus.held_for_clocks:
            self.spend(_I2C_TIMEOUT_US)
            return errno.ETIMEDOUT
        self.spend(_CALL_US + 2 * self._i2c_byte_us)
        if not bus.start(address):
            return errno.ENODEV if self._is_esp32 else errno.EIO
        if register >= 0:
            bus.write(register)
        return 0

    def _attend(self) -> None:
        world, bench = self._world, self._bench
        while bench.resets == self._boot:
            if world.now_us >= self._bites_at_us:
                bench.reset()
            elif world.now_us >= bench.due_us:
                bench.attend()
            elif world.now_us >= self.pause_us:
                self._on_pause()
                self._send_packets()
            elif world.now_us < bench.held_until_us:
                stops_us = (bench.held_until_us, bench.due_us, self.pause_us, self._bites_at_us)
                world.now_us = min(stops_us)
            else:
                return
        raise self._dead()

    def _dead(self) -> Reset:
        self._bites_at_us = -math.inf  # So that a `finally` in the firmware reaches no hardware.
        return Reset()
