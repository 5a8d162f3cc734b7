"""What most tests share: poses, video files, the command line, and UDP sockets on loopback."""

import csv
import logging
import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
import warnings
from contextlib import ExitStack, chdir, contextmanager
from fractions import Fraction
from pathlib import Path
from select import select
from unittest import mock

import av
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import headwise
import headwise.cli
from headwise.imaging.picture import Picture
from headwise.synth.trajectory import head_pose

CAMERA = headwise.Camera.from_fov(480, 360, 60)
BLANK = Picture(np.zeros((360, 480), np.uint8))
HEADWISE = [sys.executable, "-m", "headwise"]
ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.exists(), reason="the evaluation clips are absent")
SAVED_AS = {
    "plain": str.encode,
    "notepad": lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
    "powershell": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "unmarked": lambda text: text.encode("utf-16-be"),
    "legacy": lambda text: text.replace("\n", "\r").encode("cp1252"),
}


def damaged(content, count):
    """Seeded copies of a text, each with a few stretches cut, repeated or replaced."""
    random = np.random.default_rng(0)
    words = [
        b"",
        b"-",
        b"0",
        b"1e999",
        b"nan",
        b"9" * 30,
        b"{",
        b"}",
        b"[",
        b"\n",
        b"\0\xff",
        b"*a",
    ]
    for _ in range(count):
        copy = bytearray(content)
        for _ in range(random.integers(1, 3)):
            start, length = random.integers(len(copy)), random.choice([1, 1, 3, 40])
            word = words[random.integers(len(words))]
            copy[start : start + length] = copy[:length] if random.random() < 0.1 else word
        yield bytes(copy)


def posed(yaw_deg=0, pitch_deg=0, roll_deg=0, at=(0, 0, 560)):
    return head_pose(*np.radians([yaw_deg, pitch_deg, roll_deg]), np.array(at, float))


def error_deg(pose, truth):
    return np.degrees(Rotation.from_matrix(pose.rotation.T @ truth[:, :3]).magnitude())


def angles_deg(poses):
    return np.array([(pose.yaw_deg, pose.pitch_deg, pose.roll_deg) for pose in poses], float)


def track_images(images, **options):
    tracker = headwise.Tracker(**options)
    return [tracker.update(image, frame / 30) for frame, image in enumerate(images)]


def write_video(
    path, images, *, times_ms=None, codec="libx264", pix_fmt="yuv420p", container=None, adjust=None
):
    with av.open(f"file:{path}", "w", options=container or {}) as output:
        options = {"crf": "16", "preset": "veryfast"} if codec == "libx264" else {}
        stream = output.add_stream(codec, rate=30, options=options)
        encoder = stream.codec_context
        encoder.height, encoder.width = images[0].shape[:2]
        encoder.pix_fmt = pix_fmt
        encoder.thread_count = 2  # or the pixels would depend on the number of cores
        if codec != "libx264":
            encoder.bit_rate = 8_000_000
        if times_ms:
            stream.time_base = encoder.time_base = Fraction(1, 1000)
        if adjust:
            adjust(stream)
        for index, image in enumerate(images):
            frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(image), format="rgb24")
            if times_ms:
                frame.pts, frame.time_base = times_ms[index], Fraction(1, 1000)
            output.mux(stream.encode(frame))
        output.mux(stream.encode(None))
    return path


def read_video(path):
    with av.open(f"file:{path}") as container:
        return [(f.time, f.to_ndarray(format="rgb24")) for f in container.decode(video=0)]


def read_rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file, strict=True))


def cli_process(*arguments, **options):
    """Run the command line in a process of its own. The options are those of `subprocess.run`."""
    command = [*HEADWISE, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, **options)


def cli(*arguments, cwd=".", **options):
    """Run the command line's `main` in this process, which saves seconds of start-up.

    The result is like that of `cli_process`, which is used if an option, such as `env` or `stdin`,
    needs a process.
    """
    if options:
        return cli_process(*arguments, cwd=cwd, **options)
    command = ["headwise", *map(str, arguments)]
    with (
        _captured("stdout", 1) as stdout,
        _captured("stderr", 2) as stderr,
        _as_a_new_process(command, cwd),
    ):
        with pytest.raises(SystemExit) as end:
            headwise.cli.main()
        return subprocess.CompletedProcess(command, end.value.code or 0, stdout(), stderr())


@contextmanager
def _captured(name, descriptor):
    """Capture a standard stream, with what C libraries write to it. Gives a reader of the text."""

    def text():
        stream.flush()
        file.seek(0)
        return file.read()

    with ExitStack() as stack:
        file = stack.enter_context(tempfile.TemporaryFile("w+", encoding="utf-8"))
        original = os.dup(descriptor)
        stack.callback(os.close, original)
        stack.callback(os.dup2, original, descriptor)
        os.dup2(file.fileno(), descriptor)
        stream = stack.enter_context(open(descriptor, "w", 1, "utf-8", closefd=False))
        stack.enter_context(mock.patch.object(sys, name, stream))
        yield text


@contextmanager
def _as_a_new_process(command, folder):
    """Set what `main` reads from its process, and afterwards undo what it changes there."""
    log = logging.getLogger("headwise")
    with ExitStack() as stack:
        for name in ("SIGINT", "SIGTERM", "SIGQUIT", "SIGHUP"):
            if number := getattr(signal, name, None):
                stack.callback(signal.signal, number, signal.getsignal(number))
        stack.callback(log.setLevel, log.level)
        stack.enter_context(mock.patch.object(log, "handlers", []))
        stack.enter_context(mock.patch.object(sys, "argv", command))
        stack.enter_context(mock.patch.dict(os.environ))
        stack.enter_context(warnings.catch_warnings())
        stack.enter_context(chdir(folder))
        yield


@contextmanager
def listening():
    """A UDP socket on loopback, and its address."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as receiver:
        receiver.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 21)
        receiver.bind(("127.0.0.1", 0))
        receiver.settimeout(120)
        yield receiver, f"127.0.0.1:{receiver.getsockname()[1]}"


def drained(receiver):
    """The datagrams that have arrived."""
    datagrams = []
    while select([receiver], [], [], 0)[0]:
        datagrams.append(receiver.recv(2048))
    return datagrams


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return result


def assert_refused(result, *words):
    """One line that names the cause, a failing status, and no data."""
    lines = [line for line in result.stderr.splitlines() if not line.startswith("Compiling")]
    assert result.returncode in (1, 2)
    assert len(lines) == 1, result.stderr
    assert lines[0].startswith("error: ")
    assert all(word in lines[0] for word in words), lines[0]
    assert result.stdout == ""
