"""What can be set in an exercise analysis, and the named sets of settings."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from types import MappingProxyType
from typing import Literal, get_args

from tremorlab.errors import InputError
from tremorlab.nonlinear import Norm

RadiusBy = Literal["sd", "rate", "fixed"]


@dataclass(frozen=True)
class ExerciseSettings:
    """Nothing needs setting to find the repetitions.

    Attributes:
        expected_count: Decides between readings of the movement that are about as good.
        example_s: The start and end of one repetition; only movements like it are then counted.
        axes: Measure x, y and z as well as the resultant.
        rate_hz: Every sensor is resampled to this rate, since bounds and measures depend on it.
        smoothing_s: The Gaussian window, whose σ is a fifth of it; 0 for none.
        radius_by: `radius` is in standard deviations of the channel within the repetition, or is
            the recurrence rate to aim for, or is fixed, in m/s², °/s and °/s².
        angular_resultant_radius: Takes the place of a fixed radius in the two angular resultants.
        hurst_window: The smallest window in samples; likewise `dfa_window`.
    """

    segment_only: bool = False
    expected_count: int | None = None
    example_s: tuple[float, float] | None = None
    axes: bool = True
    rate_hz: float = 60.0
    smoothing_s: float = 50 / 60
    dimension: int = 7
    delay: int = 1
    norm: Norm = "euclidean"
    radius_by: RadiusBy = "sd"
    radius: float = 0.5
    angular_resultant_radius: float | None = None
    hurst_window: int = 50
    dfa_window: int = 10

    def __post_init__(self) -> None:
        for name in ("expected_count", "rate_hz", "dimension", "delay", "radius"):
            value = getattr(self, name)
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"The {name.replace('_', ' ')} must be above 0, not {value}.")
        if not 0 <= self.smoothing_s <= 60:
            raise InputError(f"The smoothing must be from 0 to 60 s, not {self.smoothing_s}.")
        if self.radius_by not in get_args(RadiusBy):
            raise InputError(f"The radius goes by sd, rate or fixed, not by {self.radius_by!r}.")
        if self.radius_by == "rate" and self.radius >= 1:
            raise InputError(f"A recurrence rate is below 1, such as 0.05, not {self.radius:g}.")
        if self.example_s and not 0 <= self.example_s[0] < self.example_s[1] < math.inf:
            raise InputError(
                "The example must start before it ends, in seconds from the first sample, "
                "not at {:g} and {:g}.".format(*self.example_s)
            )


PRESETS: Mapping[str, ExerciseSettings] = MappingProxyType(
    {
        "default": ExerciseSettings(),
        "thesis": ExerciseSettings(radius_by="fixed", radius=0.1, angular_resultant_radius=100.0),
    }
)
