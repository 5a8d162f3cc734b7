"""`headwise follow`."""

from pathlib import Path
from typing import Annotated

from typer import Option

from headwise.cli.console import announce_compiling
from headwise.cli.options import (
    Calibration,
    CameraName,
    CameraTilt,
    Exposure,
    Fov,
    Fps,
    Gain,
    Method,
    Mirrored,
    Region,
    Rotate,
    Source,
    StartBox,
    pixels,
)
from headwise.sources.controls import Controls


def follow(
    source: Source,
    outputs: Annotated[
        list[Path] | None,
        Option(
            "--output",
            "-o",
            metavar="FILE",
            help="An .mp4 that pans and zooms digitally, or a .csv for the poses; may be repeated.",
        ),
    ] = None,
    visca: Annotated[
        str | None,
        Option(
            metavar="URL",
            help="Steer this camera: sony://HOST, or udp://HOST or tcp://HOST for raw VISCA.",
        ),
    ] = None,
    zoom: Annotated[
        bool | None,
        Option(
            "--zoom/--no-zoom", help="Hold the head's size. On by default, but off with --visca."
        ),
    ] = None,
    head_size: Annotated[
        float | None,
        Option(
            metavar="SHARE", help="Zoom to this share of the picture's height; 0.25 by default."
        ),
    ] = None,
    home_after: Annotated[
        float,
        Option(
            metavar="SECONDS", help="Go home once the head is lost for this long; inf for never."
        ),
    ] = 5.0,
    preset: Annotated[
        int | None, Option(metavar="NUMBER", help="With --visca: use this preset as home.")
    ] = None,
    method: Method = "fused",
    fov: Fov = None,
    calibration: Calibration = None,
    camera_name: CameraName = None,
    camera_tilt: CameraTilt = 0.0,
    mirrored: Mirrored = False,
    rotate: Rotate = 0,
    exposure: Exposure = None,
    gain: Gain = None,
    fps: Fps = None,
    region: Region = None,
    start_box: StartBox = None,
) -> None:
    """Keep a head framed, with a pan-tilt camera or by cropping."""
    from headwise.cli.following import run_follow, settings_of

    announce_compiling()
    run_follow(
        source,
        outputs or [],
        settings_of(zoom, head_size, home_after, motor=visca is not None),
        visca,
        preset,
        fps=fps,
        controls=Controls(exposure, gain),
        method=method,
        fov_deg=fov,
        calibration=calibration,
        camera_name=camera_name,
        camera_tilt_deg=camera_tilt,
        mirrored=mirrored,
        rotate_deg=rotate,
        region=pixels(region, "--region"),
        start_box=pixels(start_box, "--start-box"),
    )
