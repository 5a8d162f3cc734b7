"""What mesh and klt share: a manual start, loss of the head, and reinitialisation."""

import numpy as np
import pytest
from helpers import CAMERA, assert_refused, cli, error_deg, posed, read_rows, track_images

import headwise
from headwise.geometry import rigid
from headwise.synth.renderer import Renderer
from headwise.synth.trajectory import RandomTrajectory

both = pytest.mark.parametrize("method", ["mesh", "klt"])
PATH = RandomTrajectory(seed=2)  # that of the `frames` fixture


@pytest.fixture(scope="session")
def frames(bent_frames):
    return bent_frames


@pytest.fixture
def renderer(bent_bust):
    return Renderer(bent_bust, CAMERA, seed=1)


@pytest.fixture(scope="module")
def face(bent_bust):
    return CAMERA.project(rigid.transform(PATH(0), bent_bust.head.face))


@pytest.fixture(scope="module")
def box(face):
    return [*face.min(0).round().tolist(), *np.ptp(face, axis=0).round().tolist()]


def worst_deg(poses):
    return max(error_deg(pose, PATH(pose.frame / 30)) for pose in poses)


@both
def test_follows_a_moving_head(method, frames, gate):
    poses = track_images(frames, method=method, camera=CAMERA)
    gate("worst_deg", worst_deg(poses), at_most={"mesh": 3.5, "klt": 2.4}[method])
    last_mm = np.linalg.norm(poses[-1].position_mm - PATH(29 / 30)[:, 3])
    gate("last_mm", last_mm, at_most={"mesh": 12, "klt": 12.5}[method])


@both
def test_starts_from_a_box_with_no_network(method, frames, box, monkeypatch, gate):
    monkeypatch.delattr("headwise.networks.runtime.Network.__init__")
    monkeypatch.delattr("headwise.networks.runtime.Network.__call__")
    poses = track_images(frames, method=method, start_box=box)
    gate("worst_deg", worst_deg(poses), at_most={"mesh": 4.7, "klt": 3.7}[method])


@both
def test_recovers_elsewhere_with_no_network(method, renderer, monkeypatch, gate):
    tracker, there = headwise.Tracker(method, camera=CAMERA), posed(6, at=(110, 20, 600))
    assert tracker.update(renderer.film(posed()), 0).state == "tracking"
    monkeypatch.delattr("headwise.networks.runtime.Network.__call__")
    truths = [posed()] * 4 + [None] * 12 + [there] * 15
    poses = [tracker.update(renderer.film(truth), (k + 1) / 30) for k, truth in enumerate(truths)]
    assert {pose.state for pose in poses[4:16]} == {"lost"}
    assert poses[-1].position_mm[:2] == pytest.approx(there[:2, 3], abs=10)
    gate("last_deg", error_deg(poses[-1], there), at_most={"mesh": 3.0, "klt": 1.8}[method])


@both
def test_noise_blanks_and_stalls_give_finite_poses_or_lost(method, frames, box):
    random, tracker = np.random.default_rng(0), headwise.Tracker(method, start_box=box)
    noise = [random.integers(0, 256, frames[0].shape, np.uint8) for _ in range(8)]
    images = [frames[0], *noise, 0 * frames[0], frames[0][:9, :9], *frames[::-3], *[frames[0]] * 12]
    times_s = np.r_[np.cumsum(random.choice([0, 1e-6, 0.03, 1e5], len(images) - 12))]
    times_s = np.r_[times_s, times_s[-1] + np.arange(1, 13) / 10]
    poses = [tracker.update(image, time_s) for image, time_s in zip(images, times_s, strict=True)]
    assert {pose.state for pose in poses[1:11]} == {"lost"}
    assert poses[-1].state == "tracking"
    held = [pose for pose in poses if pose.state == "tracking"]
    assert np.isfinite([(*pose.position_mm, *pose.quat_xyzw) for pose in held]).all()
    assert all(0 <= pose.confidence <= 1 for pose in poses)


@both
def test_a_box_on_a_blank_wall_is_lost(method, box):
    poses = track_images([np.full((360, 480), 90, np.uint8)] * 20, method=method, start_box=box)
    assert {pose.state for pose in poses} == {"lost"}


@pytest.mark.parametrize(
    ("marks", "options", "limit_deg"),
    [([33, 263, 4, 9], {}, 6), ([33, 263, 4], {"camera": CAMERA}, 7.6)],
    ids=["four", "three and a known camera"],
)
def test_klt_follows_the_fewest_points(frames, face, box, marks, options, limit_deg, gate):
    poses = track_images(frames, method="klt", start_points=face[marks], start_box=box, **options)
    gate("worst_deg", worst_deg(poses), at_most=limit_deg)
    assert limit_deg < error_deg(poses[0], PATH(29 / 30)) / 2  # so a frozen tracker fails


