"""The outputs of `headwise follow`: a camera that is steered, and a video that is cropped."""

import signal
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from headwise._errors import InputError
from headwise.cli import tracking
from headwise.cli.console import interruption, say
from headwise.follow.cropping import DigitalPtz, crop
from headwise.follow.framing import head_box
from headwise.follow.person.fallback import PersonFallback
from headwise.follow.settings import Settings
from headwise.follow.steering import PtzController
from headwise.follow.visca.address import Address
from headwise.follow.visca.messages import LAST_PRESET
from headwise.follow.visca.watchdog import GuardedLink
from headwise.geometry.arrays import Pixels
from headwise.head.detection.start import ManualStart
from headwise.head.pose import Report
from headwise.sinks.outputs import Formats, VideoSink
from headwise.sinks.writers import head_formats
from headwise.sources.source import Source

_HEAD_SIZES = (0.05, 0.8)  # smaller is hard to track, and larger leaves no room to move
_MIN_HOME_S = 0.5  # the camera needs this long to stop before it is sent home


def settings_of(
    zoom: bool | None, head_size: float | None, home_s: float, *, motor: bool
) -> Settings:
    if head_size is not None and zoom is False:
        raise InputError("--head-size needs the zoom. Leave out --no-zoom.")
    if head_size is not None and not _HEAD_SIZES[0] <= head_size <= _HEAD_SIZES[1]:
        raise InputError(
            f"--head-size must be from {_HEAD_SIZES[0]} to {_HEAD_SIZES[1]}, not {head_size}."
        )
    if not home_s >= _MIN_HOME_S:
        raise InputError(f"--home-after must be at least {_MIN_HOME_S} s, not {home_s}.")
    return Settings(
        zoom=(head_size is not None or not motor) if zoom is None else zoom,
        head_size=head_size or Settings.head_size,
        home_s=home_s,
    )


def run_follow(
    name: str,
    targets: Sequence[Path],
    settings: Settings,
    url: str | None,
    preset: int | None,
    **options: Any,
) -> None:
    """The options are those of a tracking run."""
    if url is None and not targets:
        raise InputError("There is nothing to move. Give --visca URL, or -o framed.mp4.")
    if preset is not None and url is None:
        raise InputError("--preset is for a camera. Give --visca URL too.")
    if preset is not None and not 0 <= preset <= LAST_PRESET:
        raise InputError(f"--preset must be from 0 to {LAST_PRESET}, not {preset}.")
    live_output = None if url is None else partial(_steering, Address.parse(url), settings, preset)
    box, mirrored = options.get("start_box"), options.get("mirrored", False)
    start = ManualStart.checked(box, None, calibrated=False, mirrored=mirrored)
    # A paper's method that is started by hand runs no network.
    if start is None or options.get("method", "fused") == "fused":
        options["extend"] = partial(PersonFallback, start=start)
    tracking.track_heads(
        name, targets, formats=partial(_formats, settings), live_output=live_output, **options
    )


def _formats(settings: Settings, source: Source) -> Formats[Report]:
    rows = {ending: head_formats()[ending] for ending in (".csv", "-")}
    return {".mp4": partial(_framed, settings, source), **rows}


def _framed(settings: Settings, source: Source, path: Path) -> VideoSink[Report]:
    digital_ptz = DigitalPtz(settings)

    def draw(report: Report) -> Pixels:
        pose, scene = report.poses[0], report.scene
        head = head_box(pose, scene.picture.width, scene.picture.height)
        return crop(scene.picture.rgb(), digital_ptz.update(head, pose.time_s))

    return VideoSink(path, draw, source.soundtrack)


@contextmanager
def _steering(
    address: Address, settings: Settings, preset: int | None
) -> Iterator[tracking.Send[Report]]:
    controller = PtzController(settings)

    def steer(report: Report) -> None:
        pose, scene = report.poses[0], report.scene
        # Poses are in the unmirrored picture, so --mirrored does not reverse the pan.
        head = head_box(pose, scene.picture.width, scene.picture.height)
        link.submit(controller.update(head, pose.time_s))

    if hasattr(signal, "SIGTSTP"):  # Ctrl-Z would leave the motor running
        signal.signal(signal.SIGTSTP, signal.SIG_IGN)
    link = GuardedLink(address, lambda problem: say(f"warning: {problem}"), settings, preset)
    try:
        yield steer
    finally:
        with interruption.deferred():
            link.close()
