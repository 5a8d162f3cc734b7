"""Time lapse and slow motion, and a face that the picture's edge cuts."""

import numpy as np
import pytest
from helpers import CAMERA, SHARED, error_deg, needs_shared, posed

import headwise
from headwise.formats.tables.reading import read_columns
from headwise.geometry import rigid
from headwise.synth.trajectory import RandomTrajectory


def errors_deg(poses, truths):
    """Infinite where there is no rotation."""
    pairs = zip(poses, truths, strict=True)
    return np.array([error_deg(pose, truth) if pose.quat_xyzw else np.inf for pose, truth in pairs])


@pytest.mark.parametrize(("fps", "frames"), [(1, 16), (2, 20), (6, 30), (12, 36), (240, 120)])
def test_at_any_rate_tracking_is_no_worse_than_taking_each_frame_alone(renderer, fps, frames):
    truths = [RandomTrajectory(4, 50)(k / fps) for k in range(frames)]
    images, tracker = list(map(renderer.film, truths)), headwise.Tracker(camera=CAMERA)
    tracked = errors_deg([tracker.update(x, k / fps) for k, x in enumerate(images)], truths)
    some = slice(None, None, max(frames // 16, 1))
    singly = [headwise.Tracker(camera=CAMERA).update(image, 0.0) for image in images[some]]
    alone = errors_deg(singly, truths[some])
    found = np.isfinite(alone)
    assert found.mean() > 0.6
    assert tracked[some][found].mean() < alone[found].mean() + 0.2


def test_a_head_that_is_somewhere_else_in_each_frame_of_a_time_lapse_is_tracked(renderer):
    places = [(-200, 0, 700), (190, 40, 800), (0, -60, 550), (260, 0, 1000), (-250, 60, 900)]
    truths = [posed(10 * k - 15, at=place) for k, place in enumerate(places)]
    tracker = headwise.Tracker(camera=CAMERA)
    poses = [tracker.update(renderer.film(truth), k) for k, truth in enumerate(truths)]
    assert errors_deg(poses, truths).max() < 10


@pytest.mark.parametrize("side", [-1, 1])
def test_a_face_half_outside_the_picture_is_right_or_unsure(renderer, side):
    truths = [
        posed(30 * np.sin(k / 12), 10 * np.sin(k / 17), at=(side * 315, 0, 560)) for k in range(90)
    ]
    tracker = headwise.Tracker(camera=CAMERA)
    poses = [tracker.update(renderer.film(truth), k / 30) for k, truth in enumerate(truths)]
    errors = errors_deg(poses, truths)
    assert np.isfinite(errors).any()
    sure = np.array([pose.state == "tracking" and pose.confidence > 0.5 for pose in poses])
    assert not (sure & (errors > 10)).any()


def natural_truths(step):
    names = ["qx", "qy", "qz", "qw"]
    columns = read_columns(SHARED / "data/rendered/natural.csv", names)
    return [rigid.rotation_from_quaternion(q) for q in np.c_[*map(columns.get, names)][::step]]


@needs_shared
def test_recorded_motion_half_outside_the_picture_is_right_or_unsure():
    folder = SHARED / "data/awkward"
    poses = list(headwise.track(folder / "half-face.mp4", calibration=folder / "half-face.yaml"))
    errors = errors_deg(poses, natural_truths(1)[: len(poses)])
    sure = np.array([pose.state == "tracking" and pose.confidence > 0.5 for pose in poses])
    assert not (sure & (errors > 12)).any()


@needs_shared
def test_recorded_motion_at_two_frames_a_second():
    poses = list(headwise.track(SHARED / "data/awkward/two-a-second.mp4"))
    errors = errors_deg(poses, natural_truths(15))
    assert np.isfinite(errors).mean() >= 0.8  # the rest are beyond what a frame alone shows
    assert np.median(errors) < 9
