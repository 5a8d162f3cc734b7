"""The sources that the page may choose among. It sends the key of one, and never a path."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from headwise.geometry.camera import Camera
from headwise.imaging.picture import Picture
from headwise.sources import cameras
from headwise.sources.cameras.modes import COMMON
from headwise.sources.controls import Controls
from headwise.sources.images import read_image
from headwise.sources.live.paced import in_real_time
from headwise.sources.opening import names_a_camera, open_source
from headwise.sources.source import DEFAULT_FPS, Frame, Source
from headwise.sources.video.reader import without_secrets
from headwise.synth.bust import Bust
from headwise.synth.performance import Performance
from headwise.synth.renderer import Renderer, demo_portrait
from headwise.synth.trajectory import RandomTrajectory

GIVEN, DEMO = "given", "demo"


class Feed(NamedTuple):
    """A source that can be opened, in a mode and with controls if it is a camera."""

    key: str
    label: str
    open: Callable[[cameras.Mode | None, Controls], Source]
    camera: str = ""  # its name, if it is one

    @property
    def is_listed_camera(self) -> bool:
        return self.key not in (GIVEN, DEMO)


def given_feed(name: str, fps: float | None) -> tuple[Feed, cameras.Mode | None]:
    """The source from the command line, and the mode that follows a camera's name there."""
    if fps is not None or not names_a_camera(name):

        def play(*_: object) -> Source:
            return in_real_time(open_source(name, fps))

        return Feed(GIVEN, without_secrets(name), play), None
    wanted, mode = cameras.split_mode(name)

    def open_camera(mode: cameras.Mode | None, controls: Controls) -> Source:
        return cameras.LiveCamera(cameras.find(wanted), mode, controls, reconnect=True)

    return Feed(GIVEN, name, open_camera, cameras.find(wanted).name), mode


def listed_feeds() -> list[Feed]:
    """Each camera, and the demo."""
    found = [
        Feed(
            f"camera {device.number}",
            device.name,
            partial(cameras.LiveCamera, device, reconnect=False),
            device.name,
        )
        for device in cameras.present()
    ]
    return [*found, Feed(DEMO, "Demo clip", lambda *_: _Demo())]


def camera_state(camera: cameras.LiveCamera | None) -> dict[str, Any]:
    """What the page shows of a camera: the modes to choose from, what it gives, and any problem."""
    if camera is None:
        return {"modes": [mode.name for mode in COMMON], "delivers": "", "trouble": ""}
    mode, offered, fps, *problems = camera.status
    in_order = sorted(offered or COMMON, key=lambda each: (*each[:2], each.fps or 0))
    measured = f", {fps:.0f} of {mode.fps or fps:.0f} fps" if fps else ""
    return {
        "modes": list(dict.fromkeys(each.name for each in in_order)),
        "delivers": f"{mode._replace(fps=None)}{measured}",
        "trouble": " ".join(f"The camera {problem}" for problem in problems if problem),
    }


class _Demo(Source):
    """An endless rendered clip of a talking head. It is still at first, to be centred."""

    live = True

    def __iter__(self) -> Iterator[Frame]:
        bust, path = Bust.from_portrait(read_image(demo_portrait())), RandomTrajectory(0)
        renderer, start_s = Renderer(bust, Camera.from_fov(640, 480), 0), time.perf_counter()
        performance, frame = Performance(0), 0
        while True:
            time_s = frame / DEFAULT_FPS
            renderer.bust = bust.expressing(*performance(time_s))
            picture = Picture(renderer.film(path(max(time_s - 0.6, 0.0))))
            time.sleep(max(start_s + time_s - time.perf_counter(), 0))
            yield Frame(picture, time_s)
            frame = max(frame + 1, round((time.perf_counter() - start_s) * DEFAULT_FPS))

    def close(self) -> None:
        pass
