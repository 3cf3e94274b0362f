"""The report of a walk."""

from tremorlab.mobility import GaitResult
from tremorlab.mobility.wording import TURN_LABELS, WALKING_LABELS, gait_finding, measure_rows
from tremorlab.report import style
from tremorlab.report.page import Page, Picture, Section, Table, Tile
from tremorlab.report.walking import SIDE_COLOURS, closing_sections, subject_of, time_line

_MOST_WALKS = 4  # Beside each other; more would not fit the page.
_STRIDE_PANELS = {"stride_time_s": "Stride time (s)", "stride_length_m": "Stride length (m)"}


def gait_report(result: GaitResult) -> Page:
    tiles = [
        Tile("Speed", result.speed_m_s, "m/s", result.absent.get("speed_m_s", "")),
        Tile("Cadence", result.cadence_steps_min, "steps/min"),
        Tile("Stride length", result.stride_length_m, "m"),
        Tile("Stride time variability", result.stride_time_cv_percent, "%"),
    ]
    sections = [Section("Time line", [_time_line(result)])]
    if result.steady_strides:
        walks = result.walks[:_MOST_WALKS] if result.walks[1:] else ()
        header = ("", "All", *(f"Walk {number}" for number, _ in enumerate(walks, 1)))
        measures = Table(header, measure_rows(WALKING_LABELS, (result, *walks)))
        sections.append(Section("Walking", [measures, _strides(result), _stride_table(result)]))
    if result.turns:
        rows = [(t.start_s, *(getattr(t, name) for name in TURN_LABELS)) for t in result.turns]
        sections.append(Section("Turns", [Table(("Start (s)", *TURN_LABELS.values()), rows)]))
    return Page(
        "Gait",
        subject_of(result),
        gait_finding(result),
        tiles,
        result.warnings,
        [*sections, *closing_sections(result, result.absent)],
        result.synthetic,
    )


def _time_line(result: GaitResult) -> Picture:
    time_s = result.traces[0].time_s
    shades = [("Turn", turn.start_s, turn.end_s, style.ORANGE) for turn in result.turns]
    caption = "The signals, with the turns and the contacts that were found in them."
    return time_line(result.traces, shades, result.strides, (time_s[0], time_s[-1]), caption)


def _strides(result: GaitResult) -> Picture:
    names = [name for name in _STRIDE_PANELS if getattr(result, name) is not None]
    figure = style.new_figure(0.7 + 1.3 * len(names))
    panels = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
    for axes, name in zip(panels, names, strict=True):
        for side, colour in SIDE_COLOURS.items():
            if own := [s for s in result.strides if s.side == side and getattr(s, name)]:
                axes.scatter(
                    [stride.initial_contact_s for stride in own],
                    [getattr(stride, name) for stride in own],
                    s=16,
                    facecolors=[colour if stride.steady else "white" for stride in own],
                    edgecolors=colour,
                )
        axes.set_title(_STRIDE_PANELS[name], fontsize=9)
    panels[-1].set_xlabel("Time (s)")
    caption = "Every stride: left in blue, right in red. Open ones are not steady, and in no mean."
    return style.picture(figure, caption)


def _stride_table(result: GaitResult) -> Table:
    header = ("Side", "Contact (s)", "Stride (s)", "Swing (s)", "Length (m)", "Steady")
    rows = [
        (
            stride.side,
            f"{stride.initial_contact_s:.2f}",
            stride.stride_time_s,
            stride.swing_time_s,
            stride.stride_length_m,
            "yes" if stride.steady else "no",
        )
        for stride in result.strides
    ]
    return Table(header, rows, "Every stride", folded=True)
