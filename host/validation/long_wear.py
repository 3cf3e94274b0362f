"""A day of wear.

Measured on the virtual device, with a 512-byte FIFO. The millisecond ticks wrap half way through,
and the microsecond ticks every 18 minutes. In each run the card stalls 24 times for 3 s, and the
button is pressed in each stall. Each sample carries its own number. CPython has no MicroPython
heap, so there the firmware's objects are counted. The real heap is measured on the unix port, which
is too slow for a day: it runs for 20 minutes, with files so small that it makes as many as a day
does.
"""

import gc
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from figures import Figure
from tremorlab.formats.log import read_chunks
from tremorlab.sim import Setup, VirtualDevice, why_unavailable
from validation._wearable import numbered, numbers_in, small_logs

_LOOP_SAMPLES = 6000
_ROUNDS = 24
_WRAP_S = 2**30 / 1000
_CONTAINERS = (list, tuple, dict, set)


def _objects_bytes(device: VirtualDevice) -> int:
    """All that can be reached from the firmware's root through its own classes and containers."""
    runtime: Any = device.runtime
    seen: dict[int, int] = {}
    waiting = [runtime.modules["wearable.boot"].device]
    while waiting:
        if id(item := waiting.pop()) not in seen and not isinstance(item, int):
            seen[id(item)] = sys.getsizeof(item)
            if isinstance(item, _CONTAINERS):
                waiting += gc.get_referents(item)
            elif type(item).__module__.startswith("wearable"):
                waiting.append(vars(item))
    return sum(seen.values())


def _heap_bytes(device: VirtualDevice) -> int:
    device.command("status")  # It collects the garbage.
    device.run_for(0.5)
    return device.runtime.heap_used_bytes()


def _wear(
    runtime: str, duration_s: float, log_kib: int, memory: Callable[[VirtualDevice], int]
) -> Iterator[Figure]:
    flash = small_logs(log_kib)
    setup = Setup(
        runtime, imu=0x70, loop=True, uptime_s=_WRAP_S - duration_s / 2, flash_files=flash
    )
    with VirtualDevice(numbered(_LOOP_SAMPLES / 100), setup) as device:
        device.start()
        used = []
        for _ in range(_ROUNDS):
            device.inject("card-stall")
            device.press()
            device.run_for(duration_s / _ROUNDS)
            used.append(memory(device))
        device.command("stop")
        made = 100 * (device.now_s - (device.first_sample_s or 0))

    samples = wrong = presses = 0
    error_s = 0.0
    with tempfile.TemporaryDirectory() as folder:
        files = len(device.save_logs(Path(folder)))
        for offset_s, recording in read_chunks(folder):
            number = samples + np.arange(recording.samples)
            wrong += int((numbers_in(recording) != number % _LOOP_SAMPLES).sum())
            error_s = max(error_s, np.abs(offset_s + recording.time_s - number / 100).max())
            samples += recording.samples
            presses += len(recording.events)

    what = f"{duration_s / 3600:.2g} h, {files} files, `{runtime}`"
    is_whole = wrong == 0 and abs(made - samples) < 3 and presses == _ROUNDS
    found = f"{samples - wrong:,} of {samples:,} right; {presses} of {_ROUNDS} presses"
    yield Figure(f"{what}: samples", found, "all, up to the stop", is_whole)
    yield Figure(f"{what}: largest error of a sample's time", f"{1e3 * error_s:.2g} ms")
    # The first half shows how much it varies with where in a file it is measured.
    growth = max(used[_ROUNDS // 2 :]) - max(used[: _ROUNDS // 2])
    found = f"{growth:+,} of {max(used):,} bytes"
    yield Figure(f"{what}: memory, second half against first", found, "flat", growth <= 0)


def figures() -> Iterator[Figure]:
    yield from _wear("cpython", 24 * 3600, 8192, _objects_bytes)
    if not why_unavailable("micropython"):
        yield from _wear("micropython", 1200, 112, _heap_bytes)
