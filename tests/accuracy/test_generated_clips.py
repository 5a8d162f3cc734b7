"""Every head and body method against the truth, on clips that the tests render themselves.

These gates need nothing outside the repository. The head is the default method's own model with a
photograph on it; the papers' methods assume a smaller skull. The clips are easier than real
footage: they show that a method still works, and not how well it does on people.
"""

import numpy as np
import pandas
import puppet
import pytest
from bodies import joints_of, track_bodies
from helpers import CAMERA, cli, posed, track_images

from headwise.body.model import skeleton
from headwise.geometry import rigid
from headwise.head.model.mesh import CENTRE_MM
from headwise.pipeline.methods import NAMES
from headwise.scoring.bodies import score_body
from headwise.scoring.boxes import score_boxes
from headwise.scoring.files import score_files
from headwise.synth.renderer import Renderer, demo_portrait

POSE_GATES = {
    "fused": {
        "tracked_pct": (100, 100),
        "rotation_deg": (0, 0.32),
        "position_mm": (0, 3),
        "lag_ms": (-10, 10),
    },
    "mesh": {
        "tracked_pct": (100, 100),
        "rotation_deg": (0, 1.2),
        "position_mm": (0, 5.6),
        "lag_ms": (-14, 14),
    },
    "klt": {
        "tracked_pct": (100, 100),
        "rotation_deg": (0, 1.4),
        "position_mm": (0, 4.4),
        "lag_ms": (-10, 10),
    },
    "shading": {
        "tracked_pct": (100, 100),
        "rotation_deg": (0, 2.2),
        "position_mm": (0, 3.7),
        "lag_ms": (-23, 23),
    },
}
SLOW_GATES = {"shading-pure": {"yaw_deg": (0, 2.2)}}  # it cannot follow `head_clip`
BOX_GATES = {
    "ellipse": {"on_head_pct": (100, 100), "centre_px": (0, 2.4)},
    "ellipse-pure": {"on_head_pct": (100, 100), "centre_px": (0, 17.1)},
}
# `joint_mm` is measured after each frame is aligned with the truth, and `absolute_mm` without that.
BODY_GATES = {
    "fused": {"joint_mm": (0, 29.5), "arm_deg": (0, 12.2), "absolute_mm": (0, 60)},
    "fused, two views": {"joint_mm": (0, 21.1), "arm_deg": (0, 7.3), "absolute_mm": (0, 35)},
    "shape": {"joint_mm": (0, 70), "arm_deg": (0, 25), "absolute_mm": (0, 152)},
    "shape, background": {"joint_mm": (0, 54), "arm_deg": (0, 20), "absolute_mm": (0, 120)},
}


@pytest.fixture(scope="module")
def head_clip(tmp_path_factory):
    """Four seconds in which the head swings along all six axes, and their truth."""
    clip = tmp_path_factory.mktemp("synth") / "head.mp4"
    result = cli("synth", demo_portrait(), "-o", clip, "--seconds=4", "--seed=1")
    assert result.returncode == 0, result.stderr
    return clip, clip.with_suffix(".truth.csv")


@pytest.fixture(scope="module")
def walk(oval_bust):
    """Three seconds in which a head crosses the picture and returns, and its true boxes.

    The head of `head_clip` moves so little that a box which never moved would stay on it.
    """
    truths = [
        posed(30 * np.sin(t), at=(-220 * np.cos(t), 30 * np.sin(2 * t), 900 - 100 * np.sin(t)))
        for t in np.linspace(0, 2 * np.pi, 90)
    ]
    centres = [CAMERA.project(rigid.transform(truth, np.array(CENTRE_MM))) for truth in truths]
    sizes = [
        np.ptp(CAMERA.project(rigid.transform(t, oval_bust.head.face)), axis=0) for t in truths
    ]
    return list(map(Renderer(oval_bust, CAMERA, seed=1).film, truths)), np.c_[centres, sizes]


def box_figures(centres_px, true_boxes_px):
    centre_px = np.linalg.norm(centres_px - true_boxes_px[:, :2], axis=1).mean()
    return score_boxes(centres_px, true_boxes_px) | {"centre_px": centre_px}


def body_figures(joints, motion):
    absolute_mm = np.linalg.norm(joints - motion, axis=2).mean()
    limbs = joints[:, skeleton.LIMBS], motion[:, skeleton.LIMBS]
    return score_body(*limbs) | {"absolute_mm": absolute_mm}


def test_every_head_method_has_gates():
    assert {*POSE_GATES, *SLOW_GATES, *BOX_GATES} == set(NAMES)


@pytest.mark.parametrize("method", POSE_GATES)
def test_each_pose_method_follows_the_truth(head_clip, method, tmp_path, gate):
    (clip, truth), track = head_clip, tmp_path / "track.csv"
    result = cli("track", clip, "--method", method, "-o", track)
    assert result.returncode == 0, result.stderr
    gate.table(score_files(track, truth), POSE_GATES[method])


@pytest.mark.parametrize("method", SLOW_GATES)
def test_each_slow_method_follows_a_slow_turn(renderer, method, gate):
    yaws_deg = np.linspace(0, 25, 75)
    poses = track_images((renderer.film(posed(yaw)) for yaw in yaws_deg), method=method)
    assert {pose.state for pose in poses} == {"tracking"}
    found_deg = np.array([pose.yaw_deg - poses[0].yaw_deg for pose in poses])
    gate.table({"yaw_deg": np.abs(found_deg - yaws_deg).mean()}, SLOW_GATES[method])


@pytest.mark.parametrize("method", BOX_GATES)
def test_each_box_method_follows_the_truth(walk, method, gate):
    images, boxes = walk
    centres = [(pose.u_px, pose.v_px) for pose in track_images(images, method=method)]
    gate.table(box_figures(np.array(centres, float), boxes), BOX_GATES[method])


@pytest.mark.parametrize("case", BODY_GATES)
def test_each_body_method_follows_the_truth(bust, body_frames, case, tmp_path, gate):
    motion, images, options = puppet.signalling(), body_frames, {}
    if "two views" in case:
        images = zip(body_frames, puppet.film(bust, motion, "side"), strict=True)
        calibration = puppet.write_calibration(tmp_path / "cameras.toml")
        options = {"views": ["front", "side"], "calibration": calibration}
    if "background" in case:
        options = {"backgrounds": puppet.film(bust, [None])}
    found = track_bodies(images, case.split(",")[0], **options)
    assert {each.state for each in found} == {"tracking"}
    gate.table(body_figures(joints_of(found), motion), BODY_GATES[case])


def test_a_tracker_that_stays_at_the_mean_pose_would_fail(head_clip, walk, tmp_path):
    truth, frozen = head_clip[1], tmp_path / "frozen.csv"
    table = pandas.read_csv(truth)
    table.assign(**table.loc[:, "x_mm":].mean()).to_csv(frozen, index=False)
    boxes, motion = walk[1], puppet.signalling()
    for figures, gates in (
        (score_files(frozen, truth), POSE_GATES),
        (box_figures(np.tile(boxes[:, :2].mean(0), (len(boxes), 1)), boxes), BOX_GATES),
        (body_figures(np.broadcast_to(motion.mean(0), motion.shape), motion), BODY_GATES),
    ):
        for case, limits in gates.items():
            # The mean pose is at the true distance, which a tracker with one view must estimate.
            for name in limits.keys() - {"tracked_pct", "lag_ms", "absolute_mm"}:
                low, high = limits[name]
                assert not low <= figures[name] <= high, (case, name, figures[name])
