"""The virtual device: chip models under the real firmware."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from tremorlab.sim.card import Card
    from tremorlab.sim.configuration import Setup
    from tremorlab.sim.device import VirtualDevice
    from tremorlab.sim.faults import Fault
    from tremorlab.sim.needs import why_unavailable
    from tremorlab.sim.runtime import FirmwareCrash
    from tremorlab.sim.simulation import Simulation, run_script, simulate

__all__ = [
    "Card",
    "Fault",
    "FirmwareCrash",
    "Setup",
    "Simulation",
    "VirtualDevice",
    "run_script",
    "simulate",
    "why_unavailable",
]
_HOMES = ("faults", "configuration", "card", "needs", "runtime", "device", "simulation")


def __getattr__(name: str) -> Any:
    """Import on first use, as the synthetic movements and viper need none of this."""
    for home in _HOMES if name in __all__ else ():
        if value := getattr(import_module(f"{__name__}.{home}"), name, None):
            return value
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