def test_klt_starts_from_points_alone(frames, face, gate):
    marks = [33, 133, 362, 263, 98, 327, 61, 291]
    poses = track_images(frames, method="klt", start_points=face[marks])
    gate("worst_deg", worst_deg(poses), at_most=6.1)


SQUARE = [(200, 170), (280, 170), (220, 220), (260, 220)]


@pytest.mark.parametrize(
    ("method", "options", "words"),
    [
        ("mesh", {"start_box": (600, 10, 100, 100)}, "outside the 480×360"),
        ("klt", {"start_box": (-90, 10, 100, 100)}, "outside the 480×360"),
        ("mesh", {"start_box": (10, 10, 100)}, "x, y, width and height"),
        ("mesh", {"start_box": (10, 10, -50, 50)}, "at least 16"),
        ("mesh", {"start_box": (10, 10, np.nan, 50)}, "must be numbers"),
        ("mesh", {"start_box": "face"}, "must be numbers"),
        ("mesh", {"start_points": SQUARE}, "for the method klt"),
        ("klt", {"start_points": SQUARE[:3]}, "4 to 100"),
        ("klt", {"start_points": SQUARE[:2], "fov_deg": 60}, "4 to 100"),
        ("klt", {"start_points": SQUARE[:1] * 4}, "different"),
        ("klt", {"start_points": SQUARE * 101}, "different"),
        ("klt", {"start_points": []}, "4 to 100"),
        ("klt", {"start_points": [(200 + 20 * k, 150 + 10 * k) for k in range(5)]}, "one line"),
        ("klt", {"start_points": [*SQUARE, (500, 20)]}, "outside the 480×360"),
        ("klt", {"start_points": [*SQUARE, (20, 20)], "start_box": (190, 140, 100, 120)}, "20,20"),
    ],
)
def test_a_bad_start_is_refused(frames, method, options, words):
    with pytest.raises(headwise.InputError, match=words):
        track_images(frames[:1], method=method, **options)


def test_the_command_line_takes_a_manual_start(clip, box, face, tmp_path):
    box, points = (", ".join(map(str, np.ravel(v))) for v in (box, face[[33, 263, 2, 9, 61, 291]]))
    start = ["--start-box", box, "--start-points", points]
    assert cli("track", clip, "--method=klt", *start, "-o", tmp_path / "a.csv").returncode == 0
    assert {row["state"] for row in read_rows(tmp_path / "a.csv")} == {"tracking"}


@pytest.mark.parametrize(
    ("option", "words"),
    [
        ("--start-box=a,b", "numbers"),
        ("--start-points=1,2,3", "pairs"),
        ("--start-box=900,0,90,90", "outside"),
    ],
)
def test_a_bad_start_on_the_command_line_costs_no_output(clip, tmp_path, option, words):
    output = tmp_path / "a.csv"
    output.write_text("earlier")
    assert_refused(cli("track", clip, "--method=klt", option, "-o", output), words)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.parametrize("method", ["mesh", "klt", "ellipse"])
def test_a_start_is_in_the_files_pixels_and_waits_out_black_frames(method, frames, box):
    wide = [np.pad(frame, ((0, 0), (0, 300), (0, 0)), "edge") for frame in frames[:5]]
    plain = track_images(wide, method=method, start_box=box)[-1]
    saved = [0 * wide[0]] * 3 + [frame[:, ::-1] for frame in wide]
    flipped = [779 - box[0] - box[2], *box[1:]]
    pose = track_images(saved, method=method, start_box=flipped, mirrored=True)[-1]
    assert pose.state == plain.state != "lost"
    assert pose.u_px == pytest.approx(plain.u_px, abs=1)


def test_a_box_is_centred_on_the_face(frames, box):
    boxes = [np.add(box, (shift, 0, 0, 0)) for shift in (-7, 0, 7)]
    found = [track_images(frames[:1], method="klt", start_box=box)[0].u_px for box in boxes]
    assert np.ptp(found) < 3


def test_the_outermost_start_points_place_the_eyes(frames, face):
    pose = track_images(frames[:1], method="klt", start_points=face[[33, 263, 1, 168]])[0]
    assert CAMERA.project(np.array(pose.position_mm)) == pytest.approx(
        face[[33, 263]].mean(0), abs=3
    )


@both
def test_recovers_at_twice_the_distance(method, renderer):
    truths = [posed(at=(0, 0, 450))] * 3 + [None] * 5 + [posed(at=(0, 0, 900))] * 45
    pose = track_images(map(renderer.film, truths), method=method, camera=CAMERA)[-1]
    assert pose.position_mm[2] == pytest.approx(900, rel=0.1)
