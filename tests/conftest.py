"""The options, markers and fixtures that all tests share.

`make test` runs the tests without the `slow` marker, and `make test-slow` those with it. Mark a
test that takes more than a few seconds, if quicker tests cover the same part.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path
from types import SimpleNamespace

import cv2
import puppet
import pytest
from busts import as_oval, with_mean_skull
from crowds import lookalike
from gates import Gate
from helpers import CAMERA, posed, write_video
from hypothesis import settings
from v4l2_camera import StandInCamera

from headwise import Camera, Tracker
from headwise.sources.cameras import devices, webcam
from headwise.sources.cameras.backend import Backend
from headwise.sources.images import read_image
from headwise.synth.bust import Bust
from headwise.synth.renderer import Renderer, demo_portrait
from headwise.synth.trajectory import RandomTrajectory

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--forbid-skips", action="store_true", help="count a skip as a failure")


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: run by `make test-slow`, and not by `make test`")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--forbid-skips"):
        report.outcome, report.longrepr = "failed", f"Skipped: {report.longrepr}"
    return report


def one_second_of(bust):
    renderer, path = Renderer(bust, CAMERA, seed=2), RandomTrajectory(seed=2)
    return [renderer.film(path(frame / 30)) for frame in range(30)]


@pytest.fixture(scope="session", autouse=True)
def _default_kernels_first():
    """Load them as a user's process would, so that a gate's figure is the same in any test order.

    A kernel that two methods share comes from whichever loads first, with its rounding.
    """
    Tracker()


@pytest.fixture
def gate(record_property):
    return Gate(record_property)


@pytest.fixture(scope="session")
def bust():
    return Bust.from_portrait(read_image(demo_portrait()))


@pytest.fixture(scope="session")
def stranger(bust):
    return lookalike(bust)


@pytest.fixture(scope="session")
def bent_bust(bust):
    return with_mean_skull(bust)


@pytest.fixture(scope="session")
def bent_frames(bent_bust):
    """As `frames`, of that bust."""
    return one_second_of(bent_bust)


@pytest.fixture(scope="session")
def oval_bust(bent_bust):
    return as_oval(bent_bust)


@pytest.fixture
def renderer(bust):
    return Renderer(bust, CAMERA, seed=1)


@pytest.fixture(scope="session")
def frames(bust):
    """One second of a moving head."""
    return one_second_of(bust)


@pytest.fixture(scope="session")
def clip(frames, tmp_path_factory):
    return write_video(tmp_path_factory.mktemp("clip") / "clip.mp4", frames)


@pytest.fixture(scope="session")
def long_clip(frames, tmp_path_factory):
    """Twenty seconds, with its index first, so that its start plays without its end."""
    path = tmp_path_factory.mktemp("long") / "long.mp4"
    return write_video(path, (frames + frames[::-1]) * 10, container={"movflags": "faststart"})


@pytest.fixture(scope="session")
def body_frames(bust):
    """Three seconds of a person who signals with both arms, as in `puppet.signalling`."""
    return puppet.film(bust, puppet.signalling())


@pytest.fixture
def webcams(monkeypatch, renderer):
    """Stand-ins for OpenCV's devices. Set their names, what they show, and whether they work."""
    rig = SimpleNamespace(names=[], paths={}, image=renderer.film(posed()), working=True)
    rig.opened, rig.closed, rig.asked = [], [], {}

    class Capture:
        def __init__(self, number, _):
            rig.opened.append(number)
            self.release = lambda: rig.closed.append(number)

        def isOpened(self):
            return rig.working

        def set(self, setting, value):
            rig.asked[setting] = value
            return True

        def get(self, setting):
            return 0 if setting == cv2.CAP_PROP_FPS else rig.asked.get(setting, 0)

        def read(self):
            time.sleep(1 / 30)
            return rig.working, rig.image[..., ::-1].copy()

    def present(_):
        return [
            SimpleNamespace(index=k, name=name, path=rig.paths.get(k))
            for k, name in enumerate(rig.names)
        ]

    monkeypatch.setattr("cv2_enumerate_cameras.enumerate_cameras", present)
    monkeypatch.setattr(devices, "BACKEND", Backend)
    monkeypatch.setattr(webcam, "_PATIENCE_S", 0.5)
    monkeypatch.setattr(cv2, "VideoCapture", Capture)
    return rig


@pytest.fixture(scope="session")
def v4l2_library(tmp_path_factory):
    if sys.platform != "linux" or not shutil.which("cc"):
        pytest.skip("needs Linux and a C compiler")
    library = tmp_path_factory.mktemp("v4l2") / "preload.so"
    source = Path(__file__).with_name("support") / "v4l2_preload.c"
    subprocess.run(["cc", "-shared", "-fPIC", "-o", library, source, "-ldl"], check=True)
    return library


@pytest.fixture
def v4l2(v4l2_library, bust):
    """`add` plugs in a stand-in Linux camera, which a process started with `env` sees."""
    image = Renderer(bust, Camera.from_fov(640, 480), seed=1).film(posed())
    with tempfile.TemporaryDirectory() as root, ExitStack() as cameras:  # a socket's path is short

        def add(number=0, **options):
            camera = StandInCamera(Path(root), number, image, **options)
            return cameras.enter_context(closing(camera))

        env = os.environ | {"LD_PRELOAD": str(v4l2_library), "STAND_IN_CAMERAS": root}
        yield SimpleNamespace(add=add, env=env)
