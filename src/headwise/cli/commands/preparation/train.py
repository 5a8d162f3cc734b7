"""`headwise body train`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from headwise.cli.console import announce_compiling, counted, say
from headwise.cli.options import Fov


def train(
    inputs: Annotated[
        list[Path],
        Argument(help="BVH files, folders of them, or videos that each have a skeleton CSV."),
    ],
    output: Annotated[
        Path, Option("--output", "-o", metavar="FILE", help="The model, an .npz.")
    ] = Path("body.npz"),
    clusters: Annotated[
        int | None,
        Option(metavar="N", help="How many clusters; by default up to 200, as the data allows."),
    ] = None,
    takes: Annotated[
        int | None,
        Option(
            metavar="N", help="How many 1.5 s takes to draw from the BVH files; 2400 by default."
        ),
    ] = None,
    fov: Fov = None,
) -> None:
    """Learn a body model from motion capture or from footage."""
    from headwise.pipeline.training import train_body_model

    announce_compiling()
    model = train_body_model(inputs, output, clusters, takes, fov, counted)
    say(f"Wrote {output}: {model.clusters} clusters, from {model.examples} examples.")
