"""A virtual device on a pseudo-terminal, in step with the wall clock."""

import os
import select
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from tremorlab.errors import DeviceError, InputError
from tremorlab.sim.bench import Bench

_STEP_S = 0.005
_CLOSED_STEP_S = 0.02
_MOST_BEHIND_S = 0.05  # Time that a slow runtime has lost beyond this is never made up for.
_MOST_WAITING_BYTES = 4096


class Terminal:
    """A thread that runs the device and carries its bytes. The port outlasts its resets."""

    def __init__(
        self,
        bench: Bench,
        run_for: Callable[[float, bool], None],
        lock: threading.RLock,
        speed: float,
    ) -> None:
        if not hasattr(os, "openpty"):
            raise DeviceError(
                "This system has no pseudo-terminals. From Python, VirtualDevice.port() gives the "
                "same port inside the process."
            )
        if not 0 < speed < float("inf"):
            raise InputError(f"The speed must be a number above 0, not {speed}.")
        import tty

        self._master, other_end = os.openpty()
        self.path = os.ttyname(other_end)
        tty.setraw(other_end)
        os.close(other_end)
        os.set_blocking(self._master, False)
        self._bench, self._run_for, self._lock, self._speed = bench, run_for, lock, speed
        self._failure: Exception | None = None
        self._is_closed = False
        self._thread = threading.Thread(target=self._serve, name="terminal", daemon=True)
        self._thread.start()

    def wait(self) -> None:
        """Block until it is closed, or raise what has stopped the device."""
        while self._thread.is_alive():
            time.sleep(0.1)
        if failure := self._failure:
            self._failure = None
            raise failure

    def close(self) -> None:
        self._is_closed = True
        self._thread.join()
        self.wait()

    def _serve(self) -> None:
        world = self._bench.world
        try:
            wall_zero_s = time.monotonic() - world.now_us / 1e6 / self._speed
            while not self._is_closed:
                with self._lock:
                    behind_s = time.monotonic() - wall_zero_s - world.now_us / 1e6 / self._speed
                    wall_zero_s += max(behind_s - _MOST_BEHIND_S, 0)
                    if behind_s > 0:
                        self._run_for(min(behind_s, _MOST_BEHIND_S) * self._speed, True)
                    has_moved = self._carry()
                if not has_moved and behind_s < _STEP_S:
                    self._rest()
        except Exception as error:
            self._failure = error
        finally:
            os.close(self._master)

    def _rest(self) -> None:
        if self._bench.cable.is_open:
            select.select([self._master], [], [], _STEP_S)
        else:
            time.sleep(_CLOSED_STEP_S)

    def _carry(self) -> bool:
        """Whether the device had sent something."""
        cable = self._bench.cable
        try:
            if len(cable.to_device) < _MOST_WAITING_BYTES:
                data = os.read(self._master, _MOST_WAITING_BYTES)
                cable.is_open = bool(data)
                cable.send_to_device(data)
        except BlockingIOError:
            cable.is_open = True
        except OSError:  # No program has the port open.
            cable.is_open = False
        sent = 0
        if not cable.is_open:
            cable.to_host.clear()
        elif cable.to_host:
            with suppress(OSError):
                sent = os.write(self._master, bytes(cable.to_host))
            del cable.to_host[:sent]
        return sent > 0
