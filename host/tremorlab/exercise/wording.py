"""The words for an exercise result, shared by the terminal and the report."""

from collections.abc import Iterable

from tremorlab.exercise.analysis import ExerciseResult
from tremorlab.exercise.sessions import Change
from tremorlab.results import Listing, show_number

SIGNALS = {
    "acc": ("Acceleration", "m/s²"),
    "gyr": ("Angular rate", "°/s"),
    "angular_acc": ("Angular acceleration", "°/s²"),
}
EXECUTION_LABELS = {
    "duration_s": "Duration (s)",
    "range_of_motion_deg": "Range of motion (°)",
    "peak_speed_deg_s": "Peak speed (°/s)",
    "smoothness": "Smoothness (SPARC)",
    "likeness": "Likeness",
}
_LABELS = EXECUTION_LABELS | {
    "duration_cv": "Variation of duration (CV)",
    "range_of_motion_cv": "Variation of range (CV)",
    "recurrence_time_1_s": "Recurrence time T1 (s)",
    "recurrence_time_2_s": "Recurrence time T2 (s)",
    "recurrence_period_entropy": "Recurrence period entropy (RPDE)",
    "dfa_exponent": "DFA exponent α",
}


def label(measure: str) -> str:
    """A dotted measure in words; a resultant goes without saying."""
    *path, name = measure.split(".")
    words = _LABELS.get(name) or name.replace("_", " ").capitalize()
    if name.startswith("trajectory_length"):
        words = f"Trajectory length ({SIGNALS[path[0]][1]})"
    elif words.endswith(" s"):
        words = words.removesuffix("s") + "(s)"
    if not path:
        return words
    return (
        " ".join([SIGNALS[path[0]][0], *(p for p in path[1:] if p != "resultant")]) + f": {words}"
    )


def spoken(place: str) -> str:
    return place.replace("_", " ")


def main_place(result: ExerciseResult) -> str:
    """The sensor that turns the most, or without such a measure the one that saw the most."""
    return max(
        result.places,
        key=lambda place: (
            result.places[place].get("range_of_motion_deg") or 0,
            result.counts_by_place.get(place, 0),
        ),
    )


def exercise_finding(result: ExerciseResult) -> str:
    if not result.count:
        return result.absent["duration_s"]
    each = "repetition of {} s" if result.count == 1 else "repetitions of {} s on average"
    finding = f"{result.count} {each.format(show_number(result.duration_s, 2))}"
    place = main_place(result)
    if (range_deg := result.places[place].get("range_of_motion_deg")) is not None:
        finding += f", in which the {spoken(place)} turns through {range_deg:.0f}°"
    return f"{finding}."


def overview(result: ExerciseResult) -> Listing:
    """The header and rows of the means that a therapist reads first."""
    names = (*EXECUTION_LABELS, "duration_cv", "range_of_motion_cv")
    rows = [[label(name), *(own.get(name) for own in result.places.values())] for name in names]
    return ["Measure", *(spoken(place).capitalize() for place in result.places)], rows


def each_repetition(result: ExerciseResult, place: str | None = None) -> Listing:
    place = place or main_place(result)
    names = () if result.settings.segment_only else EXECUTION_LABELS
    rows: list[list[str | float | None]] = []
    for number, repetition in enumerate(result.repetitions, 1):
        own = repetition.places[place]
        times = (f"{own[name]:.2f}" for name in ("start_s", "end_s"))
        rows.append([number, *times, *(own[name] for name in names)])
    return ["No.", "From (s)", "To (s)", *map(label, names)], rows


def change_table(changes: Iterable[Change]) -> Listing:
    return ["Place", "Measure", "Before", "After", "Change", "In SD"], [
        [spoken(c.place), label(c.measure), c.before, c.after, c.difference, c.effect_size]
        for c in changes
    ]
