"""A clinician's 0–3 rating of tremor, estimated from the size of the acceleration."""

from dataclasses import dataclass

import numpy as np

# The median tremor-band RMS of the windows rated 0, 1, 2 and 3 in TIM-Tremor (Pintea et al.).
RATED_RMS_M_S2 = (0.2, 0.9, 1.2, 3.3)
_WORDS = ("minimal", "mild", "moderate", "severe")


@dataclass(frozen=True)
class Severity:
    """`score` runs smoothly from 0 to 3, and `grade` is the nearest whole rating."""

    score: float
    grade: int
    label: str


NO_TREMOR = Severity(0.0, 0, "none")


def severity_of(rms_m_s2: float, rated_rms_m_s2: tuple[float, ...] = RATED_RMS_M_S2) -> Severity:
    """Interpolate in the logarithm of the amplitude, as rating scales do."""
    level = np.log(max(rms_m_s2, rated_rms_m_s2[0]))
    score = float(np.interp(level, np.log(rated_rms_m_s2), range(len(_WORDS))))
    return Severity(score, round(score), _WORDS[round(score)])
