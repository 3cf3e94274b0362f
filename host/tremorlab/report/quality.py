"""The section on the quality of the recordings, with which reports end."""

from collections.abc import Mapping

from tremorlab.report.page import Section, Table
from tremorlab.results import by_reason
from tremorlab.signal.quality import Quality


def quality_section(qualities: Mapping[str, Quality]) -> Section:
    """One row for each named recording, and what its reader inferred."""
    header = ("Recording", "Length (s)", "Rate (Hz)", "Gaps", "Lost (s)", "Clipped", "Missing")
    rows = [
        (name, q.duration_s, q.rate_hz, len(q.gaps), q.lost_s, q.clipped_samples, q.missing_values)
        for name, q in qualities.items()
    ]
    whose: dict[str, list[str]] = {}
    for name, quality in qualities.items():
        for note in quality.notes:
            whose.setdefault(note, []).append(name)
    notes = [
        note if len(names) == len(qualities) else f"{', '.join(names)}: {note}"
        for note, names in whose.items()
    ]
    return Section("Quality of the recording", [Table(header, rows), *notes])


def absent_section(absent: Mapping[str, str]) -> list[Section]:
    """What could not be measured, grouped by reason; no section where nothing is absent."""
    rows = by_reason(absent)
    return [Section("Not measured", [Table(("Measure", "Reason"), rows)])] if rows else []
