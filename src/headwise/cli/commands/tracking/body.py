"""`headwise body`."""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from headwise.cli.broadcasting import broadcasting, check_avatar_flags
from headwise.cli.console import announce_compiling
from headwise.cli.options import (
    Calibration,
    CameraTilt,
    End,
    Exposure,
    Expression,
    EyeBones,
    Fov,
    Fps,
    Gain,
    Mirror,
    Mirrored,
    Rotate,
    Start,
    Vmc,
    span_of,
)
from headwise.sources.controls import Controls


def body(
    sources: Annotated[
        list[str], Argument(help="As for `track`. Several are views of one scene, in step.")
    ],
    outputs: Annotated[
        list[Path] | None,
        Option(
            "--output",
            "-o",
            metavar="FILE",
            help="A .csv or .jsonl for the joints, a .bvh for the motion or an .mp4 for the "
            "overlay; may be repeated. With none, or with -, the CSV goes to standard output.",
        ),
    ] = None,
    method: Annotated[
        str, Option(metavar="NAME", help="fused, or shape, which uses no pose network.")
    ] = "fused",
    model: Annotated[
        Path | None, Option(metavar="FILE", help="A model from `headwise body train`.")
    ] = None,
    background: Annotated[
        list[Path] | None,
        Option(metavar="IMAGE", help="For shape: subtract this empty scene; once for each view."),
    ] = None,
    samples: Annotated[
        int | None, Option(metavar="N", help="For shape: the particles; 300 by default.")
    ] = None,
    vmc: Vmc = None,
    mirror: Mirror = None,
    expression: Expression = None,
    eye_bones: EyeBones = None,
    calibration: Calibration = None,
    fov: Fov = None,
    camera_tilt: CameraTilt = 0.0,
    mirrored: Mirrored = False,
    rotate: Rotate = 0,
    exposure: Exposure = None,
    gain: Gain = None,
    fps: Fps = None,
    start: Start = None,
    end: End = None,
) -> None:
    """Track an upper body's skeleton, in one view or several."""
    from headwise.cli.tracking import track_body
    from headwise.sinks.network.broadcast import Broadcast, Routes

    check_avatar_flags(vmc, mirror, expression, eye_bones)
    routes = Routes(
        vmc=vmc, mirror=bool(mirror), expression=expression is not False, eye_bones=bool(eye_bones)
    )
    announce_compiling()
    track_body(
        sources,
        outputs or [],
        fps,
        span_of(start, end),
        Controls(exposure, gain),
        background or [],
        None if vmc is None else partial(broadcasting, routes, Broadcast.send_body),
        method=method,
        model=model,
        samples=samples,
        calibration=calibration,
        fov_deg=fov,
        camera_tilt_deg=camera_tilt,
        mirrored=mirrored,
        rotate_deg=rotate,
    )
