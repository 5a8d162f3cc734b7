"""What each part of `fused` contributes: its figures with that part switched off.

A trial is one clip. It is decoded or drawn once, and then every variant tracks it.
"""

import math
from collections import defaultdict
from functools import partial
from operator import call

import numpy as np
from hardships import HARDSHIPS, Outcome, read_shots
from scipy.spatial.transform import Rotation

import headwise
from benchmarks.accuracy.scores import RENDERED_MOVING, STATED_FOV_DEG, score
from benchmarks.clips import portrait_bust, read_frames, source_frames, video_named, videos_in
from benchmarks.tables import Table
from headwise.head.methods.fused.settings import Settings
from headwise.head.methods.fused.tracker import FusedTracker
from headwise.imaging.picture import Picture
from headwise.pipeline.camera_setup import CameraSetup
from headwise.pipeline.heads import HeadPipeline
from headwise.synth.bust import Bust
from headwise.synth.renderer import Renderer
from headwise.synth.trajectory import RandomTrajectory, head_pose

# The manual says what each label means.
WITHOUT = {
    "Nothing": {},
    "Relief": {"relief": {"scale": 0.01}, "residuals": {"roughness_mm": 2.0}},
    "Learning the shape": {"adjustment": {"shape_sigma": 0.0}},
    "Learning the focal length": {"adjustment": {"focal_sigma": 0.0}},
    "Expression": {"alignment": {"expression_scales": (1e-6, 1e-6)}},
    "Compressed grey levels": {"alignment": {"compress": False}},
    "The Occam term": {"adjustment": {"occam_share": 0.0}},
    "Keyframes at rest": {"insertion": {"rest_keyframes": 0}},
    "Holding the axes": {"easing": {"max_axes_angle": 0.0, "release_share": 10.0}},
    "Patch reliability": {"map": {"min_reliability": 1.0}},
    "The mismatch penalty": {"selection": {"mismatch_cost": 0.0}},
    "Error that grows as quality falls": {"common_error": {"exponent": 0.0}},
    "Innovations in the confidence": {"gate": {"innovation_rate": 0.0}},
    "Doubting unclear faces": {"network_error": {"clear_presence": 0.0}},
    "Easing": {"easing": {"motion_angle": 1e-9, "focal_s": 1e-9}},
    "Retrying after a failure": {"track": {"interruption_s": 0.0}},
    "The outline": {"fallback": {"timeout_s": -1.0}},
    "Distractor tracks": {"pose": {"degraded_quality": 0.0}},
    "Skipping coarse levels": {"alignment": {"basin_mm": (0.0, 0.0)}},
}
DECIMALS = {  # of each column, which is the mean over the trials that give it
    "`biwi`, °": 2,
    "`desk`, °": 2,
    "Moving, °": 2,
    "Wide lens, °": 2,
    "Jump, %": 1,
    "On the head, %": 1,
    "Switched, %": 0,
    "Usable, %": 0,
    "Wrong, %": 1,
    "Keyframes": 0,
}


def tracked(variant, frames, fov_deg=None):
    """The poses, and the tracker that gave them. A frame is a picture and its time."""
    tracker = FusedTracker(1, Settings().changed(**WITHOUT[variant]))
    pipeline = HeadPipeline(CameraSetup(fov_deg=fov_deg), tracker)
    return [pipeline.process(*frame).poses[0] for frame in frames], tracker


def at_30_fps(images):
    return [(Picture(image), number / 30) for number, image in enumerate(images)]


def against_truth(column, figure, video, variants):
    frames, fov_deg = source_frames(video), STATED_FOV_DEG.get(video.stem)
    return [{column: score(video, tracked(each, frames, fov_deg)[0])[figure]} for each in variants]


def under_hardship(hardship, variants):
    shots, found = list(hardship(read_shots("rendered/natural"))), []
    frames = [(Picture(shot.image), shot.time_s) for shot in shots]
    for each in variants:
        outcome = Outcome.of(tracked(each, frames)[0], [shot.truth for shot in shots])
        usable = 100 * np.mean(outcome.errors_deg < 5)
        found.append({"Usable, %": usable, "Wrong, %": outcome.confidently_wrong_pct})
    return found


