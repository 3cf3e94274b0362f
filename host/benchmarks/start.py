"""Starting up.

Times are by the wall clock. Help is the best of five, beside a Python that does nothing. The demo
runs with an empty cache of compiled kernels, as it does after an install.
"""

import subprocess
import sys
import time
from collections.abc import Iterator
from tempfile import TemporaryDirectory

from benchmarks._process import cost_of
from figures import Figure


def _best_s(*arguments: str) -> float:
    times_s = []
    for _ in range(5):
        began = time.perf_counter()
        subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.DEVNULL)
        times_s.append(time.perf_counter() - began)
    return min(times_s)


def figures() -> Iterator[Figure]:
    bare_s, help_s = _best_s("-c", ""), _best_s("-m", "tremorlab", "--help")
    measured = f"{help_s:.2f} s, {help_s / bare_s:.0f} times bare Python"
    yield Figure("`tremorlab --help`", measured, "≤ 0.3 s", help_s <= 0.3)
    with TemporaryDirectory() as folder:
        cost = cost_of("demo", "-o", f"{folder}/demo", NUMBA_CACHE_DIR=f"{folder}/kernels")
    yield Figure("`tremorlab demo`", f"{cost.wall_s:.0f} s", "< 60 s", cost.wall_s < 60)
