"""From power-on to the loop."""

import gc
import json
import os

from wearable.memory import REPL_FLAG

TYPE_CHECKING = False
if TYPE_CHECKING:
    from wearable.device import Device

device: "Device | None" = None


def run() -> None:
    """Run for ever, unless the boot before asked for the REPL."""
    global device
    if _take_repl_flag():
        return
    from wearable.device import Device  # Slow, so the way to the REPL goes round it.

    gc.collect()  # So that the large buffers do not land among the litter of the imports.
    with open("board.json") as file:
        device = Device(json.load(file))
    try:
        while True:
            device.step()
    except Exception:
        # The watchdog runs on, and reboots into a new recording after the traceback.
        device.salvage()
        raise


def _take_repl_flag() -> bool:
    try:
        os.remove(REPL_FLAG)
    except OSError:
        return False
    return True
