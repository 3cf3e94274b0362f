"""The report of `monitor`."""

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize, to_rgba
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from tremorlab.report import style
from tremorlab.report.page import Page, Picture, Section, Table, Tile
from tremorlab.report.quality import absent_section
from tremorlab.tremor.home import Diary, wording
from tremorlab.tremor.home.wording import percent, show_time

_SHARE = ScalarMappable(
    Normalize(0, 100),
    LinearSegmentedColormap.from_list("share", ["#d6ebf7", style.BLUE, "#06243a"]),
)
_NOT_WORN = "#f6dfae"


def diary_report(diary: Diary) -> Page:
    tiles = [
        Tile("Worn", show_time(diary.worn_s), note=f"{show_time(diary.not_worn_s)} not worn"),
        Tile("Missing", show_time(diary.missing_s), note="counted nowhere"),
        Tile("Tremor", percent(diary), "%", "of the worn time"),
        Tile("Frequency", diary.frequency_hz, "Hz", "median"),
        Tile("Amplitude", diary.amplitude_deg, "°", "median, peak to peak"),
    ]
    sections = [Section("Day by day", [_strips(diary), Table(*wording.days(diary))])]
    if sum(hour.worn_s > 0 for day in diary.days for hour in day.hours) > 2:
        sections.append(Section("Hour by hour", [_hours(diary)]))
    if diary.marks:
        caption = f"The {show_time(diary.around_mark_s)} before and after each mark."
        table = Table(*wording.marks(diary), caption)
        sections.append(Section("Marks", [*_marks(diary), table]))
    lost = [Table(("Cause of missing time", "Length (s)"), list(diary.lost_s.items()))]
    if quality := [*(lost if diary.lost_s else ()), *diary.notes]:
        sections.append(Section("Quality of the recording", quality))
    sections += absent_section(diary.absent)
    finding = wording.finding(diary)
    return Page(
        "Tremor diary", diary.source, finding, tiles, diary.warnings, sections, diary.synthetic
    )


def _strips(diary: Diary) -> Picture:
    figure = style.new_figure(min(1.5 + 0.3 * len(diary.days), 9))
    axes = figure.add_subplot()
    first_h, last_h = 24.0, 0.0
    for row, day in enumerate(diary.days):
        worn_s, not_worn_s, tremor_s = day.strip
        colours = _SHARE.to_rgba(100 * tremor_s / np.maximum(worn_s, 1e-9))
        colours[not_worn_s > worn_s] = to_rgba(_NOT_WORN)
        step_h = 24 / len(worn_s)
        colours[worn_s + not_worn_s < 0.25 * 3600 * step_h] = 0
        extent = (0, 24, row + 0.4, row - 0.4)
        axes.imshow(colours[None], extent=extent, aspect="auto", interpolation="nearest")
        axes.plot(day.marks_h, np.full(len(day.marks_h), row - 0.35), "v", color=style.RED)
        if len(filled := np.flatnonzero(worn_s + not_worn_s)):
            first_h, last_h = (
                min(first_h, filled[0] * step_h),
                max(last_h, (filled[-1] + 1) * step_h),
            )
    axes.set_yticks(range(len(diary.days)), map(wording.day_name, diary.days))
    axes.set(ylim=(len(diary.days) - 0.4, -0.6), xlim=(first_h, last_h))
    steps_h = (1 / 360, 1 / 60, 1 / 12, 1 / 4, 1, 3)
    step_h = next(step for step in steps_h if last_h - first_h <= 9 * step)
    ticks_h = np.arange(np.ceil(first_h / step_h), last_h / step_h + 1e-6) * step_h
    axes.set_xticks(ticks_h, [_clock(tick_h, step_h < 1 / 60) for tick_h in ticks_h])
    axes.set_xlabel("time of day" if diary.start else "time from the start")
    figure.colorbar(_SHARE, ax=axes, label="tremor (%)", pad=0.02, aspect=12)
    keys = [
        Patch(color=_NOT_WORN, label="not worn"),
        Patch(facecolor="white", edgecolor=style.GREY, label="missing"),
        Line2D([], [], marker="v", ls="", color=style.RED, label="mark"),
    ]
    figure.legend(handles=keys, loc="outside upper right", ncols=3)
    return style.picture(figure, "The share of the worn time with tremor: the darker, the more.")


def _clock(hours: float, with_seconds: bool) -> str:
    minutes, seconds = divmod(round(hours * 3600), 60)
    return f"{minutes // 60}:{minutes % 60:02}" + (f":{seconds:02}" if with_seconds else "")


def _hours(diary: Diary) -> Picture:
    """Days with no clock have no hour of the day, and stay out where others have one."""
    days = [day for day in diary.days if day.date] or diary.days
    hours = [hour for day in days for hour in day.hours if hour.worn_s]
    at = np.array([hour.hour for hour in hours])
    worn_s = np.bincount(at, [hour.worn_s for hour in hours], 24)
    tremor_s = np.bincount(at, [hour.tremor_s or 0 for hour in hours], 24)
    size = ("amplitude_deg", "amplitude (°)") if diary.amplitude_deg else ("rms_m_s2", "RMS (m/s²)")

    figure = style.new_figure(4.2)
    share, *others = figure.subplots(3, sharex=True, height_ratios=(3, 2, 2))
    share.bar(np.arange(24) + 0.5, 100 * tremor_s / np.maximum(worn_s, 1e-9), color=style.SKY)
    share.plot(at + 0.5, [percent(hour) for hour in hours], ".", color=style.BLUE)
    share.set(ylabel="tremor (%)", ylim=(0, None))
    for axes, (name, label) in zip(others, (size, ("frequency_hz", "frequency (Hz)")), strict=True):
        axes.plot(at + 0.5, np.array([getattr(hour, name) for hour in hours], float), ".")
        axes.set(ylabel=label, ylim=(0, 12 if name == "frequency_hz" else None))
    for axes in (share, *others):
        for hour in np.flatnonzero(worn_s == 0):
            axes.axvspan(hour, hour + 1, color="#eef1f5", lw=0)
    label = "hour of the day" if days[0].date else "hours from the start"
    others[-1].set(xlim=(0, 24), xticks=range(0, 25, 3), xlabel=label)
    return style.picture(
        figure, "Bars pool the days, and each dot is one. Grey hours have no wear."
    )


def _marks(diary: Diary) -> list[Picture]:
    pairs = np.array([(percent(mark.before), percent(mark.after)) for mark in diary.marks], float)
    pairs = pairs[np.isfinite(pairs).all(axis=1)]
    if len(pairs) < 2:
        return []
    figure = style.new_figure(2.2)
    axes = figure.add_subplot(1, 2, 1)
    axes.plot(pairs.T, "o-", color=style.GREY, lw=0.6, ms=3)
    axes.plot(np.median(pairs, axis=0), "o-", color=style.BLUE, lw=2.5)
    axes.set_xticks((0, 1), ("before", "after"))
    axes.set(ylabel="tremor (%)", xlim=(-0.3, 1.3), ylim=(0, None))
    return [style.picture(figure, "One line a mark, and their median.")]
