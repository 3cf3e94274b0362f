"""What a live view shows, a fifth of a second at a time: from blocks, or from any recording."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

import tremorlab_protocol as protocol
from tremorlab.errors import RecordingError
from tremorlab.recording import Recording

BANDS_HZ = ((0.5, 4.0), (4.0, 7.0), (7.0, 12.0))

_AT_REST, _HEADING_TIED, _FIELD_DISTURBED = 1, 2, 4
_FULL_SCALE_COUNTS = 32767
_STEP_S = 0.2
_WINDOW_S = 2.56


@dataclass(frozen=True)
class Moment:
    """The newest samples, and the state after them. What the source lacks is None.

    Attributes:
        time_s: From the first sample to the end of these.
        gyr_deg_s: (n, 3) of the newest samples.
        rms_deg_s: The rotation rate's RMS in each of BANDS_HZ.
        heading: What the heading counts from, in words.
        events: What happened since the moment before, in words.
    """

    title: str = ""
    rate_hz: float = 0.0
    time_s: float = 0.0
    samples: int = 0
    lost_samples: int = 0
    gyr_deg_s: np.ndarray = field(default_factory=lambda: np.empty((0, 3)))
    quat: np.ndarray | None = None
    rms_deg_s: tuple[float, ...] | None = None
    dominant_hz: float | None = None
    heading: str = "relative"
    at_rest: bool = False
    clipping: bool = False
    events: tuple[str, ...] = ()


def moments_of_blocks(blocks: Iterable[Any]) -> Iterator[Moment]:
    """One moment for each motion block, with the device's own orientation and band powers."""
    moment, events = Moment(), []
    recording_id = next_sample = None
    has_mag_calibration = False
    for block in blocks:
        if block.kind == "header":
            settings = block.body.settings
            names = (settings.name or block.body.device_id.hex(), settings.place)
            moment = replace(moment, title=", ".join(filter(None, names)))
            has_mag_calibration = block.body.calibration.parts.mag
        elif block.kind == "event" and block.body.kind != "clock_set":
            events.append(_event_text(block.body))
        elif block.kind == "motion":
            lost = block.sample - next_sample if block.recording_id == recording_id else 0
            recording_id, next_sample = block.recording_id, block.sample + block.body.count
            moment = _advance(moment, block.body, max(lost, 0), has_mag_calibration)
            yield replace(moment, events=tuple(events))
            events.clear()


def _event_text(event: Any) -> str:
    detail = event.label or ("" if event.cause == "none" else str(event.cause).replace("_", " "))
    return ": ".join(filter(None, (str(event.kind).replace("_", " "), detail)))


def _advance(moment: Moment, motion: Any, lost: int, has_mag_calibration: bool) -> Moment:
    counts = np.array([motion.raw.acc, motion.raw.gyr])[:, : motion.count]
    has_bands = motion.flags.bands or moment.rms_deg_s is not None or any(motion.bands.rms_mdeg_s)
    heading = "relative"
    if motion.fusion_flags & _FIELD_DISTURBED:
        heading = "field disturbed"
    elif motion.fusion_flags & _HEADING_TIED and has_mag_calibration:
        heading = "magnetic"
    return replace(
        moment,
        rate_hz=motion.scales.rate_hz,
        time_s=moment.time_s + (lost + motion.count) / motion.scales.rate_hz,
        samples=moment.samples + motion.count,
        lost_samples=moment.lost_samples + lost,
        gyr_deg_s=counts[1] * 10 / motion.scales.gyr_counts_per_10_deg_s,
        quat=np.array(motion.orientation.quat_q14[motion.count - 1]) / protocol.Q14_ONE,
        rms_deg_s=tuple(rms / 1000 for rms in motion.bands.rms_mdeg_s) if has_bands else None,
        dominant_hz=motion.bands.dominant_mhz / 1000 or None,
        heading=heading,
        at_rest=bool(motion.fusion_flags & _AT_REST),
        clipping=bool(np.abs(counts).max() >= _FULL_SCALE_COUNTS),
    )


def moments_of_recording(recording: Recording) -> Iterator[Moment]:
    """Moments of any recording. The host works out the orientation and the band powers."""
    from tremorlab.signal.orientation import orientation

    if recording.gyr_rad_s is None:
        raise RecordingError(
            f"{recording.source}: the live view needs a gyroscope's rates, and this has none. "
            "tremorlab info shows what it holds."
        )
    time_s, gyr_deg_s = recording.time_s, np.degrees(recording.gyr_rad_s)
    quat = recording.quat
    if quat is None and recording.acc_m_s2 is not None:
        quat = orientation(recording, use_mag=False)
    edges = np.unique(np.searchsorted(time_s, np.arange(0, time_s[-1] + 2 * _STEP_S, _STEP_S)))
    window = round(_WINDOW_S * recording.rate_hz)
    for first, end in pairwise(edges):
        now_s = float(time_s[end - 1]) + 1 / recording.rate_hz
        is_whole = end >= window and now_s - time_s[end - window] < 1.05 * _WINDOW_S
        recent = gyr_deg_s[end - window : end] if is_whole else None
        rms_deg_s, dominant_hz = _bands(recent, recording.rate_hz)
        lost_s = sum(gap.duration_s for gap in recording.gaps if gap.end_s <= now_s)
        yield Moment(
            title=Path(recording.source).name,
            rate_hz=recording.rate_hz,
            time_s=now_s,
            samples=int(end),
            lost_samples=round(lost_s * recording.rate_hz),
            gyr_deg_s=gyr_deg_s[first:end],
            quat=None if quat is None or np.isnan(quat[end - 1]).any() else quat[end - 1],
            rms_deg_s=rms_deg_s,
            dominant_hz=dominant_hz,
            events=tuple(
                ": ".join(filter(None, (event.kind.replace("_", " "), event.label)))
                for event in recording.events
                if time_s[first] <= event.time_s < now_s
            ),
        )


def _bands(
    gyr_deg_s: np.ndarray | None, rate_hz: float
) -> tuple[tuple[float, ...] | None, float | None]:
    from scipy.signal import periodogram

    if gyr_deg_s is None or np.isnan(gyr_deg_s).any() or rate_hz <= 2 * BANDS_HZ[-1][1]:
        return None, None
    f_hz, density = periodogram(gyr_deg_s, rate_hz, "hann", 4 * len(gyr_deg_s), axis=0)
    power = density.sum(axis=1) * f_hz[1] * ((f_hz >= BANDS_HZ[0][0]) & (f_hz < BANDS_HZ[-1][1]))
    rms = tuple(float(power[(f_hz >= low) & (f_hz < high)].sum() ** 0.5) for low, high in BANDS_HZ)
    return rms, float(f_hz[power.argmax()]) or None
