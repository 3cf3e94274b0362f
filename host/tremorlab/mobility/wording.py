"""The findings and the names of the measures, as the terminal and the reports give them."""

from collections.abc import Sequence

from tremorlab.mobility.gait import GaitResult
from tremorlab.mobility.tug import TugResult, TugTest

Row = tuple[str | float | None, ...]

PHASE_LABELS = {
    "sit_to_stand": "Sit to stand",
    "walk_out": "Walk out",
    "turn": "Turn",
    "walk_back": "Walk back",
    "turn_to_sit": "Turn to sit",
    "stand_to_sit": "Stand to sit",
}
WALKING_LABELS = {
    "duration_s": "Duration (s)",
    "steps": "Steps",
    "steady_strides": "Steady strides",
    "cadence_steps_min": "Cadence (steps/min)",
    "speed_m_s": "Speed (m/s)",
    "course_speed_m_s": "Distance over duration (m/s)",
    "stride_speed_m_s": "Stride speed (m/s)",
    "stride_length_m": "Stride length (m)",
    "step_length_m": "Step length (m)",
    "stride_time_s": "Stride time (s)",
    "step_time_s": "Step time (s)",
    "swing_time_s": "Swing (s)",
    "stance_time_s": "Stance (s)",
    "single_support_s": "Single support (s)",
    "double_support_s": "Double support (s)",
    "swing_percent": "Swing (%)",
    "stance_percent": "Stance (%)",
    "single_support_percent": "Single support (%)",
    "double_support_percent": "Double support (%)",
    "stride_time_cv_percent": "Stride time variability (%)",
    "stride_length_cv_percent": "Stride length variability (%)",
    "step_time_asymmetry_percent": "Step time asymmetry (%)",
    "swing_time_asymmetry_percent": "Swing time asymmetry (%)",
    "left_step_time_s": "Left step time (s)",
    "right_step_time_s": "Right step time (s)",
    "left_swing_time_s": "Left swing (s)",
    "right_swing_time_s": "Right swing (s)",
    "left_stride_length_m": "Left stride length (m)",
    "right_stride_length_m": "Right stride length (m)",
    "arm_peak_rate_deg_s": "Arm swing, peak rate (°/s)",
    "arm_range_deg": "Arm swing, range (°)",
    "arm_asymmetry_percent": "Arm swing asymmetry (%)",
    "left_arm_peak_rate_deg_s": "Left arm, peak rate (°/s)",
    "right_arm_peak_rate_deg_s": "Right arm, peak rate (°/s)",
    "left_arm_range_deg": "Left arm, range (°)",
    "right_arm_range_deg": "Right arm, range (°)",
    "trunk_yaw_range_deg": "Trunk rotation, range (°)",
    "trunk_yaw_peak_rate_deg_s": "Trunk rotation, peak rate (°/s)",
}
TURN_LABELS = {
    "direction": "Direction",
    "duration_s": "Duration (s)",
    "angle_deg": "Angle (°)",
    "mean_rate_deg_s": "Mean rate (°/s)",
    "peak_rate_deg_s": "Peak rate (°/s)",
    "skewness": "Waveform skewness",
    "steps": "Steps",
}
TRANSFER_LABELS = {
    part + name: f"{title}: {label}"
    for part, title in (("", "Whole"), ("lean_", "Leaning"), ("rise_", "Righting"))
    for name, label in (
        ("duration_s", "duration (s)"),
        ("mean_rate_deg_s", "mean pitch rate (°/s)"),
        ("peak_rate_deg_s", "peak pitch rate (°/s)"),
        ("rate_variance_deg2_s2", "pitch rate variance (°²/s²)"),
    )
} | {"inclination_deg": "Trunk inclination (°)"}


def measure_rows(labels: dict[str, str], columns: Sequence[object]) -> list[Row]:
    """A row for each measure that any of the columns has."""
    rows = [
        (label, *(getattr(column, name, None) for column in columns))
        for name, label in labels.items()
    ]
    return [row for row in rows if any(cell is not None for cell in row[1:])]


def tug_tables(test: TugTest) -> dict[str, tuple[tuple[str, ...], list[Row]]]:
    """The header and rows of each table that has any, by title."""
    phases: list[Row] = [
        (PHASE_LABELS[p.name] + " (cut)" * p.cut, p.start_s, p.end_s, p.end_s - p.start_s)
        for p in test.phases
    ]
    tables = {
        "Phases": (("", "Start (s)", "End (s)", "Duration (s)"), phases),
        "Rising and sitting down": (
            ("", "Sit to stand", "Stand to sit"),
            measure_rows(TRANSFER_LABELS, (test.sit_to_stand, test.stand_to_sit)),
        ),
        "Walks": (
            ("", "Out", "Back", "Both"),
            measure_rows(WALKING_LABELS, (test.walk_out, test.walk_back, test.walking)),
        ),
        "Turns": (
            ("", "Turn", "Turn to sit"),
            measure_rows(TURN_LABELS, (test.turn, test.turn_to_sit)),
        ),
    }
    return {title: table for title, table in tables.items() if table[1]}


def tug_finding(result: TugResult) -> str:
    if not result.tests:
        return "No test was found."
    if len(result.tests) == 1:
        return _test_finding(result)
    findings = (f"{n}: {_test_finding(test)}" for n, test in enumerate(result.tests, 1))
    return f"{len(result.tests)} tests. {' '.join(findings)}"


def _test_finding(test: TugTest) -> str:
    if test.duration_s is None:
        found = ", ".join(PHASE_LABELS[phase.name].lower() for phase in test.phases)
        return f"Only part of a test was found ({found or 'some steps'}), so it has no total time."
    took = f"took {'at least ' * any(phase.cut for phase in test.phases)}{test.duration_s:.1f} s"
    if test.failed_rises:
        took += f", or {test.duration_with_tries_s:.1f} s from the first try at rising"
    if test.kind == "sit_to_stand":
        return f"Standing up {'once' if test.stands == 1 else f'{test.stands} times'} {took}."
    if not test.complete:
        return f"From rising to sitting down {took}, but not every phase of the test was found."
    return f"The Timed Up and Go {took}."


def gait_finding(result: GaitResult) -> str:
    if not result.strides:
        return "No walking was found."
    count, turns = result.steps or len(result.strides), len(result.turns)
    finding = f"{'' if result.steps else 'At least '}{count} step{'s' * (count != 1)}"
    finding += f" and {turns or 'no'} turn{'s' * (turns > 1)}"
    if result.cadence_steps_min:
        finding += f", at {result.cadence_steps_min:.0f} steps a minute"
    if result.speed_m_s:
        finding += f" and {result.speed_m_s:.2f} m/s"
    return finding + "."
