"""Launch time and peak memory on clips of 640×480. Linux only."""

import os
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

from benchmarks.clips import HEADWISE, demo_clip
from benchmarks.tables import Table

# A child's peak includes its parent's at the fork, so a small process stands between.
PEAK_KB = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


@contextmanager
def started(*arguments, cold):
    """Gives the process, and a clock since its launch. With `cold`, no code is in the cache."""
    with tempfile.TemporaryDirectory() as cache:
        variables = os.environ | ({"NUMBA_CACHE_DIR": cache} if cold else {})
        start_s, quiet = time.perf_counter(), subprocess.DEVNULL
        with subprocess.Popen(
            [*HEADWISE, *arguments],
            stdin=quiet,
            stdout=subprocess.PIPE,
            stderr=quiet,
            env=variables,
        ) as process:
            try:
                yield process, lambda: time.perf_counter() - start_s
            finally:
                process.terminate()
                process.communicate()


def first_row_s(clip, *, cold):
    with started("track", clip, cold=cold) as (process, clock):
        next(line for line in process.stdout if b"tracking" in line)
        return clock()


def first_packet_s(clip, *, cold):
    """`live` plays a file like a camera. Its first packet waits for a neutral pose."""
    with socket.socket(type=socket.SOCK_DGRAM) as game:
        game.bind(("127.0.0.1", 0))
        game.settimeout(300)
        options = f"--opentrack={game.getsockname()[1]}", f"--settings={clip.with_suffix('.toml')}"
        with started("live", clip, *options, "--port=0", "--no-browser", cold=cold) as (_, clock):
            game.recv(2048)
            return clock()


def launches(effort, clip):
    cases = {"`track`'s first pose": first_row_s, "`live`'s first packet": first_packet_s}
    for name, seconds in cases.items():
        warm_s = statistics.median(seconds(clip, cold=False) for _ in range(effort.pick(5, 1)))
        yield [f"From launch to {name}", f"{warm_s:.1f} s"]
        for _ in range(effort.pick(1, 0)):
            cold_s = seconds(clip, cold=True)
            ratio = f"{cold_s:.0f} s, {cold_s / warm_s:.0f} times as long"
            yield ["The same on the very first run", ratio]


def peak(clip, *outputs):
    options = [f"--output={clip.with_name(output)}" for output in outputs]
    command = [sys.executable, "-c", PEAK_KB, *HEADWISE, "track", clip, *options]
    kilobytes = int(subprocess.run(command, check=True, capture_output=True).stdout)
    return f"{kilobytes * 1024 / 1e6:.0f} MB"


def footprint(effort):
    with tempfile.TemporaryDirectory() as folder:
        clips = {s: demo_clip(Path(folder), s) for s in effort.pick((15, 150), (1,))}
        rows = list(launches(effort, clips[min(clips)]))
        for seconds, clip in clips.items():
            label = f"Peak memory on {seconds} s of video"
            rows.append([label, peak(clip, "out.csv")])
            rows.append([f"{label}, with an overlay", peak(clip, "out.csv", "out.mp4")])
    return Table(["Figure", "Value"], rows)
