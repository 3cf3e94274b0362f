"""The I2C bus between the microcontroller and the sensors, and what goes wrong on it."""

from tremorlab.sim.chips.imu import FIFO_R_W, Imu
from tremorlab.sim.chips.magnetometers import Magnetometer
from tremorlab.sim.chips.world import World

Chip = Imu | Magnetometer
_BYTES_BEFORE_CUT = 5  # In the middle of a sample, and of one of its values.
_CLOCKS_TO_FREE = 8


class I2cBus:
    """A transfer is `start`, then `write` or `read`. The first byte written is the register.

    Attributes:
        silent_until_us: Until then no chip answers.
        held_for_clocks: A chip holds SDA low until SCL has pulsed this often.
    """

    def __init__(self, world: World, chips: list[Chip]) -> None:
        self.chips = chips
        self.silent_until_us = 0.0
        self.held_for_clocks = 0
        self._world = world
        self._chip = chips[0] if chips else None
        self._expects_register = False
        self._bytes_until_cut: int | None = None
        self._hold_after_cut = 0

    def cut_next_fifo_read(self, holds_data_line: bool) -> None:
        self._bytes_until_cut = _BYTES_BEFORE_CUT
        self._hold_after_cut = _CLOCKS_TO_FREE if holds_data_line else 0

    def pulse_clock(self) -> None:
        self.held_for_clocks = max(self.held_for_clocks - 1, 0)

    def start(self, address: int) -> bool:
        """Whether a chip acknowledges its address."""
        self._chip = None
        if not self.held_for_clocks and self._world.now_us >= self.silent_until_us:
            for chip in self.chips:
                if chip.address == address:
                    self._chip = chip
                    self._expects_register = True
                    chip.begin()
        return self._chip is not None

    def write(self, value: int) -> None:
        if self._chip and self._expects_register:
            self._chip.pointer = value
            self._expects_register = False
        elif self._chip:
            self._chip.write(value)

    def read(self, count: int) -> bytes:
        """Fewer than `count` bytes if the transfer is cut off."""
        chip, left = self._chip, self._bytes_until_cut
        if chip is None:
            return b""
        if left is not None and isinstance(chip, Imu) and chip.pointer == FIFO_R_W:
            self._bytes_until_cut = left - count if count <= left else None
            if count > left:
                self.held_for_clocks = self._hold_after_cut
                count = left
        return chip.read(count)
