"""Follow each page of the manual as a reader would: in a new folder, from top to bottom.

The commands are run as written, but for what would leave the test or take long. Cameras are
stand-ins, every address is replaced by a socket of the test's own, and the clips are short.
"""

import itertools
import shutil
import signal
from contextlib import ExitStack

import puppet
import pytest
from helpers import cli, drained, listening, write_video
from manual import PAGES, blocks, name_of
from ptz_camera import PtzCamera, serving

from headwise.cli.console import interruption
from headwise.pipeline.heads import HeadPipeline
from headwise.synth.renderer import demo_portrait
from scripts.every_command import draw_chessboards, motion_capture

pytestmark = pytest.mark.slow

LIVE_FRAMES = 20  # then the reader presses Ctrl-C
ADDED_OPTIONS = {
    ("demo",): ["--seconds=1"],
    ("body", "train"): ["--takes=20"],
    ("live",): ["--no-browser", "--port=0", "--settings=settings.toml"],
}


def has_examples(page):
    """The reference shows pipes and redirections, which are only parsed."""
    runs = any(block.language == "python" or block.commands() for block in blocks(page))
    return runs and page.parent.name != "reference"


@pytest.fixture(scope="module")
def readers_files(tmp_path_factory, bust):
    """What the guides take the reader to have: the demo's results, and some footage."""
    folder = tmp_path_factory.mktemp("reader")
    assert cli("demo", *ADDED_OPTIONS["demo",], cwd=folder).returncode == 0
    for view in ("front", "side"):
        write_video(folder / f"{view}.mp4", puppet.film(bust, puppet.signalling()[:20], view))
    puppet.write_calibration(folder / "cameras.toml")
    shutil.copy(demo_portrait(), folder / "portrait.jpg")
    draw_chessboards(folder / "boards")
    (folder / "mocap").mkdir()
    (folder / "mocap/waving.bvh").write_text(motion_capture())
    return folder


@pytest.fixture(scope="module")
def upper_body(tmp_path_factory, body_frames):
    return write_video(
        tmp_path_factory.mktemp("body") / "talk.mp4", body_frames + body_frames[:-16:-1]
    )


def run_command(arguments, folder):
    with ExitStack() as stack:
        words, receiver, camera = [], None, None
        for before, word in itertools.pairwise(["", *arguments]):
            if before == "--visca":
                camera = PtzCamera()
                word = stack.enter_context(serving(camera, word.partition(":")[0])).url
            elif word in ("--opentrack", "--vmc", "--openseeface"):
                receiver, address = stack.enter_context(listening())
                word += f"={address}"
            elif "://" in word:  # a camera's stream
                word = "0"
            words.append(word)
        for command, options in ADDED_OPTIONS.items():
            words += options * (tuple(words[: len(command)]) == command)
        if words[0] == "live" or any(source == "0" or "@" in source for source in words[1:2]):
            interrupt_soon(stack.enter_context(pytest.MonkeyPatch.context()))

        result = cli(*words, cwd=folder)

        said = f"headwise {' '.join(arguments)}\n{result.stderr}"
        assert result.returncode == 0, said
        assert "was found in any frame" not in result.stderr, said
        assert receiver is None or drained(receiver), said
        assert camera is None or (camera.log and not camera.illegal), said
    for flag, name in itertools.pairwise(words):
        assert flag != "-o" or (folder / name).exists(), said


def interrupt_soon(monkeypatch):
    process, frames = HeadPipeline.process, itertools.count()

    def counting(*arguments):
        if next(frames) == LIVE_FRAMES:
            signal.raise_signal(signal.SIGINT)
        return process(*arguments)

    monkeypatch.setattr(HeadPipeline, "process", counting)
    monkeypatch.setattr(interruption, "asked", False)  # and False again afterwards


@pytest.mark.parametrize("page", list(filter(has_examples, PAGES)), ids=name_of)
def test_a_page_can_be_followed(page, readers_files, tmp_path, monkeypatch, request):
    shutil.copytree(readers_files, tmp_path, dirs_exist_ok=True)
    head = readers_files / "demo/clip.mp4"
    talk = request.getfixturevalue("upper_body") if page.name == "bodies.md" else head
    shutil.copy(talk, tmp_path / "talk.mp4")
    if any(block.commands() for block in blocks(page)):  # the stand-ins cannot read files
        request.getfixturevalue("webcams").names = ["Logitech BRIO"]
    monkeypatch.chdir(tmp_path)
    namespace = {}  # a page's Python examples continue one another
    for block in blocks(page):
        if block.runnable and block.language == "python":
            exec(compile(block.text, name_of(page), "exec"), namespace)
        elif block.runnable:
            for arguments in block.commands():
                run_command(arguments, tmp_path)
