"""What a virtual device's flash holds when it is first switched on."""

import zlib

import tremorlab_protocol as protocol
from tremorlab.errors import InputError
from tremorlab.formats.board import Board
from tremorlab.resources import bundled
from tremorlab.sim.configuration import Setup
from tremorlab_protocol.records import Settings


def firmware_sources() -> dict[str, bytes]:
    folder = bundled("firmware")
    paths = sorted([*folder.glob("main.py"), *folder.glob("wearable/**/*.py")])
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def data_files(board: Board, setup: Setup) -> dict[str, bytes]:
    """The files beside the firmware, and any that replace parts of it."""
    files = {"board.json": board.firmware_json().encode()}
    if setup.settings:
        files["settings.bin"] = _stored_settings(setup)
    return files | {path.lstrip("/"): data for path, data in setup.flash_files.items()}


def _stored_settings(setup: Setup) -> bytes:
    choices = {
        "rate_hz": protocol.RATES_HZ,
        "acc_range_g": protocol.ACC_RANGES_G,
        "gyr_range_deg_s": protocol.GYR_RANGES_DEG_S,
    }
    for name, value in setup.settings.items():
        if name not in protocol.DEFAULT_SETTINGS:
            raise InputError(f"{name!r} is no setting. Use {', '.join(protocol.DEFAULT_SETTINGS)}.")
        if name in choices and value not in choices[name]:
            allowed = ", ".join(map(str, choices[name]))
            raise InputError(f"The device has no {name} of {value}. Use one of {allowed}.")
    record = Settings.build({**protocol.DEFAULT_SETTINGS, **setup.settings})
    return record + zlib.crc32(record).to_bytes(4, "little")
