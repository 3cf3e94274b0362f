"""A diary in words and rows, the same for the terminal, the report and the saved table."""

from dataclasses import fields

import pandas as pd

from tremorlab.results import Listing
from tremorlab.tremor.home.diary import Diary
from tremorlab.tremor.home.periods import HOUR_S, Day, Mark, Period


def show_time(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 1.5 * HOUR_S else f"{seconds / HOUR_S:.1f} h"


def percent(period: Period) -> float | None:
    return None if period.tremor_share is None else 100 * period.tremor_share


def day_name(day: Day) -> str:
    return day.date.isoformat() if day.date else f"undated {day.day}"


def finding(diary: Diary) -> str:
    if not diary.worn_s:
        return f"The device lay still for all {show_time(diary.not_worn_s)}, so it was not worn."
    worn = show_time(diary.worn_s)
    if not diary.tremor_s:
        return f"No tremor was found in the {worn} that the device was worn."
    size = f" and {diary.amplitude_deg:.2g}° from peak to peak" if diary.amplitude_deg else ""
    return (
        f"Tremor was found in {percent(diary):.1f} % of the {worn} that the device was worn, "
        f"typically at {diary.frequency_hz:.1f} Hz{size}."
    )


def days(diary: Diary) -> Listing:
    header = ("Day", "Worn", "Not worn", "Missing", "Tremor (%)", "Frequency (Hz)")
    return (*header, "Amplitude (°)", "RMS (m/s²)"), [
        (
            day_name(day),
            *map(show_time, (day.worn_s, day.not_worn_s, day.missing_s)),
            *(percent(day), day.frequency_hz, day.amplitude_deg, day.rms_m_s2),
        )
        for day in diary.days
    ]


def marks(diary: Diary) -> Listing:
    header = ("Mark", "Tremor before (%)", "after (%)", "Amplitude before (°)", "after (°)")
    return (*header, "Worn before", "after"), [
        (
            _mark_name(mark),
            *(percent(mark.before), percent(mark.after)),
            *(mark.before.amplitude_deg, mark.after.amplitude_deg),
            *(show_time(mark.before.worn_s), show_time(mark.after.worn_s)),
        )
        for mark in diary.marks
    ]


def _mark_name(mark: Mark) -> str:
    hours, minutes = divmod(int(mark.hour * 60), 60)
    undated = f"undated {mark.day} +{hours}:{minutes:02}"
    when = f"{mark.clock:%Y-%m-%d %H:%M}" if mark.clock else undated
    return when if mark.label == "button" else f"{when} {mark.label}"


def hourly(diary: Diary) -> pd.DataFrame:
    """One row an hour. An hour with no worn time has empty cells for tremor, never zeros."""
    measures = [field.name for field in fields(Period)]
    return pd.DataFrame(
        {
            "day": day.day,
            "hour": hour.hour,
            "start": hour.start and hour.start.isoformat(),
            **{name: getattr(hour, name) for name in measures},
            "marks": sum(int(at_h) == hour.hour for at_h in day.marks_h),
        }
        for day in diary.days
        for hour in day.hours
    )
