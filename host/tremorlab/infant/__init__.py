"""An infant's rolling, reaching, head control, grasping and posture. See docs/infant.md."""

from tremorlab.infant.analysis import InfantResult, analyse_infant
from tremorlab.infant.settings import InfantSettings

__all__ = ["InfantResult", "InfantSettings", "analyse_infant"]
