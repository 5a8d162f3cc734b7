"""The body trackers' errors beside MediaPipe Pose's, and how they do in close views."""

from functools import partial

import numpy as np
from bodies import aligned_error_mm, joints_of, true_limbs

import headwise
from benchmarks.clips import DATA, video_named, videos_in
from benchmarks.tables import Table
from headwise.body.model import skeleton
from headwise.formats.tables.skeletons import read_limbs
from headwise.scoring.bodies import arm_error_deg, joint_error_mm

VIEWS = {"front": ["front"], "side": ["side"], "both": ["front", "side"]}
CASES = {
    f"`{scene}`, {label}": [f"{scene}-{view}" for view in views]
    for scene in ("signals", "traffic")
    for label, views in VIEWS.items()
}
FUSED = {"`fused`": {}, "`fused`, with `--smooth`": {"smooth": True}}
SHAPE = {f"`{method}`": {"method": method} for method in ("shape", "shape-pure")}


def limbs_in(table):
    return np.array(list(read_limbs(table).values()))


def ours(names, options):
    calibration = DATA / "body/cameras.toml" if len(names) > 1 else None
    videos = list(map(video_named, names))
    found = list(headwise.track_body(videos, calibration=calibration, **options))
    return f"{aligned_error_mm(joints_of(found)[:, 4:], true_limbs(names[0])[: len(found)]):.0f}"


def theirs(names):
    if len(names) > 1:
        return ""  # it takes one view
    found = limbs_in(DATA / f"peers/mediapipe/{names[0]}.csv")
    return f"{aligned_error_mm(found, true_limbs(names[0])):.0f}"


def errors(effort):
    span = {"end_s": effort.pick(None, 0.2)}
    rows = [
        [name, *effort.map(partial(ours, options=options | span), CASES.values())]
        for name, options in (FUSED | SHAPE).items()
    ]
    return Table(["Error, mm", *CASES], [*rows, ["MediaPipe Pose", *map(theirs, CASES.values())]])


def tracked_limbs(video, options):
    return joints_of(headwise.track_body(video, **options))[:, 4:]


def real_gestures(effort):
    videos, span = videos_in("gestures"), {"end_s": effort.pick(None, 0.2)}
    videos, rows = effort.pick(videos, videos[:1]), []
    results = {
        name: effort.map(partial(tracked_limbs, options=options | span), videos)
        for name, options in FUSED.items()
    }
    peer = DATA / "peers/mediapipe/gestures"
    results["MediaPipe Pose"] = [limbs_in(peer / f"{video.stem}.csv") for video in videos]
    for name, clips in results.items():
        pairs = [
            (found, limbs_in(video.with_suffix(".csv"))[: len(found)])
            for found, video in zip(clips, videos, strict=True)
        ]
        angles = [arm_error_deg(*pair) for pair in pairs]
        joint_mm = np.mean([joint_error_mm(*pair) for pair in pairs])
        cells = [f"{angle:.1f}°" for angle in (*angles, np.mean(angles))]
        rows.append([name, *cells, f"{joint_mm:.0f} mm"])
    clips = [f"Clip {number + 1}" for number in range(len(videos))]
    return Table(["Tracker", *clips, "Mean", "Joint error"], rows)


def close_view(video, end_s):
    found = list(headwise.track_body(video, end_s=end_s))
    joints = joints_of([each for each in found if each.joints_mm])
    steps = np.linalg.norm(np.diff(joints[:, skeleton.SHOULDERS], axis=0), axis=-1)
    share = f"{len(joints) / len(found):.1%}"
    return [
        f"`{video.stem}`",
        share,
        "{:.1f} and {:.1f} mm".format(*np.percentile(steps, [50, 99])),
    ]


def close_views(effort):
    videos = [*videos_in("desk"), *map(video_named, ("actor", "webcam-expressions"))]
    run = partial(close_view, end_s=effort.pick(None, 0.2))
    rows = effort.map(run, effort.pick(videos, videos[:1]))
    return Table(["Clip", "Frames with a body", "A shoulder's move in a frame"], list(rows))
