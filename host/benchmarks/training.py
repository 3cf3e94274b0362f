"""Training.

`tremorlab train` on the 247 people with Parkinson's or no disorder in PADS, as 5,434 CSV files,
with two processes: first with an empty cache, then again. Processor time counts the workers too,
and unlike the time on the clock does not grow on a busy machine. The peer only reads the same files
with pandas and takes SciPy's Welch spectra of them.
"""

import csv
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from scipy.signal import welch

from figures import Figure, best_seconds
from tremorlab.recording import COLUMNS
from validation import _pads

_PEER_FILES = 200


def _write_cohort(folder: Path) -> list[Path]:
    header = ",".join(("time_s", *COLUMNS["free_acc_m_s2"], *COLUMNS["gyr_rad_s"]))
    rows = [("subject", "group", "task", "side", "path")]
    paths: list[Path] = []
    for person in _pads.subjects("parkinson", "healthy"):
        for task, side, recording in _pads.recordings(person["subject"]):
            table = np.column_stack([recording.time_s, *recording.channels.values()])
            lines = ("%.2f" + ",%.5g" * 6 + "\n") * len(table) % tuple(table.ravel().tolist())
            paths.append(folder / f"{len(paths)}.csv")
            paths[-1].write_text(f"{header}\n{lines}", encoding="utf-8")
            rows.append((person["subject"], person["group"], task, side, paths[-1].name))
    with (folder / "manifest.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    return paths


def _train(folder: Path) -> tuple[float, float]:
    """Seconds of processor time, and on the clock."""
    command = [
        sys.executable,
        "-m",
        "tremorlab",
        "train",
        "manifest.csv",
        "--jobs",
        "2",
        "-o",
        "m.json",
    ]
    environment = os.environ | {"TREMORLAB_CACHE": str(folder / "cache")}
    used_s, began_s = sum(os.times()[2:4]), time.perf_counter()
    subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    return sum(os.times()[2:4]) - used_s, time.perf_counter() - began_s


def figures() -> Iterator[Figure]:
    with TemporaryDirectory() as name:
        paths = _write_cohort(Path(name))
        (first_s, first_clock_s), (second_s, second_clock_s) = (
            _train(Path(name)),
            _train(Path(name)),
        )
        peer_s = best_seconds(
            lambda: [welch(pd.read_csv(path).to_numpy(), axis=0) for path in paths[:_PEER_FILES]], 1
        )
    ratio = first_s / (peer_s * len(paths) / _PEER_FILES)
    yield Figure(
        "First run, on the clock",
        f"{first_clock_s:.0f} s",
        "≤ 120 s on two cores",
        first_clock_s <= 120,
    )
    yield Figure("First run, processor time", f"{first_s:.0f} s, {ratio:.1f} × the peer")
    yield Figure(
        "Second run", f"{second_clock_s:.1f} s on the clock, {second_s:.1f} s of processor time"
    )
