"""Entropy, dimension, recurrence and scaling measures of one series. See docs/nonlinear.md."""

from tremorlab.nonlinear.dimension import correlation_dimension
from tremorlab.nonlinear.entropy import approximate_entropy, sample_entropy
from tremorlab.nonlinear.rqa import Norm, Recurrence, radius_for_rate, recurrence, recurrence_plot
from tremorlab.nonlinear.scaling import dfa_exponent, hurst_exponent
from tremorlab.nonlinear.series import UndefinedMeasure

__all__ = [
    "Norm",
    "Recurrence",
    "UndefinedMeasure",
    "approximate_entropy",
    "correlation_dimension",
    "dfa_exponent",
    "hurst_exponent",
    "radius_for_rate",
    "recurrence",
    "recurrence_plot",
    "sample_entropy",
]
