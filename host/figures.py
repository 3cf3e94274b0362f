"""Run the validation or the benchmarks, and keep their pages in docs/ current.

Each public module of `validation/` and `benchmarks/` is one section of a page. Its docstring gives
the title, then the method and its limits; its `figures()` yields the rows of the table.
"""

import argparse
import os
import pkgutil
import re
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

from public_data import DataAbsent

_DOCS = Path(__file__).resolve().parents[1] / "docs"
_PAGES = {"validation": ("validation.md", "validate"), "benchmarks": ("performance.md", "bench")}


@dataclass(frozen=True)
class Figure:
    """One measured figure. `met` is computed from the measurement, and None without a target."""

    what: str
    measured: str
    target: str = ""
    met: bool | None = None


def best_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The least processor time of several runs, after one that warms caches and compilers."""
    work()
    times = []
    for _ in range(repeats):
        began = time.process_time()
        work()
        times.append(time.process_time() - began)
    return min(times)


def _section(package: str, name: str) -> str:
    module = import_module(f"{package}.{name}")
    title, _, method = (module.__doc__ or name).strip().partition("\n")
    rows = [
        f"| {f.what} | {f.measured} | {f.target}{' **missed**' if f.met in (False,) else ''} |"
        for f in module.figures()
    ]
    command = f"`make {_PAGES[package][1]} ONLY={name}`"
    table = "\n".join(["| What | Measured | Target |", "|---|---|---|", *rows])
    return f"## {title.rstrip('.')}\n\n{method.strip()}\n\n{command}\n\n{table}\n"


def _write(page: Path, name: str, section: str) -> None:
    """Replace the text from this section's marker to the next marker, or append it."""
    marker = f"<!-- {name} -->\n"
    text = page.read_text(encoding="utf-8")
    if marker not in text:
        text += f"\n{marker}"
    old = re.compile(re.escape(marker) + r".*?(?=^<!-- \w+ -->$|\Z)", re.DOTALL | re.MULTILINE)
    page.write_text(old.sub(lambda _: f"{marker}{section}\n", text).rstrip() + "\n", "utf-8")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("package", choices=_PAGES)
    parser.add_argument("names", nargs="*", help="only these sections")
    parser.add_argument("--write", action="store_true", help="put the figures into docs/")
    args = parser.parse_args()
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"):
        os.environ.setdefault(variable, "1")

    modules = pkgutil.iter_modules(import_module(args.package).__path__)
    for name in args.names or [m.name for m in modules if not m.name.startswith("_")]:
        try:
            section = _section(args.package, name)
        except DataAbsent as reason:
            print(f"Skipped {name}: {reason}.", file=sys.stderr)
            continue
        print(section, flush=True)
        if args.write:
            _write(_DOCS / _PAGES[args.package][0], name, section)


if __name__ == "__main__":
    main()
