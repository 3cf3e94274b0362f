"""Entropy, dimension, recurrence and scaling measures of one series. See docs/nonlinear.md."""

from tremorlab.nonlinear.dimension import correlation_dimension
from tremorlab.nonlinear.entropy import approximate_entropy, sample_entropy
from tremorlab.nonlinear.series import UndefinedMeasure

__all__ = ["UndefinedMeasure", "approximate_entropy", "correlation_dimension", "sample_entropy"]
