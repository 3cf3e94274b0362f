"""Sorting the rises, turns and sittings down of a recording into tests and their phases."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise

from tremorlab.mobility.strides import Span, Stride
from tremorlab.mobility.transfers import Move
from tremorlab.mobility.turns import Rotation

PHASES = ("sit_to_stand", "walk_out", "turn", "walk_back", "turn_to_sit", "stand_to_sit")
LEAST_TURN_DEG = 60.0  # A turn to sit may be finished on the seat.
_LEAST_HALF_TURN_DEG = 100.0
_LONGEST_REST_S = 8.0  # Between the stands of one chair test.


@dataclass(frozen=True)
class Phase:
    """`cut` marks a phase that the recording holds only a part of."""

    name: str
    start_s: float
    end_s: float
    cut: bool = False


@dataclass(frozen=True)
class Stand:
    """One time on the feet. A part that was not seen is None."""

    start_s: float
    end_s: float
    rise: Move | None
    sit: Move | None
    turn: Rotation | None = None
    turn_to_sit: Rotation | None = None
    contacts_s: list[float] = field(default_factory=list)
    further_turns: int = 0

    @property
    def afoot_s(self) -> Span:
        """The first step may land before the trunk is upright."""
        start_s = self.rise.end_s - 0.2 * (self.rise.end_s - self.start_s) if self.rise else None
        return start_s or self.start_s, self.sit.start_s if self.sit else self.end_s

    @property
    def has_walk(self) -> bool:
        """The steps of a turn on the spot are no walk."""
        turns = filter(None, (self.turn, self.turn_to_sit))
        spans_s = [(turn.start_s - 0.3, turn.end_s + 0.5) for turn in turns]
        straight = sum(not any(a <= t <= b for a, b in spans_s) for t in self.contacts_s)
        return straight >= 2 or bool(self.turn and self.turn_to_sit)


def find_stands(moves: Sequence[Move], recorded_s: Span) -> list[Stand]:
    """From each rise to the next sitting down. An edge of the recording stands in for either."""
    stands = []
    for before, after in pairwise([None, *moves, None]):
        rise = before if before and before.rising else None
        sit = after if after and not after.rising else None
        if rise or sit or not moves:
            start_s = rise.start_s if rise else before.end_s if before else recorded_s[0]
            end_s = sit.end_s if sit else after.start_s if after else recorded_s[1]
            stands.append(Stand(start_s, end_s, rise, sit))
    return stands


def furnish(stand: Stand, turns: Sequence[Rotation], strides: Sequence[Stride]) -> Stand:
    """Give a stand its contacts, the turn at the far end, and the turn before the chair."""
    start_s, end_s = stand.afoot_s
    contacts_s = [t for s in strides if start_s <= (t := s.initial_contact_s) <= end_s]
    own = [t for t in turns if start_s < (t.start_s + t.end_s) / 2 < stand.end_s]
    last = None
    if own and stand.sit:
        # The last turn is at the chair unless a walk back follows it.
        steps_after = sum(t > own[-1].end_s + 0.3 for t in contacts_s)
        steps_before = sum(t < own[-1].start_s for t in contacts_s)
        last = own.pop() if steps_after <= max(1, 0.3 * steps_before) else None
    wide = [turn for turn in own if abs(turn.angle_deg) >= _LEAST_HALF_TURN_DEG]
    if not stand.sit and len(wide) > 1:
        last = wide.pop(1)
    middle_s = (start_s + (last.start_s if last else end_s)) / 2
    turn = min(wide, key=lambda t: abs((t.start_s + t.end_s) / 2 - middle_s), default=None)
    further = max(0, len(wide) - 1)
    return replace(stand, turn=turn, turn_to_sit=last, contacts_s=contacts_s, further_turns=further)


def group_tests(stands: Sequence[Stand]) -> tuple[list[list[Stand]], list[Stand]]:
    """The tests, each as its stands; and the stands that only lead to or from a test."""
    tests: list[list[Stand]] = []
    for stand in stands:
        previous = tests[-1][-1] if tests else None
        if (
            previous
            and previous.rise
            and not (previous.has_walk or stand.has_walk)
            and stand.start_s - previous.end_s <= _LONGEST_REST_S
        ):
            tests[-1].append(stand)
        elif stand.rise or stand.sit or stand.has_walk:
            tests.append([stand])

    def is_proper(test: list[Stand]) -> bool:
        return bool(test[0].rise) and (len(test) > 2 or test[0].turn is not None)

    if not any(map(is_proper, tests)):
        return tests, []
    aside = [stand for test in tests if not is_proper(test) for stand in test]
    return [test for test in tests if is_proper(test)], aside


def phases_of(stands: Sequence[Stand], recorded_s: Span) -> tuple[Phase, ...]:
    """The phases in order. Where two movements overlap, they meet in the middle."""
    phases = [phase for stand in stands for phase in _movements(stand, recorded_s)]
    for index, (before, after) in enumerate(pairwise(phases)):
        if before.end_s > after.start_s:
            before = phases[index]
            middle_s = (before.end_s + after.start_s) / 2
            middle_s = min(max(middle_s, before.start_s), after.end_s)
            phases[index] = replace(before, end_s=middle_s)
            phases[index + 1] = replace(after, start_s=middle_s)
    if stands[0].has_walk:
        phases += _walks(stands[0], {phase.name: phase for phase in phases}, recorded_s)
    return tuple(sorted(phases, key=lambda phase: (phase.start_s, phase.end_s)))


def _movements(stand: Stand, recorded_s: Span) -> list[Phase]:
    parts = {
        "sit_to_stand": stand.rise,
        "turn": stand.turn,
        "turn_to_sit": stand.turn_to_sit,
        "stand_to_sit": stand.sit,
    }
    return [
        Phase(
            name,
            part.start_s,
            part.end_s,
            part.cut
            if isinstance(part, Move)
            else part.start_s < recorded_s[0] + 0.1 or part.end_s > recorded_s[1] - 0.1,
        )
        for name, part in parts.items()
        if part
    ]


def _walks(stand: Stand, known: dict[str, Phase], recorded_s: Span) -> list[Phase]:
    """A walk fills the time between two movements; where one is missing, the steps bound it."""
    rise, turn = known.get("sit_to_stand"), known.get("turn")
    arrival = known.get("turn_to_sit") or known.get("stand_to_sit")
    ends = {"walk_out": (rise, turn), "walk_back": (turn, arrival)}
    if not turn:
        # With no rise and no far turn, what is left of the test is its way back.
        ends = {"walk_back" if arrival and not rise else "walk_out": (rise, arrival)}
    walks = []
    for name, (before, after) in ends.items():
        start_s = before.end_s if before else stand.start_s
        end_s = after.start_s if after else stand.end_s
        contacts_s = [t for t in stand.contacts_s if start_s < t <= end_s]
        if not (before and after):
            if len(contacts_s) < 2:
                continue
            lead_s = (contacts_s[-1] - contacts_s[0]) / (len(contacts_s) - 1)
            start_s = start_s if before else max(start_s, contacts_s[0] - lead_s)
            end_s = end_s if after else contacts_s[-1]
        cut = (not before and start_s < recorded_s[0] + 1) or (
            not after and end_s > recorded_s[1] - 1.5
        )
        walks.append(Phase(name, start_s, end_s, cut))
    return walks
