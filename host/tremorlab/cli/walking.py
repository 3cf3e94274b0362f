"""The options that `tug` and `gait` share."""

from typing import TYPE_CHECKING, Annotated

import typer

from tremorlab.cli import options

if TYPE_CHECKING:
    from tremorlab.recording import Recording

Height = Annotated[
    float | None,
    typer.Option(metavar="METRES", help="The person's height, for lengths from the lower back."),
]
Between = Annotated[
    tuple[float, float] | None,
    typer.Option(metavar="START END", help="Analyse only this stretch, in seconds."),
]
AlignByTap = Annotated[
    bool,
    typer.Option("--align-by-tap", help="Refine the clocks by a tap or shake the sensors shared."),
]
WHOLE_RECORDING_S = (0.0, float("inf"))


def read_sensors(
    pairs: list[str] | None, rate_hz: float | None, acc_unit: str | None, gyr_unit: str | None
) -> "dict[str, Recording]":
    paths = options.sensor_paths(pairs)
    from tremorlab.formats import read

    return {
        place: read(path, rate_hz=rate_hz, acc_unit=acc_unit, gyr_unit=gyr_unit, place=place)
        for place, path in paths.items()
    }
