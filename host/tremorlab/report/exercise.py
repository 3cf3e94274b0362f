"""The report on one session of an exercise, or on one against an earlier one."""

from pathlib import PurePath

from tremorlab.exercise import Change, ExerciseResult, compare_sessions, wording
from tremorlab.exercise.channels import CHANNEL_MEASURES, UNITS
from tremorlab.exercise.wording import label, spoken
from tremorlab.report import exercise_figures as figures
from tremorlab.report.page import Page, Picture, Section, Slider, Table, Tile
from tremorlab.report.quality import absent_section, quality_section
from tremorlab.results import show_number

Block = str | Table | Picture | Slider

_FIRST_READ = ("duration_s", "range_of_motion_deg", "smoothness", "likeness")
# Those that separated the thesis's groups best.
_NONLINEAR = (
    "acc.resultant.determinism",
    "acc.resultant.laminarity",
    "gyr.resultant.clustering",
    "gyr.trajectory_length_deg_s",
)
_RADII = {
    "sd": "{:g} standard deviations of the channel in each repetition",
    "rate": "that which gives a recurrence rate of {:g}",
    "fixed": "{:g} in the channel's own unit",
}


def exercise_report(result: ExerciseResult, before: ExerciseResult | None = None) -> Page:
    sessions = {"Before": before, "After": result} if before else {"": result}
    finding = wording.exercise_finding(result)
    sections = [Section("Repetitions", _repetitions(result))]
    if before:
        finding += f" Before: {wording.exercise_finding(before)}"
        sections.insert(0, Section("Before and after", _changes(before, result)))
    if result.count and not result.settings.segment_only:
        sections += [
            Section("Execution", _execution(result)),
            *_pictures(result),
            Section("Nonlinear measures", _nonlinear(result)),
        ]
    qualities = {
        f"{spoken(place)} {when.lower()}".strip(): quality
        for when, session in sessions.items()
        for place, quality in session.quality.items()
    }
    absent = {name.removeprefix("places."): reason for name, reason in result.absent.items()}
    return Page(
        title="Exercise, before and after" if before else "Exercise",
        subject=", ".join(PurePath(source).name for source in result.sources.values()),
        finding=finding,
        tiles=_tiles(result, before),
        warnings=[
            f"{when}, {text}" if when else text
            for when, session in sessions.items()
            for text in session.warnings
        ],
        sections=[
            *sections,
            quality_section(qualities),
            *absent_section(_condensed(absent) if result.count else {}),
        ],
        synthetic=any(session.synthetic for session in sessions.values()),
    )


def _tiles(result: ExerciseResult, before: ExerciseResult | None) -> list[Tile]:
    place = wording.main_place(result)

    def tile(name: str, title: str, unit: str, meaning: str) -> Tile:
        earlier = before.places.get(place, {}).get(name) if before else None
        note = meaning if earlier is None else f"{meaning}; before: {earlier:.3g}"
        reason = result.absent.get(f"places.{place}.{name}")
        return Tile(title, result.places[place][name], unit, reason or note)

    count = Tile("Repetitions", result.count, note=f"before: {before.count}" if before else "")
    if not result.count or result.settings.segment_only:
        return [count]
    return [
        count,
        tile("duration_s", "Duration", "s", spoken(place)),
        tile("range_of_motion_deg", "Range of motion", "°", spoken(place)),
        tile("smoothness", "Smoothness", "", "nearer to 0 is smoother"),
        tile("likeness", "Likeness", "", "1 is the same path each time"),
    ]


def _repetitions(result: ExerciseResult) -> list[Block]:
    blocks: list[Block] = [figures.signals(result)]
    for place in result.places if result.count else ():
        caption = f"Each repetition at the {spoken(place)}"
        blocks.append(Table(*wording.each_repetition(result, place), caption, folded=True))
    return blocks


def _execution(result: ExerciseResult) -> list[Block]:
    return [
        Table(*wording.overview(result), "Means over the repetitions"),
        figures.by_repetition(result, _FIRST_READ),
    ]


def _pictures(result: ExerciseResult) -> list[Section]:
    """Of the sensor that turns the most, where one of its repetitions could be measured."""
    place = wording.main_place(result)
    number = figures.typical_repetition(result, place)
    if number is None or not result.signals[place].smoothed:
        return []
    return [
        Section("Trajectory", [figures.trajectories(result, place, number)]),
        Section("Recurrence plots", [figures.recurrence_plots(result, number)]),
    ]


def _nonlinear(result: ExerciseResult) -> list[Block]:
    settings = result.settings
    radius = _RADII[settings.radius_by].format(settings.radius)
    if settings.radius_by == "fixed" and settings.angular_resultant_radius:
        radius += f", and {settings.angular_resultant_radius:g} for the angular resultants"
    of_readers = {f"{place}: {note}" for place, own in result.quality.items() for note in own.notes}
    blocks: list[Block] = [
        f"Signals are taken at {settings.rate_hz:g} Hz and smoothed over "
        f"{settings.smoothing_s:.2f} s. The embedding has dimension {settings.dimension} and delay "
        f'{settings.delay}, the norm is "{settings.norm}", and the radius is {radius}. '
        "Single axes depend on how the sensor was strapped on; resultants do not.",
        *(note for note in result.notes if note not in of_readers),
        figures.boxes({"": result}, _NONLINEAR),
    ]
    for place, means in result.places.items():
        for signal in (signal for signal in UNITS if signal in means):
            channels = {name: own for name, own in means[signal].items() if isinstance(own, dict)}
            rows = [
                [label(n), *(show_number(own[n], 4) for own in channels.values())]
                for n in CHANNEL_MEASURES
            ]
            length = f"trajectory_length_{UNITS[signal]}"
            title, unit = wording.SIGNALS[signal]
            rows.append(
                [f"Trajectory length ({unit})", *[""] * (len(channels) - 1), means[signal][length]]
            )
            caption = f"{title} of the {spoken(place)}"
            blocks.append(Table(["Measure", *channels], rows, caption, folded=True))
    return blocks


def _changes(before: ExerciseResult, after: ExerciseResult) -> list[Block]:
    changes = compare_sessions(before, after)
    blocks: list[Block] = []
    if changes:
        place = wording.main_place(after)
        place = place if any(change.place == place for change in changes) else changes[0].place

        def is_first_read(change: Change) -> bool:
            return change.place == place and "." not in change.measure

        blocks += [
            figures.boxes({"Before": before, "After": after}, (*_FIRST_READ, *_NONLINEAR)),
            Table(
                *wording.change_table(filter(is_first_read, changes)),
                "The last column is the change in standard deviations between repetitions. "
                "It is no test: two sessions differ by more than two repetitions do.",
            ),
            Table(*wording.change_table(changes), "Every change", folded=True),
        ]
    return [*blocks, figures.signals(before, "Before: ")]


def _condensed(absent: dict[str, str]) -> dict[str, str]:
    """One entry for a measure that many channels of a place lack for the same reason."""
    channels: dict[tuple[str, str, str], list[str]] = {}
    for name, reason in absent.items():
        place, *path, measure = name.split(".")
        channels.setdefault((place, measure, reason), []).append(".".join(path))
    condensed = {}
    for (place, measure, reason), own in channels.items():
        where = f"{own[0]} and {len(own) - 1} more" if own[1:] else own[0]
        condensed[f"{place} {measure} ({where})".removesuffix(" ()")] = reason
    return condensed
