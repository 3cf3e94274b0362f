"""The index page of `batch`."""

from collections.abc import Mapping, Sequence
from typing import Any

from tremorlab.report.page import Link, Page, Section, Table, Tile


def batch_index(
    assessment: str, manifest: str, lines: Sequence[Mapping[str, Any]], findings: Sequence[str]
) -> Page:
    """`lines` are the table's rows, each with its finding."""
    names = [n for n in ("group", "task", "side") if any(line.get(n) for line in lines)]
    names += ["trial"] * any(line["trial"] != "1" for line in lines)
    measured, failed = [], []
    for line, finding in zip(lines, findings, strict=True):
        who = Link(line["subject"], line["report"]) if line.get("report") else line["subject"]
        row = [who, *(str(line.get(name, "")) for name in names)]
        if line.get("error"):
            failed.append([*row, line["error"]])
        else:
            doubt = f"Warning: {line['warnings']}" if line["warnings"] else ""
            measured.append([*row, f"{finding} {doubt}".strip() or "Measured."])
    header = ("Subject", *(name.title() for name in names))
    parts = (("Not measured", "Reason", failed), ("Results", "Finding", measured))
    people = len({line["subject"] for line in lines})
    return Page(
        f"Cohort: {assessment}",
        manifest,
        f"{len(measured)} of {len(lines)} trials of {people} people were measured.",
        [
            Tile("People", people),
            Tile("Measured", len(measured)),
            Tile("Not measured", len(failed)),
        ],
        sections=[
            Section(title, [Table((*header, last), rows)]) for title, last, rows in parts if rows
        ],
        synthetic=any(str(line.get("synthetic")).lower() in ("yes", "true") for line in lines),
    )
