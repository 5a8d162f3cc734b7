"""The default tracker on many people, by the scorer that comes with the evaluation clips."""

import importlib

import numpy as np
import pytest
from helpers import SHARED, cli, needs_shared, read_video
from scipy.spatial.transform import Rotation

import headwise

pytestmark = [needs_shared, pytest.mark.slow]

GATES = {
    "desk": {
        "mean.rotation_deg": (0, 0.9),
        "worst.rotation_deg": (0, 1.5),
        "mean.tracked_pct": (99.5, 100),
        "mean.wrong_pct": (0, 0.3),
        "mean.face_r": (0.69, 1),
        "mean.blink_left_r": (0.8, 1),
        "mean.blink_right_r": (0.8, 1),
        "mean.jaw_r": (0.7, 1),
        "mean.smile_r": (0.72, 1),
        "mean.brow_up_r": (0.6, 1),
        "mean.brow_down_r": (0.48, 1),
        "mean.pucker_r": (0.5, 1),
        "mean.gaze_yaw_r": (0.73, 1),
        "mean.gaze_pitch_r": (0.4, 1),
    },
    "biwi": {
        "mean.rotation_deg": (0, 1.5),
        "worst.rotation_deg": (0, 3),
        "mean.tracked_pct": (99.5, 100),
        "mean.wrong_pct": (0, 0.8),
    },
}


@pytest.mark.parametrize("people", GATES)
def test_figures(people, tmp_path, gate, monkeypatch):
    monkeypatch.syspath_prepend(SHARED / "tools")
    scorer, folder = importlib.import_module("score_people"), SHARED / "data" / people
    for video in scorer.videos(folder):
        result = cli("track", video, "--face", "-o", tmp_path / f"{video.stem}.csv")
        assert result.returncode == 0, result.stderr
    gate.table(scorer.score_all(folder, tmp_path), GATES[people])


def test_an_unstated_long_lens_costs_little(gate):
    """The clips' middle 300 pixels span about 35°."""
    costs = []
    for video in sorted(SHARED.glob("data/desk/*.mp4")):
        if video.stem == "aside":  # it has another lens
            continue
        truth = np.genfromtxt(video.with_suffix(".csv"), delimiter=",", names=True)
        true = Rotation.from_quat(np.column_stack([truth[f"q{axis}"] for axis in "xyzw"]))
        trackers, poses = (headwise.Tracker(), headwise.Tracker(fov_deg=35.1)), []
        for time_s, image in read_video(video):
            poses.append([tracker.update(image[60:420, 170:470], time_s) for tracker in trackers])
        unaided, told = (mean_error_deg(each, true) for each in zip(*poses, strict=True))
        costs.append(unaided - told)
    gate("cost_deg", np.mean(costs), at_most=1.0)


def mean_error_deg(poses, true):
    held = [pose.frame for pose in poses if pose.quat_xyzw]
    assert len(held) > 0.9 * len(poses)
    found = Rotation.from_quat([poses[frame].quat_xyzw for frame in held])
    offsets = found.inv() * true[held]
    return np.abs((offsets * offsets.mean().inv()).as_rotvec(degrees=True)).mean()


def test_an_actor_s_grimaces_do_not_drift_after_the_first_pass(gate):
    images = [image for _, image in read_video(SHARED / "data/unlabelled/actor.mp4")]
    loop, tracker = images + images[-2:0:-1], headwise.Tracker()
    poses = [tracker.update(image, frame / 30) for frame, image in enumerate(loop * 4)]
    passes = np.reshape([pose.quat_xyzw for pose in poses], (4, -1, 4))
    second, last = map(Rotation.from_quat, passes[[1, -1]])
    gate("mean_deg", np.degrees((second.inv() * last).magnitude()).mean(), at_most=0.5)
