"""Setting devices' clocks, so that logs from several of them share one time.

A device counts microseconds from power-on. Setting its clock pairs one past reading of that count
with UTC, so the delay of the link does not matter. The count runs up to about 100 ppm off, which is
0.36 s an hour. The log reader removes that from two pairs far enough apart, or else by the drift
that is measured here.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from statistics import linear_regression

from tremorlab.device.wearable import Wearable

_PINGS = 12
_WANTED_PPM = 1.0
_VIRTUAL_EPOCH_S = time.time()
_MOST_DRIFT_PPM = 500.0  # No crystal is this far off; the computer's clock was changed.


@dataclass(frozen=True)
class Reading:
    """The device's count at `utc_s`, give or take `within_s`."""

    uptime_us: int
    utc_s: float
    within_s: float


@dataclass(frozen=True)
class ClockSetting:
    """`drift_ppm` is how fast the device's clock runs, and None while that is not known."""

    time: datetime
    within_ms: float
    drift_ppm: float | None


def read_clock(wearable: Wearable, utc_s: Callable[[], float] = time.time) -> Reading:
    """Of several readings, the one with the quickest round trip."""
    readings = []
    for _ in range(_PINGS):
        sent_s = utc_s()
        uptime_us = wearable.link.ask("ping").uptime_us
        back_s = utc_s()
        readings.append(Reading(uptime_us, (sent_s + back_s) / 2, abs(back_s - sent_s) / 2))
    return min(readings, key=lambda reading: reading.within_s)


def set_clocks(
    wearables: Sequence[Wearable],
    measure_s: float = 0.0,
    progress: Callable[[int, int], None] | None = None,
    utc_s: Callable[[], float] | None = None,
) -> list[ClockSetting]:
    """Set each device's clock. Those whose drift is not known yet are watched for `measure_s`."""
    utc_s = utc_s or _computer_clock(wearables[0])
    drifts_ppm = {wearable: _known_drift_ppm(wearable, utc_s) for wearable in wearables}
    watched: dict[Wearable, list[Reading]] = {w: [] for w in wearables if drifts_ppm[w] is None}
    began_s = utc_s()
    while watched and 0 <= (elapsed_s := utc_s() - began_s) < measure_s:
        for wearable, readings in watched.items():
            readings.append(read_clock(wearable, utc_s))
            wearable.link.listen()
        if progress:
            progress(int(elapsed_s) + 1, int(measure_s))
    drifts_ppm |= {w: _drift_ppm(found) for w, found in watched.items() if len(found) > 2}
    return [_set(wearable, drifts_ppm[wearable], utc_s) for wearable in wearables]


def _computer_clock(wearable: Wearable) -> Callable[[], float]:
    """UTC, which beside a virtual device passes at that device's pace."""
    monotonic = wearable.link.monotonic
    if monotonic is time.monotonic:
        return time.time
    return lambda: _VIRTUAL_EPOCH_S + monotonic()


def _known_drift_ppm(wearable: Wearable, utc_s: Callable[[], float]) -> float | None:
    """From the last setting of this clock: by the time since then, or as it was measured then."""
    clock = wearable.link.ask("status").clock
    if clock.utc_us:
        now = read_clock(wearable, utc_s)
        earlier = Reading(clock.uptime_us, clock.utc_us / 1e6, now.within_s)
        is_long_ago = now.utc_s - earlier.utc_s >= max(now.within_s, 1e-3) * 1e6 / _WANTED_PPM
        if is_long_ago and (drift_ppm := _drift_ppm([earlier, now])) is not None:
            return drift_ppm
    return clock.drift_ppb / 1000 or None


def _drift_ppm(readings: list[Reading]) -> float | None:
    """The slope through the quicker half of the readings."""
    quick = sorted(readings, key=lambda reading: reading.within_s)[: max(2, len(readings) // 2)]
    since_s = [reading.utc_s - quick[0].utc_s for reading in quick]
    counted_us = [reading.uptime_us - quick[0].uptime_us for reading in quick]
    drift_ppm = linear_regression(since_s, counted_us).slope - 1e6
    return drift_ppm if abs(drift_ppm) <= _MOST_DRIFT_PPM else None


def _set(wearable: Wearable, drift_ppm: float | None, utc_s: Callable[[], float]) -> ClockSetting:
    reading = read_clock(wearable, utc_s)
    local = datetime.fromtimestamp(reading.utc_s).astimezone()
    offset = local.utcoffset()
    pair = {
        "uptime_us": reading.uptime_us,
        "utc_us": round(reading.utc_s * 1e6),
        "drift_ppb": round(1000 * (drift_ppm or 0)),
        "utc_offset_min": round(offset.total_seconds() / 60) if offset else 0,
    }
    wearable.link.ask("set_clock", pair)
    return ClockSetting(local, reading.within_s * 1000, drift_ppm)
