"""Track an evaluation clip, and score the result with the scorer behind `headwise score`."""

import tempfile
from functools import cache
from pathlib import Path

import numpy as np

import headwise
from benchmarks.clips import DATA
from headwise.formats.tables.columns import PoseTable, csv_line
from headwise.scoring.files import score_files

PEERS = {"Face Mesh": "facemesh", "Face Landmarker": "mediapipe", "OpenSeeFace": "openseeface"}
RENDERED_MOVING = ("avatar", "flick", "light", "natural", "occlusion", "profile", "slide")
STATED_FOV_DEG = {"slide": 78}  # headwise is told nothing about any other clip's lens


def score(video, poses, *, face=False):
    """The figures of one pose for each frame of this video."""
    with tempfile.TemporaryDirectory() as folder:
        result, table = Path(folder, "result.csv"), PoseTable(face=face)
        columns = table.columns
        lines = [",".join(columns), *(csv_line(table.values(pose), columns) for pose in poses)]
        result.write_text("\n".join(lines), "ascii")
        return score_files(result, video.with_suffix(".csv"))


@cache
def figures(tracker, video, **options):
    """Those of one of our methods, or of a peer's stored result."""
    if tracker in PEERS:
        result = next((DATA / "peers" / PEERS[tracker]).rglob(f"{video.stem}.csv"))
        return score_files(result, video.with_suffix(".csv"))
    fov_deg = STATED_FOV_DEG.get(video.stem)
    poses = headwise.track(video, tracker, fov_deg=fov_deg, **options)
    return score(video, poses, face=options.get("face", False))


def mean(scores, name):
    """NaN if a clip lacks the figure, as when its head was never tracked."""
    return np.mean([each.get(name, np.nan) for each in scores])
