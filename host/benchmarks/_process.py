"""A command's cost as a process of its own."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass

# A process that Linux forks starts with its parent's peak, so a small one stands between.
_MEASURE = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(used.ru_utime + used.ru_stime, used.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
"""


@dataclass(frozen=True)
class Cost:
    wall_s: float
    processor_s: float
    peak_mb: float


def cost_of(*arguments: object, **environment: str) -> Cost:
    """Run `tremorlab` with these arguments, start-up included."""
    command = [sys.executable, "-c", _MEASURE, sys.executable, "-m", "tremorlab"]
    began = time.perf_counter()
    run = subprocess.run(
        [*command, *map(str, arguments)],
        capture_output=True,
        text=True,
        env=os.environ | environment,
    )
    if run.returncode:
        raise RuntimeError(run.stderr)
    processor_s, peak_bytes = map(float, run.stdout.split())
    return Cost(time.perf_counter() - began, processor_s, peak_bytes / 1e6)
