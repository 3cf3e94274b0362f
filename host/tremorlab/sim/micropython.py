"""The firmware on MicroPython's unix port: the real compiler, heap and VfsFat.

It runs in a process of its own, whose calls of the hardware come here through a socket pair.
"""

import socket
import struct
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import IO

from tremorlab.errors import DeviceError
from tremorlab.sim.bench import Bench
from tremorlab.sim.flash import data_files, firmware_sources
from tremorlab.sim.hardware import Hardware
from tremorlab.sim.runtime import FirmwareCrash, Hosted

_GUEST = Path(__file__).with_name("guest")
_REQUEST = struct.Struct("5l")  # The call's number, two arguments, the buffer's size, the heap.
_RESULT = struct.Struct("l")

# Each call, how many numbers it takes, and whether it takes a buffer that it reads or fills.
_CALLS = (
    *((name, 0, "") for name in ("uptime_us", "is_esp32", "was_power_cycled", "reset")),
    *((name, 0, "") for name in ("feed_watchdog", "input_waiting", "can_write")),
    *((name, 1, "") for name in ("start_watchdog", "read_pin", "read_pin_uv", "set_i2c_rate")),
    *((name, 1, "") for name in ("set_spi_rate", "set_interrupt_byte")),
    *((name, 2, "") for name in ("sleep", "set_pin_mode", "write_pin")),
    *(("spi_write", 0, "reads"), ("write_output", 1, "reads"), ("i2c_write", 2, "reads")),
    *(("unique_id", 0, "fills"), ("random", 0, "fills"), ("read_input", 1, "fills")),
    *(("spi_exchange", 1, "fills"), ("i2c_read", 2, "fills")),
)


class MicroPython(Hosted):
    def __init__(self, bench: Bench) -> None:
        self._heap_bytes = 0
        self._folder = tempfile.TemporaryDirectory(prefix="tremorlab-flash-")
        self._flash = Path(self._folder.name)
        for path, data in (firmware_sources() | data_files(bench.board, bench.setup)).items():
            (self._flash / path).parent.mkdir(parents=True, exist_ok=True)
            (self._flash / path).write_bytes(data)
        super().__init__(bench)

    def flash_files(self) -> dict[str, bytes]:
        paths = (path for path in self._flash.rglob("*") if path.is_file())
        return {path.relative_to(self._flash).as_posix(): path.read_bytes() for path in paths}

    def heap_used_bytes(self) -> int:
        """As the firmware last went to sleep."""
        return self._heap_bytes

    def close(self) -> None:
        super().close()
        self._folder.cleanup()

    def _run_main(self, hardware: Hardware) -> None:
        ours, theirs = socket.socketpair()
        arguments = [
            str(self._flash),
            str(theirs.fileno()),
            *(f"{name}:{use}" for name, _, use in _CALLS),
        ]
        with theirs:
            process = subprocess.Popen(
                [sys.executable, "-S", "-c", _launcher(), _GUEST / "unix_boot.py", *arguments],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,  # Only for what the interpreter says by itself.
                stderr=subprocess.PIPE,
                pass_fds=[theirs.fileno()],
                start_new_session=True,  # Ctrl-C is for us.
            )
        with process, ours, ours.makefile("rb") as requests:
            try:
                hardware.set_interrupt_byte(3)
                self._answer(hardware, requests, ours)
                trace = process.communicate()[1].decode(errors="replace").rstrip()
            finally:
                process.kill()
        if trace:
            raise FirmwareCrash(f"The firmware has crashed:\n{trace}")
        if status := process.returncode:
            raise DeviceError(f"MicroPython's unix port has ended with status {status}.")

    def _answer(self, hardware: Hardware, requests: IO[bytes], results: socket.socket) -> None:
        calls = [(getattr(hardware, name), count, buffer) for name, count, buffer in _CALLS]
        while len(request := requests.read(_REQUEST.size)) == _REQUEST.size:
            number, *numbers, size, self._heap_bytes = _REQUEST.unpack(request)
            call, count, use = calls[number]
            buffer = bytearray(requests.read(size))
            result = call(buffer, *numbers[:count]) if use else call(*numbers[:count])
            results.sendall(_RESULT.pack(result) + (buffer if use == "fills" else b""))


def _launcher() -> str:
    """The package holds the interpreter as a module of CPython, which is started bare."""
    import micropython_unix

    folder = str(Path(micropython_unix.__file__).parent)
    return (
        f"import sys; sys.path.append({folder!r}); import micropython_unix as m; sys.exit(m.main())"
    )
