"""The options that tremor, train, classify and study share."""

from typing import Annotated, Literal

import typer

Positive = Annotated[
    str | None, typer.Option("--positive", metavar="GROUP", help="The group to detect.")
]
Negative = Annotated[
    list[str] | None,
    typer.Option(
        "--negative",
        metavar="GROUP",
        help="The group to tell it from; repeat to pool groups. Default: all others.",
    ),
]
Task = Annotated[
    str | None,
    typer.Option("--task", metavar="TASK", help="The file's task, or the one to take of a log."),
]
Side = Annotated[Literal["left", "right"] | None, typer.Option("--side", help="The task's side.")]
Folds = Annotated[int, typer.Option("--folds", min=2, metavar="N", help="Folds, split by person.")]
Seed = Annotated[
    int, typer.Option("--seed", min=0, max=2**32 - 1, metavar="N", help="Seed of the folds.")
]
Cache = Annotated[
    bool, typer.Option("--cache/--no-cache", help="Keep each file's features for the next run.")
]
