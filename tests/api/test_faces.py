"""`face` and `landmarks`, from Python and in every file. They hold for any sound estimator."""

import copy
import io
import json
import pickle
import subprocess
import sys
from dataclasses import replace

import cv2
import numpy as np
import pandas
import pytest
from helpers import (
    CAMERA,
    assert_refused,
    cli,
    posed,
    read_video,
    track_images,
    write_video,
)
from numpy.testing import assert_allclose
from PIL import Image

import headwise
from headwise.head.face.model import LANDMARK_VERTICES
from headwise.head.face.names import BLEND_SHAPES
from headwise.imaging.picture import Picture
from headwise.pipeline.heads import HeadPipeline

BOTH, FLAGS = {"face": True, "landmarks": True}, ("--face", "--landmarks")
FACE = [*BLEND_SHAPES, "gaze_yaw_deg", "gaze_pitch_deg"]
LANDMARKS = [f"landmark_{k}_{axis}_px" for k in range(68) for axis in "uv"]
INNER = slice(27, 48)  # the nose and the eyes, which a bust and a fitted head place alike


@pytest.fixture(scope="module")
def short(frames, tmp_path_factory):
    """A clip that starts with nobody in it."""
    folder = tmp_path_factory.mktemp("faces")
    return write_video(folder / "clip.mp4", [0 * frames[0]] * 2 + frames[:10])


@pytest.fixture(scope="module")
def poses(short):
    return list(headwise.track(short, **BOTH))


def true_landmarks(bust, camera_T_head):
    return bust.head.vertices[LANDMARK_VERTICES] @ camera_T_head[:, :3].T + camera_T_head[:, 3]


def miss_px(pose, true_px):
    return np.linalg.norm(pose.landmarks_px - true_px, axis=1)[INNER].mean()


def test_a_face_is_an_immutable_mapping_with_attributes(poses):
    face = poses[-1].face
    assert isinstance(face, headwise.Face)
    assert list(face) == FACE
    assert json.loads(json.dumps(dict(face))) == {name: getattr(face, name) for name in FACE}
    assert all(0 <= face[name] <= 1 for name in BLEND_SHAPES)
    assert "jawOpen" in dir(face)
    assert (face.get("jaw"), hasattr(face, "jaw")) == (None, False)
    with pytest.raises(AttributeError):
        face.jawOpen = 1.0
    with pytest.raises(TypeError):
        face["jawOpen"] = 1.0


def test_poses_can_still_be_hashed_copied_and_pickled(poses):
    for again in (copy.deepcopy(poses), pickle.loads(pickle.dumps(poses))):
        assert again == poses
        assert set(again) == set(poses)


def test_each_is_there_only_if_asked_for_and_tracked_and_moves_no_pose(short, poses):
    assert {pose.state for pose in poses} == {"lost", "tracking"}
    for pose in poses:
        assert (pose.face is None) == (pose.landmarks_px is None) == (pose.state != "tracking")
    assert list(headwise.track(short, face=True)) == [replace(p, landmarks_px=None) for p in poses]
    assert list(headwise.track(short, landmarks=True)) == [replace(p, face=None) for p in poses]
    assert list(headwise.track(short)) == [replace(p, face=None, landmarks_px=None) for p in poses]


def test_heads_alone_load_no_estimator(short):
    code = "import sys, headwise; list(headwise.track(sys.argv[1])); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code, short], text=True)
    assert "headwise.pipeline.heads" in loaded
    assert "headwise.head.expression" not in loaded


def test_reading_can_be_switched_between_frames_and_adds_nothing_to_poses(frames):
    pipeline = HeadPipeline.from_options()
    for frame, wanted in enumerate([False, True, True, False, True]):
        pipeline.expression = wanted
        pipeline.rest()
        report = pipeline.process(Picture(frames[frame]), frame / 30)
        assert (report.found[0].expression is not None) == wanted
        assert report.poses[0].face is report.poses[0].landmarks_px is None


@pytest.mark.parametrize(
    "options", [{}, {"camera": CAMERA, "camera_tilt_deg": 25}, {"method": "mesh"}], ids=str
)
def test_landmarks_lie_on_the_face(bust, renderer, options):
    truth = posed(12, 5, -10, at=(70, -20, 520))
    pose = track_images([renderer.film(truth)] * 3, landmarks=True, **options)[-1]
    assert miss_px(pose, CAMERA.project(true_landmarks(bust, truth))) < 3


def test_landmarks_are_in_the_pixels_of_a_distorting_lens(bust, renderer):
    lens, truth = replace(CAMERA, distortion=(-0.3, 0.1, 0, 0, 0)), posed(20, at=(220, 0, 520))
    matrix, distortion = lens.matrix, np.array(lens.distortion)
    grid = np.mgrid[:360, :480][::-1].transpose(1, 2, 0).astype(np.float32)
    ideal = cv2.undistortPoints(grid.reshape(-1, 1, 2), matrix, distortion, P=matrix)
    image = cv2.remap(renderer.film(truth), ideal.reshape(grid.shape), None, cv2.INTER_LINEAR)
    points, zero = true_landmarks(bust, truth), np.zeros(3)
    pose = track_images([image] * 3, landmarks=True, camera=lens)[-1]
    filmed_px = cv2.projectPoints(points, zero, zero, matrix, distortion)[0][:, 0]
    assert miss_px(pose, filmed_px) < 3 < miss_px(pose, CAMERA.project(points))


def test_a_turned_and_mirrored_picture_gives_the_upright_face(frames):
    filmed = [np.rot90(image[:, ::-1]).copy() for image in frames[:4]]
    upright = track_images(frames[:4], **BOTH)
    assert track_images(filmed, rotate_deg=90, mirrored=True, **BOTH) == upright


