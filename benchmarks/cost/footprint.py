"""Launch time and peak memory of `headwise track` on 640×480. Linux only."""

import os
import socket
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.clips import HEADWISE, demo_clip
from benchmarks.tables import Table

# A child's peak includes its parent's at the fork, so a small process stands between.
PEAK_KB = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True); "
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
)


def seconds_to_first_pose(clip, *options, cold=False):
    """With `cold`, from an empty cache of compiled code."""
    with tempfile.TemporaryDirectory() as cache:
        variables = os.environ | ({"NUMBA_CACHE_DIR": cache} if cold else {})
        start, command = time.perf_counter(), [*HEADWISE, "track", clip, *options]
        with subprocess.Popen(
            command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, env=variables
        ) as process:
            next(line for line in process.stdout if b"tracking" in line)
            elapsed_s = time.perf_counter() - start
            process.terminate()
            process.communicate()
    return elapsed_s


def first_starts(clip, warm_s):
    """A file that is sent to a game plays like a camera."""
    with socket.socket(type=socket.SOCK_DGRAM) as game:
        game.bind(("127.0.0.1", 0))
        sending = f"--opentrack=127.0.0.1:{game.getsockname()[1]}", "--output=-"
        for source, options in (("a file", ()), ("a live source", sending)):
            cold_s = seconds_to_first_pose(clip, *options, cold=True)
            label = f"The same on the very first run, from {source}"
            yield [label, f"{cold_s:.0f} s, {cold_s / warm_s:.0f} times as long"]


def peak(clip, *outputs):
    options = [f"--output={clip.with_name(output)}" for output in outputs]
    command = [sys.executable, "-c", PEAK_KB, *HEADWISE, "track", clip, *options]
    kilobytes = int(subprocess.run(command, check=True, capture_output=True).stdout)
    return f"{kilobytes * 1024 / 1e6:.0f} MB"


def footprint(effort):
    with tempfile.TemporaryDirectory() as folder:
        clips = {s: demo_clip(Path(folder), s) for s in effort.pick((15, 150), (1,))}
        launches_s = [seconds_to_first_pose(clips[min(clips)]) for _ in range(effort.pick(5, 1))]
        rows = [["From launch to the first pose", f"{statistics.median(launches_s):.1f} s"]]
        rows += effort.pick(first_starts(clips[min(clips)], statistics.median(launches_s)), [])
        for seconds, clip in clips.items():
            label = f"Peak memory on {seconds} s of video"
            rows.append([label, peak(clip, "out.csv")])
            rows.append([f"{label}, with an overlay", peak(clip, "out.csv", "out.mp4")])
    return Table(["Figure", "Value"], rows)
