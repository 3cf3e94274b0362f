"""Which measures, and which sensor places, separate the most comparisons."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from tremorlab.recording import PLACES

_PLACE = re.compile(
    rf"(?<![a-z])({'|'.join(sorted(PLACES, key=len, reverse=True))})(?:[._ ]|$)", re.IGNORECASE
)


@dataclass(frozen=True)
class Outcome:
    """One comparison of two groups or conditions, on one measure."""

    measure: str
    place: str | None
    raw: bool
    corrected: bool


@dataclass(frozen=True)
class Rank:
    name: str
    comparisons: int
    separated: int
    separated_corrected: int


@dataclass(frozen=True)
class Ranking:
    measures: tuple[Rank, ...]
    places: tuple[Rank, ...]


def rank(outcomes: Iterable[Outcome]) -> Ranking:
    """A place comes from a `place` column, or from the measure's name: `hand.determinism`."""
    measures, places = defaultdict(list), defaultdict(list)
    for outcome in outcomes:
        named = _PLACE.search(outcome.measure)
        measures[_PLACE.sub("", outcome.measure, 1).strip("._ ") or outcome.measure].append(outcome)
        if place := outcome.place or (named and named[1].lower()):
            places[place].append(outcome)
    return Ranking(_ordered(measures), _ordered(places))


def _ordered(outcomes: dict[str, list[Outcome]]) -> tuple[Rank, ...]:
    ranks = [
        Rank(name, len(own), sum(o.raw for o in own), sum(o.corrected for o in own))
        for name, own in outcomes.items()
    ]
    ranks.sort(key=lambda r: (-r.separated_corrected / r.comparisons, -r.separated / r.comparisons))
    return tuple(ranks)
