"""Turns MicroPython's unix port into a board, and runs its main.py.

Arguments: the folder that stands for the flash, the descriptor that leads to the hardware, and that
hardware's calls in their order.
"""

import builtins
import gc
import io
import os
import sys
from array import array

import micropython
import vfs

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_system: "Any" = sys
_heap: "Any" = gc
_channel = open(int(sys.argv[2]), "r+b")  # noqa: PTH123, SIM115
_send, _receive = _channel.write, _channel.readinto
_request = array("l", [0] * 5)
_result = array("l", [0])  # Not "q", whose items are allocated as they are read.
_scratch = io.BytesIO(bytes(8192))


class Module:
    """A module with some members replaced, as the built-in ones cannot be changed."""

    def __init__(self, original: object = None, **members: object) -> None:
        for name in dir(original) if original else ():
            if name[0] != "_":
                setattr(self, name, getattr(original, name))
        for name, member in members.items():
            setattr(self, name, member)


def _remote(number: int, name: str, use: str) -> "Callable[..., int]":
    def call(first: int = 0, second: int = 0) -> int:
        if name == "sleep":
            _request[4] = _heap.mem_alloc()
        _request[0], _request[1], _request[2] = number, first, second
        _request[3] = 0
        _send(_request)
        return _await_result()

    def call_with_buffer(buffer: bytearray, first: int = 0, second: int = 0) -> int:
        _scratch.seek(0)
        _request[0], _request[1], _request[2] = number, first, second
        _request[3] = _scratch.write(buffer)  # Its size in bytes, which `len` is not.
        _send(_request)
        _send(buffer)
        result = _await_result()
        if use == "fills":
            _receive(buffer)
        return result

    return call_with_buffer if use else call


def _await_result() -> int:
    if not _receive(_result):
        sys.exit(1)
    return _result[0]


def _become_a_board(flash: str, calls: list) -> None:
    modules = _system.modules
    modules["hardware"] = hardware = Module()
    for number, call in enumerate(calls):
        name, use = call.split(":")
        setattr(hardware, name, _remote(number, name, use))

    def urandom(count: int) -> bytes:
        data = bytearray(count)
        modules["hardware"].random(data)
        return bytes(data)

    sys.path[:] = [sys.argv[0].rpartition("/")[0]]
    for name in ("time", "machine", "select", "console"):
        __import__(name)
    console = modules["console"]
    platform = "esp32" if modules["hardware"].is_esp32() else "rp2"
    modules["sys"] = Module(sys, stdin=console.stdin, stdout=console.stdout, platform=platform)
    modules["os"] = Module(os, urandom=urandom)
    modules["micropython"] = Module(micropython, kbd_intr=modules["hardware"].set_interrupt_byte)
    builtins.print = console.show

    filesystem = vfs.VfsPosix(flash)
    os.chdir(flash)
    vfs.umount("/")
    vfs.mount(filesystem, "/")
    os.chdir("/")
    sys.path[:] = ["/"]


_become_a_board(sys.argv[1], sys.argv[3:])
try:
    with open("/main.py") as file:  # noqa: PTH123
        main = compile(file.read(), "main.py", "exec")
    exec(main, {"__name__": "__main__"})
except KeyboardInterrupt:
    pass
except Exception as error:
    _system.print_exception(error, sys.stderr)
