"""The steady loop's costs, from the emulator's clock and the real heap.

A boot.py marks each call of the fusion and the bands by writing to an address where the real chip
has nothing. It also plants a number beside the heap's count of allocations, so that this count can
be found and read from outside.
"""

import struct
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from rp2040py.peripherals.peripheral import BasePeripheral

from tremorlab.sim.runtime import Costs

_MARK_AT = 0x3000_0000
_HEAP_BLOCK_BYTES = 16
_PLANTED_BLOCKS = 0x3C5A_96E  # As the threshold for a collection, which is then never reached.
_SETTLING_S = 1.0

BOOT = f"import gc\ngc.threshold({_PLANTED_BLOCKS * _HEAP_BLOCK_BYTES})\n"
# It uses globals, as the call of a closure with this many values would allocate.
TIMING = f"""
from machine import mem32 as _marks
from wearable.dsp.motion import Motion as _Motion

_update = _Motion.update

def _marked(self, block, first, count):
    _marks[{_MARK_AT}] = count
    _update(self, block, first, count)
    _marks[{_MARK_AT}] = 0

_Motion.update = _marked
"""


@dataclass(frozen=True)
class _Totals:
    """Up to the start of one batch."""

    true_s: float
    clock_ns: float
    busy_ns: float
    dsp_ns: float
    samples: int
    allocated_bytes: int


class Meter(BasePeripheral):
    def __init__(self, mcu: Any, busy_ns: Callable[[], float], now_s: Callable[[], float]) -> None:
        super().__init__(mcu, "METER")
        mcu.peripherals[_MARK_AT >> 12] = self
        self._busy_ns, self._now_s = busy_ns, now_s
        self._totals: list[_Totals] = []
        self._dsp_ns = self._began_ns = 0.0
        self._samples = self._allocated_bytes = self._heap_bytes = self._counter_at = 0

    def write_uint32(self, offset: int, value: int) -> None:
        now_ns = self.rp2040.clock.nanos
        if not value:
            self._dsp_ns += now_ns - self._began_ns
            return
        before, self._heap_bytes = self._heap_bytes, self.heap_bytes()
        self._allocated_bytes += self._heap_bytes - (before if before <= self._heap_bytes else 0)
        totals = (self._busy_ns(), self._dsp_ns, self._samples, self._allocated_bytes)
        self._totals.append(_Totals(self._now_s(), now_ns, *totals))
        self._samples += value
        self._began_ns = now_ns

    def heap_bytes(self) -> int:
        """Allocated since the last collection, whether or not it was given back."""
        ram = self.rp2040.sram
        self._counter_at = (
            self._counter_at or bytes(ram).index(struct.pack("<I", _PLANTED_BLOCKS)) - 4
        )
        return struct.unpack_from("<I", ram, self._counter_at)[0] * _HEAP_BLOCK_BYTES

    def costs(self, first_sample_s: float, last_sample_s: float, rate_hz: int) -> Costs | None:
        """Over whole seconds, as the bands are summed up once in each. None if there is none."""
        steady = [
            t for t in self._totals if first_sample_s + _SETTLING_S <= t.true_s < last_sample_s
        ]
        whole = [t for t in steady[1:] if (t.samples - steady[0].samples) % rate_hz == 0]
        if not whole and (len(steady) < 2 or steady[-1].samples - steady[0].samples < rate_hz):
            return None
        first, last = steady[0], (whole or steady)[-1]
        return Costs(
            (last.dsp_ns - first.dsp_ns) / 1000 / (last.samples - first.samples),
            (last.busy_ns - first.busy_ns) / (last.clock_ns - first.clock_ns),
            last.allocated_bytes - first.allocated_bytes,
        )