def through_a_wide_lens(variants):
    """The mean error with an unstated 80° lens, and the distance's largest jump in per cent."""
    renderer = Renderer(portrait_bust(), headwise.Camera.from_fov(640, 480, 80), 0)
    truths = np.array(list(map(RandomTrajectory(0), np.arange(300) / 30)))
    truths[:, 2, 3] -= 170
    frames, found = at_30_fps(map(renderer.film, truths)), []
    for each in variants:
        poses, _ = tracked(each, frames)
        rotations = Rotation.from_quat([pose.quat_xyzw for pose in poses])
        errors = np.degrees((rotations.inv() * Rotation.from_matrix(truths[..., :3])).as_rotvec())
        jumps = np.diff([pose.position_mm[2] for pose in poses] / truths[:, 2, 3])
        found.append({"Wide lens, °": np.abs(errors).mean(), "Jump, %": 100 * np.abs(jumps).max()})
    return found


def crossed(nearer_mm, variants):
    """The share of frames on another face than the first, which passes in front of it.

    The first turns a little, or it would count as a picture, and rightly lose its number.
    """
    (portrait,), _ = read_frames(video_named("webcam-expressions"), 1)
    other, place = Bust.from_portrait(Picture(portrait)), (0, 0, 900)
    renderer = Renderer(portrait_bust(), headwise.Camera.from_fov(640, 480), 0)
    own = [head_pose(0.2 * math.sin(frame / 10), 0, 0, place) for frame in range(100)]
    passing = [head_pose(0, 0, 0, (x, 20, 900 - nearer_mm)) for x in np.linspace(-270, 270, 90)]
    images = list(map(renderer.film, own[:10]))
    images += [renderer.film(a, (other, b)) for a, b in zip(own[10:], passing, strict=True)]
    frames, found = at_30_fps(images), []
    for each in variants:
        poses = [pose for pose in tracked(each, frames)[0] if pose.quat_xyzw]
        switched = [math.dist(pose.position_mm, place) > 60 for pose in poses]
        found.append({"Switched, %": 100 * np.mean(switched)})
    return found


def keyframes_stored(variants):
    """Over three passes of real footage with strong expressions."""
    images, _ = read_frames(video_named("actor"))
    frames = at_30_fps([*images, *images[::-1], *images])
    trackers = (tracked(each, frames)[1] for each in variants)
    return [{"Keyframes": len(each.tracks[0].pose_tracker.keyframes)} for each in trackers]


def trials(effort):
    def scored(column, figure, videos):
        return [partial(against_truth, column, figure, video) for video in videos]

    groups = [
        scored("`biwi`, °", "rotation_deg", videos_in("biwi")),
        scored("`desk`, °", "rotation_deg", videos_in("desk")),
        scored("Moving, °", "rotation_deg", map(video_named, RENDERED_MOVING)),
        scored("On the head, %", "on_head_pct", map(video_named, ("girl", "spin"))),
        [partial(under_hardship, hardship) for hardship in HARDSHIPS[1:]],
        [through_a_wide_lens],
        [partial(crossed, nearer_mm) for nearer_mm in (130, 250)],
        [keyframes_stored],
    ]
    return [trial for group in groups for trial in effort.pick(group, group[:1])]


def ablation(effort):
    for changes in WITHOUT.values():
        Settings().changed(**changes)  # a renamed setting fails now, and not after minutes
    variants = list(WITHOUT)[: effort.pick(None, 2)]
    columns = {variant: defaultdict(list) for variant in variants}
    for results in effort.map(call, [partial(trial, variants) for trial in trials(effort)]):
        for variant, figures in zip(variants, results, strict=True):
            for column, value in figures.items():
                columns[variant][column].append(value)
    rows = [
        [variant, *(f"{np.mean(found[name]):.{places}f}" for name, places in DECIMALS.items())]
        for variant, found in columns.items()
    ]
    return Table(["Without", *DECIMALS], rows)
