"""The generated face, judged by its pixels and by the landmark network."""

import numpy as np
import pytest
from helpers import assert_refused, cli, posed, read_rows, read_video

from headwise import Camera
from headwise.geometry import rigid
from headwise.head.detection.finder import FaceFinder
from headwise.head.detection.search import FaceSearch
from headwise.head.estimate import Scene
from headwise.head.face.names import BLEND_SHAPES
from headwise.head.model.mesh import mean_head
from headwise.imaging.picture import Picture
from headwise.synth.dressing import groomed, on_shoulders
from headwise.synth.performance import Performance
from headwise.synth.renderer import Renderer, demo_portrait
from headwise.synth.trajectory import head_pose

CAMERA = Camera.from_fov(480, 600, 24)
POSE = posed(at=(0, 0, 560))
OWN_LEFT_EYE, OWN_RIGHT_EYE, LIPS = [362, 263], [33, 133], [78, 308]


def film(bust):
    return Renderer(bust, CAMERA, 0).film(POSE)


def patch(bust, corners, above, below):
    """The pixels between two vertices, and some rows above and below them."""
    pixels = CAMERA.project(rigid.transform(POSE, bust.head.vertices[corners]))
    (left, right), row = pixels[:, 0].astype(int), int(pixels[:, 1].mean())
    return film(bust)[row - above : row + below, left:right].astype(float)


def white_of(pixels):
    return (pixels[..., 2] > 0.72 * pixels[..., 0]) & (pixels[..., 2] > 110)


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_a_wink_hides_that_eye_alone_on_any_head(bust, seed):
    winking = bust.reshaped(seed).expressing({"eyeBlinkLeft": 1})
    shut, open_ = (white_of(patch(winking, eye, 3, 6)) for eye in (OWN_LEFT_EYE, OWN_RIGHT_EYE))
    assert shut.mean() < 0.02
    assert open_.mean() > 0.2


@pytest.mark.parametrize("eye", [OWN_LEFT_EYE, OWN_RIGHT_EYE])
def test_a_look_to_ones_own_right_moves_the_irises_to_the_pictures_left(bust, eye):
    def iris_mm(yaw_deg):
        row = patch(bust.expressing({}, np.radians(yaw_deg)), eye, 2, 1).max(2).mean(0)
        return np.convolve(row, np.ones(8), "valid").argmin() * 560 / CAMERA.fx

    assert iris_mm(20) - iris_mm(-20) == pytest.approx(-2 * 12 * np.sin(np.radians(20)), abs=1.5)


def test_parted_lips_show_teeth_and_a_dark_mouth_and_closed_ones_do_not(bust):
    closed, open_ = (patch(bust.expressing({"jawOpen": w}), LIPS, 14, 14) for w in (0, 0.5))
    assert not white_of(closed).any()
    assert white_of(open_).mean() > 0.03
    assert (open_.max(2) < 80).mean() > 0.25 > 0.03 > (closed.max(2) < 80).mean()


def test_the_landmark_network_sees_the_jaw_open(bust):
    def lips_apart_mm(jaw):
        scene = Scene(Picture(film(bust.expressing({"jawOpen": jaw}))), CAMERA, 0.0)
        face = next(FaceSearch(FaceFinder()).faces(scene, mean_head())).points
        return face[14, 1] - face[13, 1]

    assert lips_apart_mm(0) < 2
    assert lips_apart_mm(0.5) > 8


@pytest.mark.parametrize("seed", range(4))
def test_a_performance_starts_at_rest_has_every_gesture_and_never_jumps(seed):
    states = [Performance(seed)(frame / 30) for frame in range(400)]
    series = {name: np.array([state.weights[name] for state in states]) for name in BLEND_SHAPES}
    assert all(not s[:18].any() and 0 <= s.min() <= s.max() <= 1 for s in series.values())
    assert np.count_nonzero(np.diff((series["eyeBlinkLeft"][:180] == 1).astype(int)) == 1) == 4
    for name in ("jawOpen", "mouthSmileLeft", "mouthPucker", "browInnerUp", "browDownRight"):
        assert series[name].max() > 0.4 > np.abs(np.diff(series[name])).max()
    assert np.degrees(np.ptp([state.gaze_yaw for state in states])) > 22


def test_the_shoulders_stay_while_the_head_turns_and_the_neck_has_no_gap(bust):
    camera, dressed = Camera.from_fov(240, 240, 50), groomed(bust, 0)
    renderer, covered = Renderer(dressed, camera, 0), []
    for pose in (head_pose(0, 0, 0), head_pose(0.7, -0.3, 0.2)):
        image = renderer.film(None, (on_shoulders(dressed, pose[:, :3]), pose))
        covered.append(np.abs(image.astype(int) - renderer.film(None)).max(2) > 18)
        assert covered[-1][120:, 112:128].mean() > 0.99
    assert covered[0][200:].mean() > 0.5
    assert (covered[0] != covered[1])[200:].mean() < 0.005


def test_synth_writes_the_faces_truth_after_the_same_poses(tmp_path):
    options = "synth", demo_portrait(), "--seconds=2", "--fps=10", "--size=320x240"
    assert cli(*options, "-o", "plain.mp4", cwd=tmp_path).returncode == 0
    assert cli(*options, "-o", "talk.mp4", "--talk", cwd=tmp_path).returncode == 0
    plain, talk = (read_rows(tmp_path / f"{name}.truth.csv") for name in ("plain", "talk"))
    assert list(talk[0]) == [*plain[0], *BLEND_SHAPES, "gaze_yaw_deg", "gaze_pitch_deg"]
    assert all(old.items() < new.items() for old, new in zip(plain, talk, strict=True))
    videos = [[f for _, f in read_video(tmp_path / f"{name}.mp4")] for name in ("plain", "talk")]
    changed = (np.abs(np.subtract(*videos, dtype=int)).max(3) > 30).sum((1, 2))
    jaw = np.array([float(row["jawOpen"]) for row in talk])
    assert changed[jaw > 0.25].min() > 3 * changed[:6].max()
    assert_refused(cli(*options, "--talk", "--expression", cwd=tmp_path), "--talk")
