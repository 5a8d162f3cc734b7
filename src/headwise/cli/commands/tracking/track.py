"""`headwise track`."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Option

from headwise._errors import InputError
from headwise.cli.broadcasting import AvatarFlags, axes_in, broadcasting
from headwise.cli.console import announce_compiling
from headwise.cli.options import (
    Calibration,
    CameraName,
    CameraTilt,
    End,
    Exposure,
    Expression,
    EyeBones,
    Face,
    Format,
    Fov,
    Fps,
    Gain,
    Gallery,
    Heads,
    Invert,
    Landmarks,
    Method,
    Mirror,
    Mirrored,
    Openseeface,
    Opentrack,
    PerfectSync,
    Photos,
    Region,
    Rotate,
    Smooth,
    Source,
    Start,
    StartBox,
    Steadiness,
    Vmc,
    check_room_for_face,
    checked_ending,
    pairs,
    pixels,
    span_of,
)
from headwise.pipeline.conflicts import check_face, check_photos
from headwise.pipeline.names import OUTLINE_ONLY
from headwise.sources.controls import Controls


def track(
    source: Source,
    outputs: Annotated[
        list[Path] | None,
        Option(
            "--output",
            "-o",
            metavar="FILE",
            help="A .csv, .jsonl or .tum for the poses, an .mp4 for the overlay or a .glb for the "
            "animated head; may be repeated. With none, or with -, rows go to standard output.",
        ),
    ] = None,
    format: Format = "csv",
    method: Method = "fused",
    face: Face = False,
    landmarks: Landmarks = False,
    heads: Heads = 1,
    gallery: Gallery = False,
    steadiness: Steadiness = None,
    smooth: Smooth = False,
    photos: Photos = False,
    opentrack: Opentrack = None,
    invert: Invert = None,
    vmc: Vmc = None,
    mirror: Mirror = None,
    expression: Expression = None,
    eye_bones: EyeBones = None,
    perfect_sync: PerfectSync = None,
    openseeface: Openseeface = None,
    fov: Fov = None,
    calibration: Calibration = None,
    camera_name: CameraName = None,
    camera_tilt: CameraTilt = 0.0,
    mirrored: Mirrored = False,
    rotate: Rotate = 0,
    exposure: Exposure = None,
    gain: Gain = None,
    fps: Fps = None,
    start: Start = None,
    end: End = None,
    region: Region = None,
    start_box: StartBox = None,
    start_points: Annotated[
        str | None,
        Option(metavar="X,Y,X,Y,...", help="For klt: the points to follow on a frontal face."),
    ] = None,
) -> None:
    """Track a head, and write its pose for every frame."""
    from headwise.cli.tracking import track_heads
    from headwise.sinks.writers import head_formats

    checked_ending(format, outputs or [], method, heads, photos)
    check_face(method, face, landmarks)
    check_room_for_face(format, outputs or [], face, landmarks)
    span_s = span_of(start, end)
    if photos:
        check_photos(smooth, steadiness, *span_s)
    if invert and opentrack is None:
        raise InputError("--invert is for --opentrack. Give that too.")
    avatar = AvatarFlags(vmc, mirror, expression, eye_bones, perfect_sync)
    avatar.check()
    live_output, sends_face = None, False
    if {opentrack, vmc, openseeface} != {None}:
        from headwise.sinks.network.broadcast import Broadcast

        if method in OUTLINE_ONLY:
            raise InputError(f"The method {method} has no rotation to send. Pick another.")
        if photos:
            raise InputError(
                "Photos have no motion to send. Leave out --opentrack, --vmc and --openseeface."
            )
        if smooth:
            raise InputError("--smooth would delay the packets. Raise --steadiness.")
        routes = replace(
            avatar.routes(),
            opentrack=opentrack,
            invert=axes_in(invert or []),
            openseeface=openseeface,
        )
        live_output, sends_face = partial(broadcasting, routes, Broadcast.send), routes.needs_face
    announce_compiling()
    track_heads(
        source,
        outputs or [],
        fps,
        span_s,
        controls=Controls(exposure, gain),
        smooth=smooth,
        photos=photos,
        formats=head_formats(format, photos=photos, face=face, landmarks=landmarks),
        live_output=live_output,
        method=method,
        face=face,
        landmarks=landmarks,
        expression=sends_face,
        heads=heads,
        gallery=gallery,
        steadiness=steadiness,
        fov_deg=fov,
        calibration=calibration,
        camera_name=camera_name,
        camera_tilt_deg=camera_tilt,
        mirrored=mirrored,
        rotate_deg=rotate,
        region=pixels(region, "--region"),
        start_box=pixels(start_box, "--start-box"),
        start_points=pairs(pixels(start_points, "--start-points")),
    )
