"""What the reader tells of losses and damage."""

from pathlib import Path

from tremorlab_protocol import BLOCK_BYTES

_CAUSES = {
    "command": "stopped by a command",
    "reconfigured": "settings changed",
    "battery_low": "battery empty",
    "card_full": "card full",
    "card_slow": "card too slow",
    "card_missing": "card missing",
    "fifo_overflow": "sensor FIFO overflow",
    "i2c_error": "I2C error",
    "i2c_stuck": "I2C bus stuck",
    "sensor_reset": "sensor reset",
    "sensor_missing": "sensor missing",
    "paused": "paused",
    "firmware_error": "firmware error",
}


def cause(code: str) -> str:
    return _CAUSES.get(code, f"cause {code}")


def torn(path: Path, blocks: tuple[bytes, ...]) -> str:
    if len(blocks[-1]) < BLOCK_BYTES:
        return (
            f"{path.name} is cut short inside a block, and whatever came after is missing. "
            "Copy it from the card again."
        )
    if len(blocks) > 1:
        return f"{path.name} ends in {len(blocks)} damaged blocks, left out with all in them."
    return f"{path.name} ends in a damaged block, as it does when the power fails during a write."


def damaged(path: Path, count: int) -> str:
    return f"{path.name} has {count} damaged block{'s' * (count > 1)}, left out with all in them."


def no_header(path: Path, has_other: bool) -> str:
    if has_other:
        return f"{path.name} has a damaged header. That of another file of the recording is used."
    return (
        f"{path.name} has a damaged header, so its device, place and calibration are unknown. "
        "The samples are read uncalibrated."
    )


def lost_start(path: Path, lost_s: float, why: str) -> str:
    return (
        f"The first {lost_s:.2f} s are missing ({why}), so {path.name} begins with the sample "
        "after them."
    )


def stranger(path: Path, offset: int) -> str:
    return (
        f"{path.name} holds another recording from byte {offset:,} on, which is left out. If logs "
        "were joined into this file, read their folder instead; if not, the card held it before."
    )
