"""What a task manager shows: the CPU time of whole commands, decoding and outputs included.

The launch is left out, since it is paid once. `footprint` measures it.
"""

import os
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import av
import cv2
import numpy as np
import psutil

from benchmarks.clips import DATA, HEADWISE, demo_clip, video_named
from benchmarks.peers.environment import LANDMARKER, run_peer
from benchmarks.tables import Table

CLIPS = ("chat", "glasses", "hands")
FPS = 30
NOISE = 2.0  # grey levels of a sensor's noise, without which a video is too cheap to decode
DECODE = """
import av, itertools, sys
container = av.open(sys.argv[1])
decoder = container.streams.video[0].codec_context
decoder.thread_type, decoder.thread_count = "AUTO", 3
for frame in itertools.islice(container.decode(video=0), int(sys.argv[2])):
    pass
"""


class Encoding(NamedTuple):
    """How a camera would deliver a clip."""

    suffix: str
    codec: str
    size: tuple[int, int]
    layout: str
    options: dict[str, str]


MJPEG = Encoding(".avi", "mjpeg", (1280, 720), "yuvj422p", {"qmin": "3", "qmax": "3"})
H264 = Encoding(".mp4", "libx264", (1920, 1080), "yuv420p", {"b": "8M", "preset": "veryfast"})


def encode(video, target, encoding, count=None):
    """Enlarge a clip to the height, widen it by repeating its edges, and add noise."""
    (width, height), random = encoding.size, np.random.default_rng(0)
    noise = random.normal(0, NOISE, (2 * height, width, 3)).round().astype(np.int16)
    with av.open(video) as source, av.open(target, "w") as container:
        stream = container.add_stream(encoding.codec, FPS, options=dict(encoding.options))
        stream.width, stream.height, stream.pix_fmt = width, height, encoding.layout
        for frame in islice(source.decode(video=0), count):
            size = frame.width * height // frame.height, height
            image = cv2.resize(frame.to_ndarray(format="rgb24"), size, None, 0, 0, cv2.INTER_CUBIC)
            margin, row = (width - size[0]) // 2, random.integers(height)
            image = cv2.copyMakeBorder(image, 0, 0, margin, margin, cv2.BORDER_REPLICATE)
            image = cv2.add(image, noise[row : row + height], dtype=cv2.CV_8U)
            container.mux(stream.encode(av.VideoFrame.from_ndarray(image, "rgb24")))
        container.mux(stream.encode())


@contextmanager
def encoded(effort, encoding):
    """The clips in this encoding, on which the kernels have already been compiled."""
    with tempfile.TemporaryDirectory() as name:
        videos = list(map(video_named, CLIPS)) if DATA.exists() else [demo_clip(Path(name))]
        videos = effort.pick(videos, videos[:1])
        clips = [Path(name, f"{number}{encoding.suffix}") for number in range(len(videos))]
        for video, clip in zip(videos, clips, strict=True):
            encode(video, clip, encoding, effort.pick(None, 3 * FPS))
        cpu_s(*HEADWISE, "track", clips[0], "--face")
        yield clips


def frames_in(clip):
    with av.open(clip) as container:
        return container.streams.video[0].frames


def cpu_s(*command):
    before = os.times()
    subprocess.run(list(map(str, command)), check=True, capture_output=True)
    return sum(os.times()[2:4]) - sum(before[2:4])


def live_share(clip, flag):
    """Of one core, from about a second into the clip until shortly before its end."""
    with socket.socket(type=socket.SOCK_DGRAM) as receiver:
        receiver.bind(("127.0.0.1", 0))
        receiver.settimeout(120)
        options = [f"{flag}={receiver.getsockname()[1]}", "--port=0", "--no-browser"]
        command = [*HEADWISE, "live", clip, *options, f"--settings={clip.with_suffix('.toml')}"]
        quiet = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
        with psutil.Popen(command, **quiet) as process:
            try:
                receiver.recv(2048)
                time.sleep(flag == "--vmc")  # a game's first packet waits for the neutral pose
                before_s, start_s = sum(process.cpu_times()[:2]), time.perf_counter()
                time.sleep(frames_in(clip) / FPS - 1.5)
                return (sum(process.cpu_times()[:2]) - before_s) / (time.perf_counter() - start_s)
            finally:
                process.terminate()


def script_share(clip, *peer):
    return run_peer(clip, *peer, script="plain_script.py")


def live(effort):
    cases = {"--opentrack": ("Face Mesh", "mesh")}
    if LANDMARKER.exists():
        cases["--vmc"] = "Face Landmarker", "blend-shapes", LANDMARKER
    rows = []
    with encoded(effort, MJPEG) as clips:
        for flag, (name, *peer) in cases.items():
            shares = [(live_share(clip, flag), script_share(clip, *peer)) for clip in clips]
            ours, theirs = np.mean(shares, axis=0)
            rows.append([f"`live {flag}`", f"{ours:.1%}", name, f"{theirs:.1%}"])
            rows[-1].append(f"{theirs / ours:.1f}×")
    return Table(["Command", "Share of a core", "The script runs", "Its share", "Ratio"], rows)


def frame_ms(clip):
    """Of `track` and of decoding alone: a run on the whole clip, less one on its first frame."""
    count, track = frames_in(clip), [*HEADWISE, "track", clip, "-o", clip.with_suffix(".csv")]
    ours = cpu_s(*track) - cpu_s(*track, f"--end={1 / FPS}")
    decode = sys.executable, "-c", DECODE, clip
    return 1000 * np.array([ours, cpu_s(*decode, count) - cpu_s(*decode, 1)]) / (count - 1)


def files(effort):
    rows = []
    for name, encoding in {"H.264, 1080p": H264, "MJPEG, 720p": MJPEG}.items():
        with encoded(effort, encoding) as clips:
            runs = [[frame_ms(clip) for clip in clips] for _ in range(effort.pick(3, 1))]
        ours, decoding = np.median(runs, axis=0).mean(axis=0)
        rows.append([name, f"{ours:.2f}", f"{decoding:.2f}", f"{ours / decoding:.2f}"])
    return Table(["CPU ms for a frame", "`headwise track`", "FFmpeg's decoding", "Ratio"], rows)
