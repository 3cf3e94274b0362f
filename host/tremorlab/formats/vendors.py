"""Who wrote a table, told from its content, and what that says beyond its column names."""

import re
import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np

from tremorlab.formats.columns import Column, parse_name
from tremorlab.formats.dates import parse_instant
from tremorlab.formats.layout import join_names
from tremorlab.formats.sheet import Sheet
from tremorlab.formats.units import is_unit
from tremorlab.recording import COLUMNS

_RATE = re.compile(
    r"(?i)(?:(?:sampl\w*|update|output|acquisition|data|frame)[ _]?(?:rate|freq\w*)|\bfs|\bodr"
    r"|^\W*rate|^\W*frequency)(?:[ _]?\W?hz\W?)?[\s:=,;\"]+(\d+(?:[.,]\d+)?) ?(k(?=hz))?"
)
_START = re.compile(r"(?i)start[ _]?(?:time|date)\w*[\s:=,;\"]+(.*?\d:\d\d(?:[^,;\t\n\"]|,\d)*)")
_FINE = re.compile(r"(?i)sample ?time ?fine")
_PLAIN = {column for columns in COLUMNS.values() for column in columns}
_MICROSECONDS, _TENTHS = ("us", 1e-6), ("units of 0.1 ms", 1e-4)


@dataclass(frozen=True)
class Vendor:
    """What a maker's files leave unsaid.

    Attributes:
        units: By quantity, for columns that name none.
        ticks: The units that its time stamps may have, the likeliest first.
        frame: The earth frame of its orientation.
        usual_gyr: The unit of angular rate, where neither the file nor the signal tells it.
    """

    format: str = "table"
    units: dict[str, str] = field(default_factory=dict)
    ticks: tuple[tuple[str, float], ...] = ()
    frame: str = "ENU"
    sensor: str | None = None
    rate_hz: float | None = None
    start: datetime | None = None
    metadata: dict[str, object] = field(default_factory=dict)
    usual_gyr: str = ""


def recognise(sheet: Sheet) -> tuple[Vendor, list[Column]]:
    """The table's maker, and the meaning of each column."""
    top = unicodedata.normalize("NFKC", "\n".join(line[:2000] for line in sheet.preamble))
    names = {name.lower().replace(" ", blank) for name in sheet.names for blank in (" ", "_", "")}
    vendor = next(filter(None, (maker(sheet, top, names) for maker in _MAKERS)), Vendor())
    rate = next(filter(None, map(_RATE.search, top.split("\n"))), None)
    start = _START.search(top)
    rate_hz = rate and float(rate[1].replace(",", ".")) * (1000 if rate[2] else 1)
    vendor = replace(vendor, rate_hz=rate_hz or None, start=start and parse_instant(start[1]))
    columns = [_column(sheet, at, top) for at in range(len(sheet.names))]
    if vendor.format == "Shimmer":
        columns = _shimmer_columns(sheet, columns)
    if vendor.format == "plain CSV" and names & _PLAIN:  # One sensor; all else is a further column.
        columns = [Column() if column.sensor else column for column in columns]
    if any(re.match(r"fx(?![a-z])", name) for name in names):  # Then Mx is a moment.
        moments = (re.match(r"(?i)m[xyz](?![a-z])", name) for name in sheet.names)
        columns = [Column() if moment else c for moment, c in zip(moments, columns, strict=True)]
    return vendor, columns


def _column(sheet: Sheet, at: int, top: str) -> Column:
    name = sheet.names[at]
    column = parse_name(name) if name or not at else Column()
    if not sheet.is_numeric(at):
        return Column()
    if column.kind and not column.unit:
        described = top and re.search(rf"(?i)(?<!\w){re.escape(name)} ?[(\[]([^)\]]+)", top)
        unit = sheet.units[at] or (described[1] if described else "")
        return replace(column, unit=unit) if is_unit(unit) else column
    return column


def _setting(top: str, key: str) -> str | None:
    match = re.search(rf"(?im){key}\s*:[\s,;\"]*?([^,;\t\n\"]*[^\s,;\"])", top)
    return match[1].strip() if match else None


def _xsens_dot(sheet: Sheet, top: str, names: set[str]) -> Vendor | None:
    fine = next((at for at, n in enumerate(sheet.names) if _FINE.fullmatch(n)), None)
    stamps = sheet.columns[fine] if fine is not None and sheet.is_numeric(fine) else None
    if stamps is None or top.startswith("//") or not np.isfinite(stamps[0]):
        return None
    own_names = names & {"euler_x", "quat_w", "dq_w", "dv[1]"}
    microseconds = len(stamps) > 1 and np.median(np.diff(stamps[:50])) > 4000
    if not (own_names or microseconds or "devicetag" in top.lower()):
        return None
    from_sdk = "packetcounter" not in names and "devicetag" in top.lower() and not microseconds
    metadata: dict[str, object] = {"free_acc_frame": "earth"}
    if _setting(top, "SyncStatus") == "Synced":
        metadata["shared_clock_s"] = float(stamps[0]) * (1e-4 if from_sdk else 1e-6)
    return Vendor(
        "Xsens DOT",
        {"acc": "m/s2", "gyr": "deg/s", "mag": "a.u.", "euler": "deg"},
        (_MICROSECONDS, _TENTHS),
        sensor=_setting(top, "DeviceTag"),
        metadata=metadata,
    )


