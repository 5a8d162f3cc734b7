"""`headwise demo`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from headwise.cli.console import announce_compiling, counted, say

_ERRORS = {"rotation_deg": "{:.2f} degrees in rotation", "position_mm": "{:.1f} mm in position"}


def demo(
    output: Annotated[
        Path, Option("--output", "-o", metavar="FOLDER", help="Where the results go.")
    ] = Path("demo"),
    seconds: Annotated[float, Option(help="The clip's length.")] = 10.0,
) -> None:
    """Make a clip with known motion, track it, and print the error."""
    from headwise.cli.tracking import track_heads
    from headwise.geometry.camera import Camera
    from headwise.pipeline.synthesis import check_length, synthesise
    from headwise.scoring.files import score_files
    from headwise.sinks.files import writing
    from headwise.sinks.plot import plot_track
    from headwise.synth.renderer import demo_portrait
    from headwise.synth.shots import Conditions

    announce_compiling()
    check_length(seconds)
    with writing(output):
        output.mkdir(parents=True, exist_ok=True)
    clip, track, overlay = output / "clip.mp4", output / "track.csv", output / "overlay.mp4"
    say(f"Filming a portrait along a known path: {clip}")
    camera, talking = Camera.from_fov(640, 480), Conditions(talk=True)
    truth = synthesise(demo_portrait(), clip, camera, seconds, 30, 0, counted, talking)
    say(f"Tracking it: {track}, {overlay}")
    track_heads(clip, [track, overlay])
    say(f"Plotting the track beside the truth: {plot_track(track, None, truth)}")
    figures = score_files(track, truth)
    errors = [text.format(figures[name]) for name, text in _ERRORS.items() if name in figures]
    say("Scoring it, after fitting the head's own axes, origin and size.")
    print(f"Mean error: {', '.join(errors)}." if errors else "No frame was tracked.")
