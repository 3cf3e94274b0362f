"""What is wrong with a recording: gaps, missing values, clipping and stuck channels."""

from dataclasses import dataclass

import numpy as np

from tremorlab.recording import Gap, Recording


@dataclass(frozen=True)
class Quality:
    samples: int
    rate_hz: float
    duration_s: float
    gaps: tuple[Gap, ...]
    lost_s: float
    clipped_samples: int
    missing_values: int
    constant_channels: tuple[str, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def assess(recording: Recording) -> Quality:
    """Check a recording as it was read. `warnings` includes those of its reader."""
    warnings = list(recording.warnings)
    lost_s = sum(gap.duration_s for gap in recording.gaps)
    if recording.gaps:
        warnings.append(f"{len(recording.gaps)} gap(s), {lost_s:.2f} s in all.")
    clipped = np.zeros(recording.samples, bool)
    for name, limit in recording.full_scale.items():
        clipped |= (np.abs(recording.channels[name]) >= 0.999 * limit).any(axis=1)
    if clipped.any():
        warnings.append(f"Clipping in {clipped.sum()} samples: amplitudes may be too low.")
    missing = sum(int(np.isnan(values).sum()) for values in recording.channels.values())
    if missing:
        warnings.append(f"{missing} missing value(s).")
    constant = tuple(n for n, v in recording.channels.items() if (v == v[0]).all(axis=0).any())
    warnings += [f"{name} has a constant channel." for name in constant]
    return Quality(
        recording.samples,
        recording.rate_hz,
        recording.duration_s,
        recording.gaps,
        lost_s,
        int(clipped.sum()),
        missing,
        constant,
        recording.notes,
        tuple(warnings),
    )
