"""`headwise synth`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from headwise.cli.console import announce_compiling, counted, say


def synth(
    portrait: Annotated[Path, Argument(help="A photograph of a face from the front.")],
    output: Annotated[
        Path,
        Option(
            "--output", "-o", metavar="FILE", help="The .mp4; its truth goes to NAME.truth.csv."
        ),
    ] = Path("synth.mp4"),
    seconds: Annotated[float, Option(help="The clip's length.")] = 10.0,
    fps: Annotated[float, Option(metavar="RATE", help="Frames a second.")] = 30.0,
    size: Annotated[str, Option(metavar="WxH", help="The frame's size in pixels.")] = "640x480",
    fov: Annotated[float, Option(metavar="DEG", help="The horizontal field of view.")] = 60.0,
    seed: Annotated[int, Option(min=0, help="Chooses the motion, backdrop and noise.")] = 0,
    prop: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="Wear glasses, headphones or hair. May be repeated."),
    ] = None,
    side_light: Annotated[
        bool, Option("--side-light", help="Light from one side, with cast shadows and gloss.")
    ] = False,
    expression: Annotated[
        bool,
        Option("--expression", help="Grimace without pause; the truth holds only the pose."),
    ] = False,
    reshape: Annotated[
        bool, Option("--reshape", help="Give the head another shape, which the seed chooses.")
    ] = False,
    talk: Annotated[
        bool, Option("--talk", help="Speak, blink, smile and look about; the truth holds the face.")
    ] = False,
    dress: Annotated[
        bool, Option("--dress", help="Add bobbed hair, a neck that bends, and shoulders.")
    ] = False,
) -> None:
    """Wrap a portrait on the head model, and film it along a known path."""
    from headwise.pipeline.synthesis import camera_of, synthesise
    from headwise.synth.shots import Conditions

    announce_compiling()
    conditions = Conditions(tuple(prop or ()), side_light, expression, reshape, talk, dress)
    camera = camera_of(size, fov)
    truth = synthesise(portrait, output, camera, seconds, fps, seed, counted, conditions)
    say(f"Wrote {output} and {truth}.")
