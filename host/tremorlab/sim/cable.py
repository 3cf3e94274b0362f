"""The cable between the device and the host."""

import random

from tremorlab.sim.chips.world import World

_HOST_BUFFER_BYTES = 16384  # What an operating system takes in for a program that does not read.
_SPOILED_SHARE = 0.005
_BURST_BYTES = 24


class Cable:
    """Bytes that have been sent and not yet taken, in each direction.

    Attributes:
        is_open: A program on the host has the port open.
        stalled_until_us: Until then that program reads nothing.
        noisy_until_us: Until then bytes are spoiled in both directions.
    """

    def __init__(self, world: World, seed: int) -> None:
        self.to_device = bytearray()
        self.to_host = bytearray()
        self.is_open = False
        self.stalled_until_us = 0.0
        self.noisy_until_us = 0.0
        self._world = world
        self._random = random.Random(seed)

    @property
    def host_is_reading(self) -> bool:
        is_stalled = self._world.now_us < self.stalled_until_us
        return not is_stalled and len(self.to_host) < _HOST_BUFFER_BYTES

    @property
    def is_clear(self) -> bool:
        return self._world.now_us >= max(self.stalled_until_us, self.noisy_until_us)

    def send_to_device(self, data: bytes) -> None:
        self.to_device += self._carried(data)

    def send_to_host(self, data: bytes) -> None:
        if self.is_open:
            self.to_host += self._carried(data)

    def take_from_device(self) -> bytes:
        data = bytes(self.to_host)
        self.to_host.clear()
        return data

    def crackle(self) -> None:
        """Bytes that nobody sent reach the device, Ctrl-C among them."""
        self.to_device += self._random.randbytes(_BURST_BYTES) + b"\x03"

    def _carried(self, data: bytes) -> bytes:
        if self._world.now_us >= self.noisy_until_us:
            return data
        chance = self._random
        return bytes(
            chance.getrandbits(8) if chance.random() < _SPOILED_SHARE else byte for byte in data
        )
