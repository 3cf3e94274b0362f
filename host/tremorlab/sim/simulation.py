"""From a recording to the logs that a wearable would have made of it, in one call."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from tremorlab.errors import DeviceError
from tremorlab.recording import Recording
from tremorlab.sim.configuration import Setup
from tremorlab.sim.device import VirtualDevice

_END_OF_SCRIPT = "<end of script>"


@dataclass(frozen=True)
class Simulation:
    logs: tuple[Path, ...]


def simulate(
    recording: Recording,
    card_dir: Path,
    setup: Setup | None = None,
    progress: Callable[[int, int], None] = lambda *_: None,
) -> Simulation:
    with VirtualDevice(recording, setup) as device:
        device.play(progress)
    return Simulation(tuple(device.save_logs(Path(card_dir))))


def run_script(
    source: str, setup: Setup | None = None, recording: Recording | None = None, limit_s: float = 60
) -> str:
    """Run `source` in place of main.py, beside the firmware's modules. Gives what it printed."""
    setup = setup or Setup()
    main = f"{source}\nprint({_END_OF_SCRIPT!r})\n".encode()
    with VirtualDevice(
        recording, replace(setup, flash_files={**setup.flash_files, "main.py": main})
    ) as device:
        port, printed = device.port(), b""
        while _END_OF_SCRIPT.encode() not in printed:
            if device.now_s > limit_s:
                raise DeviceError(
                    f"The script has not ended after {limit_s:g} s: {printed[-500:]!r}"
                )
            printed += port.read(0.1)
    return printed.decode(errors="replace").replace("\r\n", "\n").partition(_END_OF_SCRIPT)[0]
