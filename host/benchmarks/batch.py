"""Whole cohorts.

`batch monitor --no-reports` measures synthetic logs of six hours at 100 Hz, one a person, on a
Dask scheduler whose workers are processes on the same computer. Times are by the wall clock, after
a run that lets each worker import its code. The last row is an estimate: the larger cohort's rate
carried over to 1,000 patients for 30 days, or 6.6 TB of logs, on storage that keeps up.
"""

import time
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks._cluster import cluster
from figures import Figure
from tremorlab.formats.log import write_log
from tremorlab.sim.synthetic.home import hours_at_home
from tremorlab.workflows.batch import run_batch

_HOURS, _PEOPLE = 6, 12


def _wall_s(log: Path, people: int, address: str) -> float:
    with TemporaryDirectory() as name:
        manifest = Path(name) / "manifest.csv"
        manifest.write_text("subject,path\n" + "".join(f"{n},{log}\n" for n in range(people)))
        began = time.perf_counter()
        result = run_batch(
            "monitor", manifest, Path(name) / "t.csv", reports=False, scheduler=address
        )
        assert result.measured == people, result.failed
        return time.perf_counter() - began


def figures() -> Iterator[Figure]:
    with TemporaryDirectory() as name:
        log = Path(name) / "day.tlog"
        write_log(log, hours_at_home(datetime(2026, 3, 2, 9, tzinfo=UTC), _HOURS))
        with cluster(1) as (address, _):
            one_s = [_wall_s(log, people, address) for people in (2, _PEOPLE)][-1]
        with cluster(2) as (address, _):
            sizes = (4, _PEOPLE, 10 * _PEOPLE)
            _, two_s, tenfold_s = (_wall_s(log, people, address) for people in sizes)
    yield Figure(f"{_PEOPLE} people, 1 worker", f"{one_s:.1f} s")
    yield Figure(
        f"{_PEOPLE} people, 2 workers", f"{two_s:.1f} s, {one_s / two_s:.1f} times as fast"
    )
    longer = f"{tenfold_s:.1f} s, {tenfold_s / two_s:.1f} times as long"
    yield Figure(f"{10 * _PEOPLE} people, 2 workers", longer)
    core_h = 2 * tenfold_s / (10 * _PEOPLE * _HOURS) * 1000 * 30 * 24 / 3600
    estimate = (
        f"{core_h:.0f} core-hours: {core_h / 2:.0f} h on 2 cores, {core_h / 64 * 60:.0f} min on 64"
    )
    yield Figure("1,000 patients for a month, estimated", estimate)
