"""Expression and gaze on the `desk` clips, beside Face Landmarker's stored results."""

from functools import partial

import numpy as np

from benchmarks.accuracy.scores import figures
from benchmarks.clips import videos_in
from benchmarks.tables import Table

ROWS = {  # each figure's label and decimals
    "blink_left_r": ("Correlation: left blink", 2),
    "blink_right_r": ("Correlation: right blink", 2),
    "jaw_r": ("Correlation: jaw", 2),
    "smile_r": ("Correlation: smile", 2),
    "brow_up_r": ("Correlation: brows up", 2),
    "brow_down_r": ("Correlation: brows down", 2),
    "pucker_r": ("Correlation: pucker", 2),
    "gaze_yaw_r": ("Correlation: gaze across", 2),
    "gaze_pitch_r": ("Correlation: gaze up and down", 2),
    "face_r": ("Mean of the nine", 2),
    "blinks_found_pct": ("Blinks found, %", 0),
    "false_blinks_pct": ("False blinks, %", 0),
    "jaw_lag_ms": ("Lag of the jaw, ms", 0),
}
TRACKERS = {
    "headwise": partial(figures, "fused", face=True),
    "headwise with `--smooth`": partial(figures, "fused", face=True, smooth=True),
    "Face Landmarker": partial(figures, "Face Landmarker"),
}


def cell(scores, name, decimals):
    """The mean over the clips that can show the figure."""
    values = [each[name] for each in scores if name in each]
    return f"{np.mean(values):z.{decimals}f}" if values else "-"


def face(effort):
    videos = videos_in("desk")[: effort.pick(None, 1)]
    scores = [effort.map(scorer, videos) for scorer in TRACKERS.values()]
    rows = [
        [label, *(cell(each, name, decimals) for each in scores)]
        for name, (label, decimals) in ROWS.items()
    ]
    return Table(["Figure", *TRACKERS], rows)
