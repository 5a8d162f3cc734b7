"""`headwise body`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from headwise._errors import InputError
from headwise.cli.broadcasting import AvatarFlags, broadcasting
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
    PerfectSync,
    Rotate,
    Smooth,
    Start,
    Vmc,
    span_of,
)
from headwise.sources.controls import Controls

if TYPE_CHECKING:
    from headwise.body.result import BodyReport
    from headwise.sinks.network.broadcast import Broadcast, Routes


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
        str,
        Option(
            metavar="NAME",
            help="fused; shape, which uses no pose network; or shape-pure, as published.",
        ),
    ] = "fused",
    model: Annotated[
        Path | None, Option(metavar="FILE", help="A model from `headwise body train`.")
    ] = None,
    background: Annotated[
        list[Path] | None,
        Option(metavar="IMAGE", help="For shape: subtract this empty scene; once for each view."),
    ] = None,
    samples: Annotated[
        int | None,
        Option(metavar="N", help="For shape and shape-pure: how many particles; 300 by default."),
    ] = None,
    smooth: Smooth = False,
    vmc: Vmc = None,
    mirror: Mirror = None,
    expression: Expression = None,
    eye_bones: EyeBones = None,
    perfect_sync: PerfectSync = None,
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

    avatar = AvatarFlags(vmc, mirror, expression, eye_bones, perfect_sync)
    avatar.check()
    if smooth and vmc is not None:
        raise InputError("--smooth would delay the packets. Leave it out, or write a file.")
    routes = avatar.routes()
    announce_compiling()
    track_body(
        sources,
        outputs or [],
        fps,
        span_of(start, end),
        Controls(exposure, gain),
        background or [],
        None if vmc is None else partial(broadcasting, routes, _sender(routes)),
        method=method,
        model=model,
        samples=samples,
        smooth=smooth,
        calibration=calibration,
        fov_deg=fov,
        camera_tilt_deg=camera_tilt,
        mirrored=mirrored,
        rotate_deg=rotate,
    )


def _sender(routes: "Routes") -> Callable[["Broadcast", "BodyReport"], object]:
    """The body's pipeline reads no face, so the first view's is read here if it is to be sent."""
    from headwise.head.expression.faces import Faces
    from headwise.sinks.network.broadcast import Broadcast

    if not routes.needs_face:
        return Broadcast.send_body
    faces = Faces()

    def send(broadcast: Broadcast, report: "BodyReport") -> None:
        head, body = report
        broadcast.send(head._replace(found=faces(head.scene, head.found)), body)

    return send
