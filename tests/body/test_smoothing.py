"""Skeletons that are corrected by later frames."""

from types import SimpleNamespace

import numpy as np
import pytest
from bodies import T_POSE, gestures, joints_of, report_of
from helpers import cli, write_video
from numpy.testing import assert_allclose

import headwise
from headwise.body.model import skeleton
from headwise.body.smoothing import smoothed
from headwise.pipeline.bodies import BodyPipeline


def smoothed_joints(motion):
    reports = smoothed(report_of(frame, joints) for frame, joints in enumerate(motion))
    return [report.body and report.body.joints for report in reports]


def test_noise_falls_and_the_motion_does_not_lag():
    true = gestures(120)
    noise = np.random.default_rng(0).normal(0, 15, true.shape)
    noisy = skeleton.with_lengths(true + noise, skeleton.ADULT_MM)
    found = np.array(smoothed_joints(noisy))
    early, now, late = (np.abs(found[1:-1] - true[k : k + 118]).mean() for k in range(3))
    assert now < min(early, late, 0.7 * np.abs(noisy - true).mean())


def test_nothing_is_carried_across_a_lost_frame():
    motion = [T_POSE, None, T_POSE + 500, T_POSE + 500, None]
    found = smoothed_joints(motion)
    assert (found[1], found[4]) == (None, None)
    assert_allclose([found[k] for k in (0, 2, 3)], [motion[k] for k in (0, 2, 3)], atol=1e-6)


def test_a_failure_still_gives_the_frames_before_it():
    def failing():
        yield from (report_of(frame, T_POSE) for frame in range(3))
        raise headwise.InputError("damaged")

    found = []
    with pytest.raises(headwise.InputError):
        found.extend(smoothed(failing()))
    assert len(found) == 3


def test_a_file_is_smoothed_with_one_set_of_bone_lengths(body_frames, tmp_path):
    video = write_video(tmp_path / "a.mp4", body_frames[:12])
    found = list(headwise.track_body(video, smooth=True))
    assert [each.frame for each in found] == list(range(12))
    assert np.ptp(skeleton.lengths_of(joints_of(found)), axis=0).max() < 1e-6
    last = cli("body", video, "--smooth").stdout.splitlines()[-1].split(",")
    assert_allclose(np.array(last[3:39], float), joints_of(found)[-1].ravel(), atol=0.1)


def test_a_live_source_cannot_be_smoothed():
    with pytest.raises(headwise.InputError, match="needs a file"):
        next(BodyPipeline(smooth=True).run([SimpleNamespace(live=True)]))
