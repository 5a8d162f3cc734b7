"""`headwise plot`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from headwise.cli.console import say


def plot(
    track: Annotated[Path, Argument(help="A CSV file from `headwise track`.")],
    output: Annotated[
        Path | None,
        Option(
            "--output", "-o", metavar="FILE", help="A .png, .svg or .pdf; TRACK.png by default."
        ),
    ] = None,
    truth: Annotated[
        Path | None, Option(metavar="FILE", help="A second track, drawn dashed.")
    ] = None,
    head: Annotated[int, Option(metavar="NUMBER", help="Which head, of several.")] = 0,
) -> None:
    """Draw a track's angles, position and face over time."""
    from headwise.sinks.plot import plot_track

    say(f"Wrote {plot_track(track, output, truth, head)}.")
