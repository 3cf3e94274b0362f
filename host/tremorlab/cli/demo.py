from pathlib import Path
from typing import Annotated

import typer

from tremorlab.cli import options, output


def demo(
    out: Annotated[
        Path, typer.Option("-o", "--output", metavar="DIR", help="For the logs and the reports.")
    ] = Path("demo"),
    jobs: options.Jobs = None,
    json: options.Json = False,
) -> None:
    """Go the whole way with synthetic people and virtual devices: no hardware is needed.

    \b
    Example:
      tremorlab demo -o demo
    """
    from tremorlab.workflows.demo import run_demo

    output.say("Recording synthetic people on virtual devices, offloading, and measuring.")
    with output.console(stderr=True).status("Working"):
        result = run_demo(out, jobs, lambda s: output.say(f"\n{s.title} (synthetic): {s.finding}"))
    if json:
        return output.print_json(result)
    print(f"\nOpen {result.index} for all {len(result.reports)} reports.")
