"""The bytes of an animated head, as `headwise track -o head.glb` reports them."""

import re
import subprocess
import tempfile
from pathlib import Path

from benchmarks.clips import HEADWISE, video_named
from benchmarks.tables import Table
from headwise.synth.renderer import demo_portrait

CLIPS = {
    "biwi19": "real, 640×480, 30 fps",
    "profile": "rendered, 640×480, 30 fps",
    "actor": "real, 640×360, 24 fps",
    "webcam-expressions": "real, 400×300, 25 fps",
}


def reported(video, folder, *options):
    """The numbers of the closing line."""
    command = [*HEADWISE, "track", video, "-o", folder / "head.glb", *options]
    said = subprocess.run(command, check=True, capture_output=True, text=True).stderr
    return [int(n.replace(",", "")) for n in re.findall(r"\d+(?:,\d+)*", said.splitlines()[-1])]


def cells(video, folder):
    rigid_head, poses, source = reported(video, folder)
    head, *rates, _ = reported(video, folder, "--face")
    figures = rigid_head, head, poses, sum(rates[1:]), source, round(source / sum(rates))
    return [f"{figure:,}" for figure in figures]


def talking_clip(folder, seconds):
    clip = folder / "demo.mp4"
    command = [*HEADWISE, "synth", demo_portrait(), "-o", clip, f"--seconds={seconds}", "--talk"]
    subprocess.run(command, check=True, capture_output=True)
    return clip


def sizes(effort):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        videos = {"The demo's, 640×480, 30 fps": talking_clip(folder, effort.pick(10, 1))}
        videos |= effort.pick({f"`{c}`, {kind}": video_named(c) for c, kind in CLIPS.items()}, {})
        rows = [[label, *cells(video, folder)] for label, video in videos.items()]
    once = ["Head, bytes once", "Head with `--face`"]
    rates = ["Poses, bytes a second", "Expressions, bytes a second", "Source, bytes a second"]
    return Table(["Clip", *once, *rates, "Source ÷ poses and expressions"], rows)
