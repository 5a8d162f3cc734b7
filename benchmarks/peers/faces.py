"""On real faces, which have no truth, how well headwise's weights agree with Face Landmarker's."""

import numpy as np

import headwise
from benchmarks.clips import read_frames, videos_in
from benchmarks.peers.environment import LANDMARKER, run_peer, stored
from benchmarks.tables import Table
from headwise.head.face.names import BLEND_SHAPES
from headwise.scoring.faces import correlation, found_signals

MOVES = 0.25  # a part whose weight spans less in both trackers shows only noise
GROUPS = "actor", "webcam-expressions", "sign-*"


def signals_of(faces):
    return found_signals({k: np.array([face.get(k, 0.0) for face in faces]) for k in BLEND_SHAPES})


def correlations(video):
    """For each part that moves, over the frames in which both see a face."""
    with stored(*read_frames(video)) as frames:
        theirs = run_peer("face", "blend-shapes", frames, LANDMARKER)
    ours = [pose.face for pose in headwise.track(video, face=True)]
    pairs = [pair for pair in zip(ours, theirs, strict=True) if all(pair)]
    if not pairs:
        return {}
    our, their = map(signals_of, zip(*pairs, strict=True))
    return {
        part: correlation(our[part], their[part])
        if max(np.ptp(our[part]), np.ptp(their[part])) > MOVES
        else None
        for part in our
    }


def cell(clips, part):
    values = [each[part] for each in clips if each.get(part) is not None]
    return f"{np.mean(values):z.2f}" if values else "-"


def face_agreement(effort):
    groups, videos = effort.pick(GROUPS, GROUPS[:1]), videos_in("unlabelled")
    found = [[correlations(v) for v in videos if v.match(f"{group}.*")] for group in groups]
    rows = [[f"`{part}`", *(cell(clips, part) for clips in found)] for part in found[0][0]]
    return Table(["Correlation", *(f"`{group}`" for group in groups)], rows)
