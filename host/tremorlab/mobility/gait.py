"""A walk: its strides, its turns, and the measures of its steady parts."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from tremorlab.errors import InputError
from tremorlab.mobility.body import assemble
from tremorlab.mobility.session import USUAL_HEIGHT_M, Session, SessionSettings, describe
from tremorlab.mobility.strides import Footfalls, Span, Stride, find_footfalls
from tremorlab.mobility.traces import Trace, traces_of
from tremorlab.mobility.turns import Turn, find_turns, measure_turn
from tremorlab.mobility.walking import Walking, absent_from, measure_walking
from tremorlab.recording import Recording
from tremorlab.results import DETAIL

_LONGEST_HALT_S = 3.0


@dataclass(frozen=True, kw_only=True)
class GaitSettings(SessionSettings):
    """A change of heading by less than `least_turn_deg` is part of a walk."""

    least_turn_deg: float = 60.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.least_turn_deg >= 20:
            raise InputError("A turn of less than 20° cannot be told from the sway of walking.")


@dataclass(frozen=True, kw_only=True)
class Walk(Walking):
    """The steady part of a straight stretch between turns and halts."""

    start_s: float
    end_s: float


@dataclass(frozen=True, kw_only=True)
class GaitResult(Session, Walking):
    """The measures of all steady strides together, and every walk, turn and stride."""

    walks: tuple[Walk, ...]
    turns: tuple[Turn, ...]
    strides: tuple[Stride, ...]
    absent: dict[str, str]
    warnings: tuple[str, ...]
    traces: tuple[Trace, ...] = field(metadata=DETAIL)


def analyse_gait(
    sensors: Mapping[str, Recording], settings: GaitSettings | None = None
) -> GaitResult:
    """Analyse recordings by place: feet, shanks or the lower back, and any others beside them."""
    settings = settings or GaitSettings()
    body = assemble(sensors, settings.between_s, settings.align_by_tap)
    heading = body.heading()
    rotations = find_turns(heading, settings.least_turn_deg)
    footfalls = find_footfalls(body, rotations, settings.height_m or USUAL_HEIGHT_M)
    turns = tuple(measure_turn(heading, r, footfalls.steps(r.start_s, r.end_s)) for r in rotations)
    walks = tuple(
        Walk(start_s=start_s, end_s=end_s, **measure_walking(body, footfalls, [(start_s, end_s)]))
        for start_s, end_s in _straight_spans_s(footfalls, turns)
    )
    contacts_s = [stride.initial_contact_s for stride in footfalls.strides]
    walked_s = [(contacts_s[0] - 0.01, contacts_s[-1])] if contacts_s else []
    measures = measure_walking(body, footfalls, walked_s)
    absent = absent_from(Walking(**measures), body, footfalls)
    warnings = list(body.warnings)
    if not contacts_s:
        absent = dict.fromkeys(absent, "no walking was found")
        warnings.append("No walking was found. Check that each sensor is named for its place.")
    elif not measures["steady_strides"]:
        warnings.append("The walk is too short for steady strides, so only its steps are given.")
    if any(turn.angle_deg is None for turn in turns):
        absent["turns"] = "a turn that a gap or the recording's edge cuts has only its times"
    return GaitResult(
        **measures,
        **describe(body, footfalls, settings.height_m),
        walks=walks,
        turns=turns,
        strides=tuple(footfalls.strides),
        absent=absent,
        warnings=tuple(warnings),
        traces=traces_of(body, heading, footfalls),
    )


def _straight_spans_s(footfalls: Footfalls, turns: tuple[Turn, ...]) -> list[Span]:
    spans_s: list[Span] = []
    for start_s, end_s in (stride.span_s for stride in footfalls.strides if stride.steady):
        last_s = spans_s[-1][1] if spans_s else -np.inf
        turned = any(last_s < (turn.start_s + turn.end_s) / 2 < end_s for turn in turns)
        if start_s - last_s <= _LONGEST_HALT_S and not turned:
            start_s = spans_s.pop()[0]
        spans_s.append((start_s, end_s))
    return spans_s