def _xsens_mt(sheet: Sheet, top: str, names: set[str]) -> Vendor | None:
    if not names & {"packetcounter", "counter", "sampletimefine"} and "MT Manager" not in top:
        return None
    headed = re.search(r"(?im)^\W*//.*(Firmware Version|Update Rate|MT Manager|Scenario)", top)
    own_names = names & {"quat_q0", "mat[1][1]", "mat[0][0]"}
    if not (headed or own_names):
        stripped = {"packetcounter", "acc_x"} <= names
        return (
            Vendor("Xsens text", {"euler": "deg"}, (_TENTHS,), usual_gyr="rad/s")
            if stripped
            else None
        )
    if "mat[0][0]" in names:  # The oldest versions count from 0.
        sheet.names = [
            re.sub(r"\[(\d)\]", lambda m: f"[{int(m[1]) + 1}]", name) for name in sheet.names
        ]
    frame = _setting(top, "Coordinate system") or ("NWU" if "Scenario" in top else "ENU")
    return Vendor(
        "Xsens MT Manager",
        {"acc": "m/s2", "gyr": "rad/s", "mag": "a.u.", "euler": "deg"},
        (_TENTHS,),
        frame.upper(),
        _setting(top, "DeviceId"),
        metadata={"free_acc_frame": "earth"},
    )


def _apdm(sheet: Sheet, top: str, names: set[str]) -> Vendor | None:
    above = sheet.header_rows[0] if sheet.header_rows else [""]
    if above[0].lower().startswith("format=") and len(sheet.header_rows) == 3:
        # Over each sensor stand its number and, some cells on, its label.
        kinds = [cell.lower() for cell in sheet.header_rows[1]]
        starts = [at for at, kind in enumerate(kinds) if kind == kinds[1]]
        labels = [""] * len(sheet.names)
        for first, end in zip(starts, [*starts[1:], len(labels)], strict=True):
            labels[first] = next(filter(None, reversed(above[first:end])), "")
        sheet.names = join_names([labels, *sheet.header_rows[1:]])
    elif not ("Format=" in top or any(name.endswith("/angular velocity/x") for name in names)):
        return None
    return Vendor("APDM", {"acc": "m/s2", "gyr": "rad/s", "mag": "uT"}, frame="NWU")


def _shimmer(sheet: Sheet, top: str, names: set[str]) -> Vendor | None:
    stamped = any(re.search(r"timestamp\w*_(un)?cal$", name) for name in names)
    return Vendor("Shimmer", frame="NWU") if stamped else None


def _shimmer_columns(sheet: Sheet, columns: list[Column]) -> list[Column]:
    """Calibrated signals only, and of two accelerometers the quieter one unless it may clip."""
    low_noise, wide_range = (
        rf"(?i)(^|[_ ])({n})(?![a-z])" for n in ("LN|Low.Noise", "WR|Wide.Range")
    )
    usable = [
        at
        for at, c in enumerate(columns)
        if c.kind and not re.search(r"(?i)uncal|raw$", sheet.names[at])
    ]
    accs = [at for at in usable if columns[at].kind == "acc"]
    quiet = [at for at in accs if re.search(low_noise, sheet.names[at])]
    wide = [at for at in accs if re.search(wide_range, sheet.names[at])]
    spare = []
    if quiet and wide:
        clips = max(np.nanmax(np.abs(sheet.columns[at]), initial=0) for at in quiet) > 18
        spare = quiet if clips else wide
        chosen = "wide-range one, as the other may clip" if clips else "low-noise one"
        sheet.notes.append(f"Of the two accelerometers, acceleration is from the {chosen}.")
    return [
        replace(column, sensor=re.sub(low_noise, "", re.sub(wide_range, "", column.sensor)))
        if at in usable and at not in spare
        else Column()
        for at, column in enumerate(columns)
    ]


def _by_columns(sheet: Sheet, top: str, names: set[str]) -> Vendor | None:
    """The makers whose files have no header but their column names."""

    def some(pattern: str) -> bool:
        return any(re.fullmatch(pattern, name) for name in names)

    if "time_s" in names and (names & _PLAIN or not any(parse_name(n).axis for n in sheet.names)):
        return Vendor("plain CSV")
    if {"seconds_elapsed", "rotationratex"} <= names:  # From a watch, which counts in g.
        return Vendor("Sensor Logger", {"acc": "g", "gyr": "rad/s"})
    if "seconds_elapsed" in names:
        return Vendor("Sensor Logger", {"acc": "m/s2", "gyr": "rad/s", "mag": "uT"})
    if some(r"epoch? \(ms\)") and "elapsed (s)" in names:
        return Vendor("MetaWear")
    if "timestamp (us)" in names and some(r"\w+ (x \(.*|element|axis \(.*)"):
        return Vendor("x-io", frame="NWU")
    if {"time (s)", "gyroscope x (deg/s)"} <= names or sheet.names == ["Time (s)", *"WXYZ"]:
        return Vendor("x-io", frame="NWU")
    if "time (s)" in names and some(r"([a-z ]+ )?x \((m/s\^2|rad/s|µt)\)"):
        return Vendor("phyphox")
    return None


_MAKERS: tuple[Callable[[Sheet, str, set[str]], Vendor | None], ...] = (
    _xsens_dot,
    _xsens_mt,
    _apdm,
    _shimmer,
    _by_columns,
)
