"""`headwise live`."""

import threading
from contextlib import closing, suppress
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from headwise.cli.broadcasting import axes_in, check_perfect_sync, on_enter
from headwise.cli.console import announce_compiling, interruption, say
from headwise.cli.options import (
    Calibration,
    CameraName,
    CameraTilt,
    Exposure,
    Expression,
    EyeBones,
    Fov,
    Fps,
    Gain,
    Invert,
    Mirror,
    Mirrored,
    Openseeface,
    Opentrack,
    PerfectSync,
    Region,
    Vmc,
    pixels,
)
from headwise.sources.controls import Controls


def live(
    source: Annotated[
        str | None, Argument(help="As for `track`. By default the camera last used, or the first.")
    ] = None,
    opentrack: Opentrack = None,
    invert: Invert = None,
    vmc: Vmc = None,
    mirror: Mirror = None,
    expression: Expression = None,
    eye_bones: EyeBones = None,
    perfect_sync: PerfectSync = None,
    openseeface: Openseeface = None,
    body: Annotated[
        bool | None, Option("--body/--no-body", help="Track the arms and spine too.")
    ] = None,
    method: Annotated[str | None, Option(metavar="NAME", help="As for `track`.")] = None,
    steadiness: Annotated[
        float | None, Option(metavar="0..1", help="Trade jitter for lag; 0.5 by default.")
    ] = None,
    fov: Fov = None,
    calibration: Calibration = None,
    camera_name: CameraName = None,
    camera_tilt: CameraTilt = 0.0,
    mirrored: Mirrored = False,
    rotate: Annotated[int | None, Option(metavar="DEG", help="As for `track`.")] = None,
    region: Region = None,
    exposure: Exposure = None,
    gain: Gain = None,
    fps: Fps = None,
    recordings: Annotated[
        Path, Option(metavar="FOLDER", help="Where the page's recordings go.")
    ] = Path(),
    settings: Annotated[
        Path | None, Option(metavar="FILE", help="Keep the settings here, not in the usual folder.")
    ] = None,
    host: Annotated[
        str,
        Option(
            metavar="ADDRESS",
            help="Serve the page here. Other computers can reach any but the default.",
        ),
    ] = "127.0.0.1",
    port: Annotated[
        int | None,
        Option(metavar="NUMBER", help="The page's port; 8742 by default, or any if that is taken."),
    ] = None,
    browser: Annotated[bool, Option(help="Open the page in a browser. On by default.")] = True,
) -> None:
    """Track a camera for games and avatars, with a local page to watch and steer it."""
    import webbrowser

    from headwise.web.preferences import PreferenceFile, usual_path
    from headwise.web.server import serving
    from headwise.web.session import Session

    check_perfect_sync(perfect_sync, expression)
    controls = Controls(exposure, gain)
    flags = {
        "exposure_ms": controls.exposure_ms,
        "gain": controls.gain,
        "method": method,
        "steadiness": steadiness,
        "fov_deg": fov,
        "rotate_deg": rotate,
        "body": body,
        "mirror": mirror,
        "expression": perfect_sync or expression,
        "eye_bones": eye_bones,
        "perfect_sync": perfect_sync,
        "invert": invert and axes_in(invert),
    }
    for name, address in (("opentrack", opentrack), ("vmc", vmc), ("openseeface", openseeface)):
        if address is not None:
            flags |= {name: True, f"{name}_address": address or None}
    announce_compiling()
    file = PreferenceFile(settings or usual_path())
    if file.problem:
        say(f"warning: {file.problem}")
    session = Session(
        file,
        {name: value for name, value in flags.items() if value is not None},
        source,
        recordings,
        fps=fps,
        mirrored=mirrored,
        calibration=calibration,
        camera_name=camera_name,
        camera_tilt_deg=camera_tilt,
        region=pixels(region, "--region"),
        say=say,
    )
    with closing(session), serving(session, host, port) as url:
        print(url, flush=True)
        if session.destinations:
            say(f"Sending to {' and '.join(session.destinations)}.")
        keys = "Enter recentres, and " * on_enter(session.recentre)
        say(f"Open that address to see the tracker. {keys}Ctrl-C ends it.")
        if browser:  # some launchers wait for the browser to close
            threading.Thread(target=webbrowser.open, args=[url], daemon=True).start()
        with suppress(KeyboardInterrupt):
            session.run(until=lambda: interruption.asked)
        with interruption.deferred():
            session.close()
