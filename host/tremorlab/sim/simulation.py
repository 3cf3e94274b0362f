"""From a recording to the logs that a wearable would have made of it, in one call."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np

import tremorlab_protocol as protocol
from tremorlab.errors import DeviceError
from tremorlab.recording import GRAVITY_M_S2, Recording
from tremorlab.sim.configuration import Setup
from tremorlab.sim.device import VirtualDevice
from tremorlab.sim.movement import ACC, GYR
from tremorlab.sim.needs import require_packages

_END_OF_SCRIPT = b"<end of script>"
_COSTS = ("dsp_us_per_sample", "busy_fraction", "allocated_bytes")


@dataclass(frozen=True)
class Simulation:
    """What the device left on its card, and what its steady loop cost on the emulator.

    Attributes:
        logs: Oldest first.
        samples: In the intact blocks of those logs.
        dsp_us_per_sample: The time in the fusion and the bands.
        busy_fraction: The share of the time that the processor was awake, buses included.
        allocated_bytes: Taken from the heap.
    """

    logs: tuple[Path, ...]
    samples: int
    runtime: str
    dsp_us_per_sample: float | None = None
    busy_fraction: float | None = None
    allocated_bytes: int | None = None
    absent: dict[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def simulate(
    recording: Recording,
    card_dir: Path,
    setup: Setup | None = None,
    progress: Callable[[int, int], None] = lambda *_: None,
) -> Simulation:
    """Play a recording into a virtual device, and save its logs beside any in `card_dir`."""
    setup = for_folder(setup or Setup(), recording, Path(card_dir))
    if setup.runtime == "rp2040":
        require_packages(setup.runtime)
        from tremorlab.sim.emulator.meter import TIMING

        setup = replace(setup, flash_files={"boot.py": TIMING.encode(), **setup.flash_files})
    with VirtualDevice(recording, setup) as device:
        device.play(progress)
    return outcome(device, Path(card_dir))


def for_folder(setup: Setup, recording: Recording | None, card_dir: Path) -> Setup:
    """The setup of a device worn where the recording was, whose logs follow those in `card_dir`."""
    card_dir.mkdir(parents=True, exist_ok=True)
    place = {"place": recording.place} if recording and recording.place else {}
    return replace(setup, settings={**place, **setup.settings})


def outcome(device: VirtualDevice, card_dir: Path) -> Simulation:
    logs = device.save_logs(card_dir)
    runtime: Any = device.runtime
    costs = None
    if device.bench.setup.runtime == "rp2040" and (first_s := device.first_sample_s) is not None:
        costs = runtime.meter.costs(first_s, first_s + device.bench.world.movement.duration_s, 100)
    return Simulation(
        tuple(logs), 0, device.bench.setup.runtime, **(asdict(costs) if costs else {})
    )


def run_script(
    source: str, setup: Setup | None = None, recording: Recording | None = None, limit_s: float = 60
) -> str:
    """Run `source` in place of main.py, beside the firmware's modules. Gives what it printed."""
    setup = setup or Setup()
    # It waits for a byte from the host, as what is printed before the port is open gets lost.
    main = f"__import__('sys').stdin.buffer.read(1)\n{source}\nprint({_END_OF_SCRIPT.decode()!r})\n"
    setup = replace(setup, flash_files={**setup.flash_files, "main.py": main.encode()})
    with VirtualDevice(recording, setup) as device:
        port, printed = device.port(), b""
        port.write(b"\n")
        while _END_OF_SCRIPT not in printed:
            if device.now_s > limit_s:
                raise DeviceError(f"The script has run for {limit_s:g} s: {printed[-500:]!r}")
            printed += port.read(0.1)
    return printed.partition(_END_OF_SCRIPT)[0].decode(errors="replace").replace("\r\n", "\n")
