"""From each boot's own clock to one time line, and to the date where that can be known."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, timezone
from itertools import groupby
from typing import Any, Literal

import numpy as np

from tremorlab.formats.log.catalogue import Log, uptime_s

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_LATEST_UTC_US = 7_258_118_400_000_000  # The year 2200.
_MOST_DRIFT = 2e-3  # Beyond this it is the computer's clock that was changed.
_LEAST_SPAN_S = 60.0  # Settings closer together say less of the drift than of the link's delay.
_WATCHDOG_S = 10.0
_MOST_SLACK_S = 600.0


@dataclass(frozen=True)
class Clock:
    """Turns one boot's uptime into seconds on the time line of all the logs that are read.

    Attributes:
        knots_s: Uptimes, and `line_s` the same instants on the line. Beyond them `slope` holds.
        origin: The date of the line's zero, in the device's zone, if this boot's place is known.
    """

    knots_s: tuple[float, ...] = (0.0,)
    line_s: tuple[float, ...] = (0.0,)
    slope: float = 1.0
    origin: datetime | None = None
    quality: Literal["set", "estimated", "unknown"] = "unknown"
    warnings: tuple[str, ...] = ()

    def __call__(self, uptime_s: Any) -> Any:
        if len(self.knots_s) == 1:
            return self.line_s[0] + (uptime_s - self.knots_s[0]) * self.slope
        inside = np.clip(uptime_s, self.knots_s[0], self.knots_s[-1])
        return np.interp(inside, self.knots_s, self.line_s) + (uptime_s - inside) * self.slope

    def slopes(self, uptime_s: np.ndarray) -> np.ndarray | float:
        """The length on the line of one of the device's seconds."""
        if len(self.knots_s) <= 2:
            return self.slope
        between = np.diff(self.line_s) / np.diff(self.knots_s)
        return np.array([self.slope, *between, self.slope])[np.searchsorted(self.knots_s, uptime_s)]

    def date(self, line_s: float) -> datetime | None:
        return self.origin and self.origin + timedelta(seconds=line_s)


@dataclass
class _Boot:
    logs: list[Log]
    clock: Clock

    @property
    def span_s(self) -> float:
        return float(uptime_s(self.logs[-1].last))

    @property
    def end_s(self) -> float:
        return float(self.clock(self.span_s))

    def put(self, zero_s: float, origin: datetime | None = None, within_s: float = 0.0) -> None:
        self.clock = Clock(line_s=(zero_s,))
        if origin:
            warning = (
                "The device restarted and lost its clock. The time after that is estimated from "
                f"the recordings around it, to within {max(within_s, 1):.0f} s."
            )
            self.clock = replace(
                self.clock, origin=origin, quality="estimated", warnings=(warning,)
            )


def place(logs: Sequence[Log]) -> list[tuple[Log, Clock]]:
    """Each recording with its clock, in order of time."""
    usable = [sync for log in logs for sync in log.syncs if _is_plausible(sync)]
    origin_us = usable[0].utc_us if usable else 0
    boots = []
    for _, same in groupby(logs, lambda log: log.header.boot_id if log.header else object()):
        own = list(same)
        syncs = [sync for log in own for sync in log.syncs if _is_plausible(sync)]
        boots.append(_Boot(own, _set_clock(syncs, origin_us) if syncs else Clock()))
    if all(boot.clock.origin for boot in boots):
        boots.sort(key=lambda boot: boot.end_s)  # The count starts anew on an erased device.
    runs = [list(run) for _, run in groupby(boots, lambda boot: boot.clock.quality)]
    for at, run in enumerate(runs):
        if run[0].clock.quality == "unknown":
            before = runs[at - 1][-1] if at else None
            _place_unknown(run, before, runs[at + 1][0] if at + 1 < len(runs) else None)
    return [(log, boot.clock) for boot in boots for log in boot.logs]


def _is_plausible(sync: Any) -> bool:
    is_dated = sync.uptime_us < sync.utc_us < _LATEST_UTC_US
    return bool(is_dated and abs(sync.utc_offset_min) < 24 * 60)


def _set_clock(syncs: list[Any], origin_us: int) -> Clock:
    """Through the settings that agree with the latest; between two, the drift is measured."""
    syncs = sorted(syncs, key=lambda sync: sync.uptime_us)
    kept, warnings = [syncs[-1]], []
    for sync in reversed(syncs):
        span_s = (kept[0].uptime_us - sync.uptime_us) / 1e6
        off_s = (kept[0].utc_us - sync.utc_us) / 1e6 - span_s
        if abs(off_s) > 1 + _MOST_DRIFT * span_s:
            warnings = [
                f"The device's clock was set twice, to times that differ by {abs(off_s):.0f} s. "
                "The later setting is used for all of the recording."
            ]
        elif span_s >= _LEAST_SPAN_S and abs(off_s) <= _MOST_DRIFT * span_s:
            kept.insert(0, sync)
    knots_s = tuple(sync.uptime_us / 1e6 for sync in kept)
    line_s = tuple((sync.utc_us - origin_us) / 1e6 for sync in kept)
    if len(kept) > 1:
        slope = (line_s[-1] - line_s[0]) / (knots_s[-1] - knots_s[0])
    else:
        drift = kept[0].drift_ppb / 1e9
        slope = 1 / (1 + drift) if abs(drift) <= _MOST_DRIFT else 1.0
    zone = timezone(timedelta(minutes=kept[0].utc_offset_min))
    origin = (_EPOCH + timedelta(microseconds=origin_us)).astimezone(zone)
    return Clock(knots_s, line_s, slope, origin, "set", tuple(warnings))


def _place_unknown(boots: list[_Boot], before: _Boot | None, after: _Boot | None) -> None:
    """Boots with no clock go end to end, and get a date if their neighbours leave little doubt."""
    length_s = sum(boot.span_s for boot in boots)
    latest_s = float(after.clock(0.0)) - length_s if after else 0.0
    zero_s = before.end_s if before else latest_s
    slack_s = latest_s - zero_s
    is_pinned = bool(before and after and -_WATCHDOG_S <= slack_s <= _MOST_SLACK_S)
    for count, boot in enumerate(boots, 1):
        origin = before.clock.origin if before else None
        if is_pinned:
            boot.put(zero_s + max(slack_s, 0) / (len(boots) + 1), origin, slack_s)
        elif before and origin and _follows_at_once(before.logs[-1], boot.logs[0]):
            boot.put(zero_s + _WATCHDOG_S / 2, origin, count * _WATCHDOG_S)
        else:
            boot.put(zero_s)
        zero_s, before = boot.end_s, boot


def _follows_at_once(earlier: Log, later: Log) -> bool:
    """Whether the watchdog restarted a device that was writing its log up to then."""
    end = earlier.last_event
    was_writing = not end or end.kind == "resume" or end.cause == "firmware_error"
    is_next = later.number == earlier.number + 1
    return bool(was_writing and is_next and later.header and later.header.boot_cause == "watchdog")
