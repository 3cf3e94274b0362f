"""The emulated chip's buses and pins, wired to the bench, with the time that the buses take."""

from collections.abc import Callable
from functools import partial
from typing import Any

from rp2040py.gpio_pin import GPIOPinState
from rp2040py.peripherals.i2c import R_TX_EMPTY
from rp2040py.peripherals.peripheral import BasePeripheral

from tremorlab.sim.bench import Bench

CYCLE_NS = 8.0
_ROSC_AT, _RANDOM_BIT = 0x40060, 0x1C
_READ_UNIQUE_ID = 0x4B
_FIRST_ADC_PIN = 26
_PERIPHERAL_HZ = {2: 48e6, 4: 12e6}  # By the source of clk_peri; the others run at 125 MHz.
_FASTEST_CARD_HZ = 25e6  # The standard's limit. Beyond it the model hears nothing.
_SCL_EXTRA_CYCLES = 8  # What the I2C controller adds to each period, beside its spike filter.


class Wiring:
    """`synchronise` is called before and after the bench is touched.

    Attributes:
        i2c_ns: The time for which the processor has waited on the I2C bus. It is skipped and not
            executed, unlike that on SPI, where the emulated DMA needs the clock to run.
    """

    def __init__(self, mcu: Any, bench: Bench, synchronise: Callable[[], None]) -> None:
        self.i2c_ns = 0.0
        self._mcu, self._bench, self._synchronise = mcu, bench, synchronise
        board = bench.board

        self._i2c = i2c = mcu.i2c[board.i2c.bus]
        i2c.on_connect, i2c.on_write_byte, i2c.on_read_byte = self._connect, self._write, self._read
        self._spi = mcu.spi[board.spi.bus]
        self._spi.on_transmit = self._transmit
        self._spi_alarm = mcu.clock.create_alarm(self._receive)
        self._spi_byte = 0
        self._is_too_fast = False

        for pin in (board.spi.cs, board.i2c.scl, *([board.led.pin] if board.led else [])):
            mcu.gpio[pin].add_listener(partial(self._on_pin, pin))
        inputs = (
            board.i2c.sda,
            board.button and board.button.pin,
            board.battery and board.battery.usb_pin,
        )
        self._levels: dict[int, bool | None] = {pin: None for pin in inputs if isinstance(pin, int)}

        mcu.peripherals[_ROSC_AT] = _RingOscillator(mcu, bench)
        self._shift_flash_byte, mcu.ssi._shift_byte = mcu.ssi._shift_byte, self._flash_with_id

    def reset(self) -> None:
        self._spi_alarm.cancel()

    def refresh_inputs(self) -> None:
        mcu, bench = self._mcu, self._bench
        for pin, before in self._levels.items():
            if (level := bench.pin_level(pin)) != before:
                self._levels[pin] = level
                if level is None:
                    mcu.gpio[pin].release_input()
                else:
                    mcu.gpio[pin].set_input_value(level)
        for channel in range(4):
            counts = round(bench.pin_mv(_FIRST_ADC_PIN + channel) / 3300 * 4095)
            mcu.adc.channel_values[channel] = min(counts, 4095)

    def _on_pin(self, pin: int | str, state: GPIOPinState, before: GPIOPinState) -> None:
        is_led = self._bench.board.led is not None and pin == self._bench.board.led.pin
        if is_led and state > GPIOPinState.HIGH:
            return
        # The other two lines have pull-ups, so they are high unless driven low.
        if is_led or GPIOPinState.LOW in (state, before):
            self._synchronise()
            self._bench.pin_driven(pin, state != GPIOPinState.LOW)
            if pin == self._bench.board.i2c.scl:
                self.refresh_inputs()

    def _wait_for_i2c(self, bits: int) -> None:
        low = self._i2c.scl_low_period
        wait_ns = (
            bits * (low + self._i2c.scl_high_period + low // 16 + _SCL_EXTRA_CYCLES) * CYCLE_NS
        )
        self.i2c_ns += wait_ns
        self._mcu.clock.tick(wait_ns)
        self._synchronise()

    def _connect(self, address: int, _mode: int) -> None:
        self._wait_for_i2c(11)  # With the start, and the stop that will follow.
        is_acknowledged = self._bench.i2c.start(address)
        self._i2c.complete_connect(is_acknowledged)
        if not is_acknowledged:  # The real controller flags the queue that it has flushed as empty.
            self._i2c._set_interrupts(R_TX_EMPTY)

    def _write(self, value: int) -> None:
        self._wait_for_i2c(9)
        self._bench.i2c.write(value)
        self._synchronise()
        self._i2c.complete_write(True)

    def _read(self, _acknowledges: bool) -> None:
        self._wait_for_i2c(9)
        if data := self._bench.i2c.read(1):
            self._synchronise()
            self._i2c.complete_read(data[0])
        else:
            self.refresh_inputs()
            self._i2c.arbitration_lost()

    def _transmit(self, value: int) -> None:
        self._spi_byte = value
        self._mcu.clk_peri = _PERIPHERAL_HZ.get(self._mcu.clocks.peri_ctrl >> 5 & 7, 125e6)
        self._is_too_fast = self._spi.clock_frequency > _FASTEST_CARD_HZ
        self._spi_alarm.schedule(8e9 / self._spi.clock_frequency)

    def _receive(self) -> None:
        self._synchronise()
        sent = self._spi_byte.to_bytes()
        answer = b"\xff" if self._is_too_fast else self._bench.slot.exchange(sent)
        self._synchronise()
        self._spi.complete_transmit(answer[0])

    def _flash_with_id(self, sent: int) -> int:
        answer, command = self._shift_flash_byte(sent), self._mcu.ssi._tx_buffer
        if command[0] == _READ_UNIQUE_ID and len(command) > 5:  # After four dummy bytes.
            return self._bench.unique_id[(len(command) - 6) % 8]
        return answer


class _RingOscillator(BasePeripheral):
    """Only its random bit, on which `os.urandom` draws."""

    def __init__(self, mcu: Any, bench: Bench) -> None:
        super().__init__(mcu, "ROSC")
        self._random = bench.random

    def read_uint32(self, offset: int) -> int:
        return self._random.getrandbits(1) if offset == _RANDOM_BIT else 0xFFFFFFFF