@pytest.mark.parametrize("gallery", [False, True])
def test_each_of_several_heads_has_its_own_landmarks(bust, renderer, gallery):
    image = np.tile(renderer.film(posed())[:, 80:400], (1, 2, 1))
    tracker = headwise.Tracker(heads=2, gallery=gallery, **BOTH)
    last = [tracker.update_all(image, frame / 30) for frame in range(10)][-1]
    true_px = CAMERA.project(true_landmarks(bust, posed()))
    for pose, shift in zip(sorted(last, key=lambda pose: pose.u_px), (-80, 240), strict=True):
        assert pose.face
        assert miss_px(pose, np.add(true_px, (shift, 0))) < 3


def test_smoothing_gives_a_face_in_every_tracked_row(short):
    tracked = [p for p in headwise.track(short, smooth=True, **BOTH) if p.state == "tracking"]
    assert len(tracked) > 5
    assert all(pose.face and pose.landmarks_px for pose in tracked)
    assert all(0 <= pose.face[name] <= 1 for pose in tracked for name in BLEND_SHAPES)


def test_the_csv_json_lines_and_the_dataframe_agree(short, poses, tmp_path):
    paths = tmp_path / "a.csv", tmp_path / "a.jsonl"
    assert cli("track", short, *FLAGS, *(f"-o{path}" for path in paths)).returncode == 0
    ours, plain = headwise.to_dataframe(poses), cli("track", short).stdout.splitlines()
    assert list(ours) == [*plain[0].split(","), *FACE, *LANDMARKS]
    assert ours[FACE + LANDMARKS].iloc[0].isna().all()
    last = [*poses[-1].face.values(), *np.ravel(poses[-1].landmarks_px)]
    assert ours[FACE + LANDMARKS].iloc[-1].tolist() == last
    for table in (pandas.read_csv(paths[0]), pandas.read_json(paths[1], lines=True)):
        assert list(table) == list(ours)
        assert_allclose(table[FACE + LANDMARKS], ours[FACE + LANDMARKS], atol=0.0051)
    lines = paths[0].read_text().splitlines()
    assert all(map(str.startswith, lines, plain))
    assert lines[1].endswith("," * len(FACE + LANDMARKS))
    assert cli("plot", paths[0], "--truth", paths[0]).returncode == 0
    assert json.loads(cli("score", paths[0], paths[0], "--json").stdout)["tracked_pct"] == 100


@pytest.mark.parametrize(("name", "added"), [("face", FACE), ("landmarks", LANDMARKS)])
def test_each_adds_only_its_own_columns_even_if_nobody_is_found(short, name, added):
    table = pandas.read_csv(io.StringIO(cli("track", short, f"--{name}", "--end=0.05").stdout))
    assert list(table)[18:] == ["height_px", *added]
    nobody = headwise.track(short, end_s=0.05, **{name: True})
    assert list(headwise.to_dataframe(nobody, **{name: True})) == list(table)


def test_each_photograph_has_a_face_of_its_own_after_its_name(frames, tmp_path):
    for name, image in (("a, b", frames[20]), ("blank", 0 * frames[0]), ("c", frames[0])):
        Image.fromarray(image).save(tmp_path / f"{name}.png")
    table = pandas.read_csv(io.StringIO(cli("track", tmp_path, "--photos", *FLAGS).stdout))
    assert list(table)[19:] == ["file", *FACE, *LANDMARKS]
    assert table.file.tolist() == ["a, b.png", "blank.png", "c.png"]
    assert table.jawOpen.isna().tolist() == [False, True, False]
    alone = headwise.to_dataframe(headwise.track(tmp_path / "c.png", photos=True, **BOTH))
    assert list(alone) == list(table)
    assert_allclose(table[FACE + LANDMARKS][2:], alone[FACE + LANDMARKS], atol=0.0051)


@pytest.mark.slow
def test_a_batch_writes_the_same_and_redoes_results_without_the_face(short, tmp_path):
    def batch(*flags):
        return cli("batch", short.parent, "-o", tmp_path, "--workers=1", *flags).stderr

    assert "1 tracked" in batch()
    assert "1 tracked" in batch(*FLAGS)
    assert "1 skipped" in batch(*FLAGS)
    assert (tmp_path / "clip.csv").read_text() == cli("track", short, *FLAGS).stdout


def test_the_overlay_shows_landmarks_and_meters(short, poses, tmp_path):
    def last_frame(*flags):
        assert cli("track", short, *flags, "-o", tmp_path / "a.mp4").returncode == 0
        return read_video(tmp_path / "a.mp4")[-1][1].mean(axis=2)

    plain, pose = last_frame(), poses[-1]
    u, v = np.round(pose.landmarks_px).astype(int).T
    assert np.median((last_frame("--landmarks") - plain)[v, u]) > 30
    beside = np.s_[:, round(pose.u_px + 0.6 * pose.width_px) :]
    assert (abs(last_frame("--face") - plain)[beside] > 40).sum() > 300


@pytest.mark.parametrize("command", ["track", "batch"])
@pytest.mark.parametrize("flag", FLAGS)
@pytest.mark.parametrize(
    ("other", "cause"), [("--method=ellipse", "fits no"), ("--format=tum", "no place")]
)
def test_what_cannot_hold_a_face_is_refused(short, tmp_path, command, flag, other, cause):
    arguments = [short] if command == "track" else [short.parent, "-o", tmp_path / "out"]
    assert_refused(cli(command, *arguments, flag, other), cause)
    assert not list(tmp_path.iterdir())


def test_the_api_refuses_a_face_from_an_outline():
    with pytest.raises(headwise.InputError, match="fits no face"):
        headwise.Tracker("ellipse", face=True)
