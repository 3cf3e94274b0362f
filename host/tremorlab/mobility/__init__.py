"""Timed Up and Go, sit-to-stand and gait."""

from tremorlab.mobility.gait import GaitResult, GaitSettings, analyse_gait
from tremorlab.mobility.tug import TugResult, TugSettings, TugTest, analyse_tug

__all__ = [
    "GaitResult",
    "GaitSettings",
    "TugResult",
    "TugSettings",
    "TugTest",
    "analyse_gait",
    "analyse_tug",
]
