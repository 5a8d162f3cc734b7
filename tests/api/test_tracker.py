"""`headwise.Tracker`, on rendered heads whose pose is known."""

import dataclasses
import os
import subprocess
import sys

import cv2
import numpy as np
import pytest
from helpers import CAMERA, angles_deg, error_deg, posed, track_images
from numpy.testing import assert_allclose

import headwise
from headwise.head.model.mesh import CENTRE_MM, RADII_MM
from headwise.networks.runtime import Network
from headwise.synth.renderer import Renderer
from headwise.synth.trajectory import RandomTrajectory


@pytest.mark.parametrize("seed", [3, 4])
def test_a_head_on_a_random_trajectory_is_tracked_closely(renderer, seed):
    truths = list(map(RandomTrajectory(seed), np.arange(150) / 30))
    poses = track_images(map(renderer.film, truths), fov_deg=60)
    assert {pose.state for pose in poses} == {"tracking"}
    assert np.mean(list(map(error_deg, poses, truths))) < 1.8
    misses = [pose.position_mm - truth[:, 3] for pose, truth in zip(poses, truths, strict=True)]
    assert np.linalg.norm(misses, axis=1).mean() < 15
    assert min(pose.confidence for pose in poses) > 0.6


@pytest.mark.parametrize("axis", range(3))
@pytest.mark.parametrize("mirrored", [False, True])
def test_each_angle_has_its_documented_sign(renderer, axis, mirrored):
    images = [renderer.film(posed(*angle * np.eye(3)[axis])) for angle in range(0, 22, 2)]
    poses = track_images(
        [image[:, ::-1] if mirrored else image for image in images], mirrored=mirrored
    )
    assert_allclose(angles_deg(poses)[-1] - angles_deg(poses)[0], 20 * np.eye(3)[axis], atol=2.5)
    # Their own right is the image's left; their left shoulder is on its right.
    nose, crown = poses[-1].rotation @ [0, 0, -1], poses[-1].rotation @ [0, -1, 0]
    assert [-nose[0], nose[1], crown[0]][axis] > 0.25


def test_the_box_holds_the_head(oval_bust):
    truth = posed(25, 10, 15, at=(90, -20, 700))
    (pose,) = track_images([Renderer(oval_bust, CAMERA, seed=1).film(truth)])
    pixels = CAMERA.project(oval_bust.head.vertices @ truth[:, :3].T + truth[:, 3])
    assert_allclose([pose.u_px, pose.v_px], (pixels.min(0) + pixels.max(0)) / 2, atol=6)
    assert_allclose([pose.width_px, pose.height_px], np.ptp(pixels, axis=0), rtol=0.12)


def test_sliding_across_a_wide_lens_is_no_turn_once_the_lens_is_known(bust):
    camera = headwise.Camera.from_fov(640, 480, 90)
    renderer = Renderer(bust, camera, seed=0)
    images = [renderer.film(posed(at=(x, 0, 500))) for x in range(0, 300, 6)]
    known, guessed = track_images(images, fov_deg=90), track_images(images)
    assert np.ptp(angles_deg(known)[:, 0]) < min(2, np.ptp(angles_deg(guessed)[:, 0]) / 2)
    assert_allclose(known[-1].position_mm, (294, 0, 500), atol=15)
    assert track_images(images, camera=camera.resized(1280, 960)) == known


def test_a_still_head_is_steady(renderer):
    poses = track_images(renderer.film(posed(8, 4)) for _ in range(120))[30:]
    assert np.linalg.norm(angles_deg(poses).std(0)) < 0.03


def test_the_head_is_held_through_profile(renderer):
    truths = [posed(88 * np.sin(phase)) for phase in np.linspace(0, np.pi, 70)]
    assert max(map(error_deg, track_images(map(renderer.film, truths)), truths)) < 5


def test_a_head_that_turns_right_round_is_followed_and_its_rotation_not_guessed(renderer):
    truths = [posed(yaw, at=(yaw / 2 - 90, 0, 900)) for yaw in range(0, 380, 4)]
    poses = track_images(map(renderer.film, truths))
    assert [poses[k].state for k in (0, 45, -1)] == ["tracking", "following", "tracking"]
    for pose, truth in zip(poses, truths, strict=True):
        u, v = CAMERA.project(truth @ (*CENTRE_MM, 1))
        assert np.hypot(pose.u_px - u, pose.v_px - v) < 0.25 * pose.width_px
        assert pose.state == "following" or error_deg(pose, truth) < 10 or pose.confidence < 0.5


def test_its_own_face_is_known_when_it_returns_nearer(renderer):
    truths = [posed(at=(0, 0, 700))] * 5 + [None] * 3 + [posed(at=(0, 0, 500))] * 8
    assert track_images(map(renderer.film, truths))[-1].state == "tracking"


def test_a_start_from_the_side_is_put_right_without_a_jump(renderer):
    truths = [posed(yaw) for yaw in np.linspace(45, -20, 60)]
    poses = track_images(map(renderer.film, truths))
    assert np.abs(np.diff(angles_deg(poses), axis=0)).max() < 3
    assert error_deg(poses[-1], truths[-1]) < 3


def test_a_head_that_leaves_is_lost_at_once_and_found_again_elsewhere(renderer):
    back = posed(-10, 5, at=(-150, 30, 700))
    poses = track_images(map(renderer.film, [posed()] * 10 + [None] * 20 + [back] * 10))
    assert all(pose == headwise.Pose(frame=pose.frame, time_s=pose.time_s) for pose in poses[10:30])
    assert all(error_deg(pose, back) < 3 for pose in poses[34:])


@pytest.mark.parametrize("jump", [(80, 0), (-100, 0), (0, 90), (-70, -70)])
def test_a_jump_of_half_a_head_gives_no_wrong_pose(renderer, jump):
    after = posed(at=(*jump, 560))
    poses = track_images(map(renderer.film, [posed()] * 10 + [after] * 15))[10:]
    assert poses[-1].state == "tracking"
    assert all(error_deg(pose, after) < 4 for pose in poses if pose.quat_xyzw)


def test_a_covering_hand_neither_drags_the_pose_nor_is_learned(renderer):
    texture = np.random.default_rng(0).integers(60, 220, (12, 4, 3), np.uint8)
    hand, truths = cv2.resize(texture, (45, 200)), [posed(k / 3) for k in range(90)]
    images = list(map(renderer.film, truths))
    for k, image in enumerate(images):
        image[140:340, 100 + 3 * k : 145 + 3 * k] = hand
    assert max(map(error_deg, track_images(images), truths)) < 3


def test_the_light_going_out_does_not_lose_the_head(renderer):
    truths, random = [posed(k / 2) for k in range(40)], np.random.default_rng(0)
    images = list(map(renderer.film, truths))
    images[15:] = [random.normal(0.1 * i + 5, 1.5).clip(0).astype(np.uint8) for i in images[15:]]
    assert max(map(error_deg, track_images(images), truths)) < 3


def test_confidence_falls_as_the_face_is_covered(renderer):
    images = [renderer.film(posed()) for _ in range(12)]
    for image in images[10:]:
        image[:, 225:] = 90
    poses = track_images(images)
    assert poses[10].confidence < poses[9].confidence - 0.05


@pytest.mark.parametrize("size", [(1920, 1080), (3840, 2160)])
def test_a_head_a_twentieth_of_the_width_is_found_at_once_or_soon_after_it_enters(bust, size):
    truth, renderer = (
        posed(at=(900, -400, 2900)),
        Renderer(bust, headwise.Camera.from_fov(*size), 0),
    )
    present, empty = renderer.film(truth), renderer.film(None)
    (pose,) = track_images([present])
    assert 2 * RADII_MM[0] * renderer.camera.fx / truth[2, 3] < 0.05 * size[0]
    assert error_deg(pose, truth) < 5
    assert track_images([empty] * 70 + [present] * 45)[-1].state == "tracking"


@pytest.mark.parametrize(("fov_deg", "distance_mm"), [(40, 880), (90, 340)])
def test_an_unknown_lens_is_learned_without_a_jump(bust, fov_deg, distance_mm):
    renderer = Renderer(bust, headwise.Camera.from_fov(480, 360, fov_deg), seed=1)
    truths = list(map(RandomTrajectory(3), np.arange(200) / 30))
    for truth in truths:
        truth[2, 3] += distance_mm - 560
    poses = track_images(map(renderer.film, truths))
    ratios = np.array([p.position_mm[2] / t[2, 3] for p, t in zip(poses, truths, strict=True)])
    assert abs(np.log(ratios[0])) > 0.4
    assert abs(np.log(ratios[-1])) < 0.15
    assert np.abs(np.diff(np.log(ratios))).max() < 0.04
    assert np.mean(list(map(error_deg, poses[-60:], truths[-60:]))) < 2.5


@pytest.mark.parametrize("elevation_deg", [10, 20])
def test_a_deep_nod_is_held_from_a_high_camera(renderer, elevation_deg):
    truths = [posed(0, elevation_deg + pitch) for pitch in np.linspace(0, 45, 30)]
    assert max(map(error_deg, track_images(map(renderer.film, truths)), truths)) < 6


def test_an_empty_room_runs_the_detector_seldom_and_a_frame_runs_one_network(renderer, monkeypatch):
    calls, run = [], Network.__call__
    monkeypatch.setattr(Network, "__call__", lambda *given: calls.append(1) or run(*given))

    def calls_in_each(images):
        tracker, counts = headwise.Tracker(), []
        for frame, image in enumerate(images):
            calls.clear()
            tracker.update(image, frame / 30)
            counts.append(len(calls))
        return counts[1:]

    empty = calls_in_each(renderer.film(None) for _ in range(120))
    assert max(empty) == 1
    assert 1 <= sum(empty[30:]) <= 3  # in the first second, it is searched every way up
    assert (
        max(calls_in_each(renderer.film(RandomTrajectory(3, 70)(k / 30)) for k in range(120))) == 1
    )


def test_a_face_too_small_to_show_its_pose_is_lost(renderer):
    truths = [posed(at=(0, 0, z)) for z in np.geomspace(600, 15000, 110)]
    poses = track_images(map(renderer.film, truths))
    assert (poses[40].state, poses[-1].state) == ("tracking", "lost")


def test_a_face_is_found_though_the_clock_stands_still(renderer):
    tracker = headwise.Tracker()
    poses = [tracker.update(renderer.film(truth), 0.0) for truth in [None, posed(), posed()]]
    assert poses[-1].state == "tracking"


def test_every_array_layout_gives_the_same_track(frames):
    expected = angles_deg(track_images(frames))
    assert np.ptp(expected[:, 0]) > 25  # lost or frozen tracks would be alike too
    read_only = [np.broadcast_to(image, image.shape) for image in frames]
    assert_allclose(angles_deg(track_images(read_only)), expected)
    assert_allclose(angles_deg(track_images(map(np.asfortranarray, frames))), expected)
    swapped = track_images([image[..., ::-1] for image in frames], bgr=True)
    assert_allclose(angles_deg(swapped), expected, atol=0.05)
    for shape in ((360, 480), (360, 480, 1)):
        grey = [cv2.cvtColor(image, cv2.COLOR_RGB2GRAY).reshape(shape) for image in frames]
        assert_allclose(angles_deg(track_images(grey)), expected, atol=2.5)


def test_the_resolution_may_change_in_mid_stream(frames):
    mixed = frames[:15] + [cv2.resize(image, None, fx=2, fy=2) for image in frames[15:]]
    found, expected = angles_deg(track_images(mixed)), angles_deg(track_images(frames))
    assert_allclose(found, expected, atol=1, equal_nan=False)


@pytest.mark.parametrize("shape", [(1, 1), (1, 900, 3), (900, 2), (240, 320, 3)])
def test_noise_of_any_size_is_lost(frames, shape):
    noise = np.random.default_rng(0).integers(0, 256, shape, np.uint8)
    assert [pose.state for pose in track_images([frames[0], noise, noise])][1:] == ["lost"] * 2


@pytest.mark.parametrize(
    ("image", "time_s", "cause"),
    [
        (None, 2, "NumPy array"),
        (np.zeros((9, 9)), 2, "uint8"),
        (np.zeros(9, np.uint8), 2, "shape"),
        (np.zeros((3, 9, 9), np.uint8), 2, "shape"),
        (np.zeros((9, 9, 4), np.uint8), 2, "shape"),
        (np.zeros((0, 9, 3), np.uint8), 2, "shape"),
        (np.zeros((1, 20000), np.uint8), 2, "limit"),
        (np.zeros((9, 9), np.uint8), 0.5, "backwards"),
        (np.zeros((9, 9), np.uint8), float("nan"), "finite"),
        (np.zeros((9, 9), np.uint8), "2", "finite"),
    ],
)
def test_a_bad_frame_is_refused_and_changes_nothing(frames, image, time_s, cause):
    tracker = headwise.Tracker()
    tracker.update(frames[0], 1.0)
    with pytest.raises(headwise.InputError, match=cause):
        tracker.update(image, time_s)
    pose = tracker.update(frames[1], 1.0)
    assert (pose.frame, pose.state) == (1, "tracking")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"method": "magic"}, "fused"),
        ({"fov_deg": 0}, "field of view"),
        ({"fov_deg": float("nan")}, "field of view"),
        ({"heads": 0}, "1 to 32"),
        ({"heads": 10**9}, "1 to 32"),
        ({"heads": 2.5}, "1 to 32"),
        ({"heads": 2, "method": "klt"}, "one head"),
        ({"steadiness": 1.1}, "0 to 1"),
        ({"steadiness": float("nan")}, "0 to 1"),
        ({"camera": 0}, "headwise.Camera"),
        ({"camera": CAMERA, "fov_deg": 60}, "not both"),
    ],
)
def test_bad_options_are_refused(options, cause):
    with pytest.raises(headwise.InputError, match=cause):
        headwise.Tracker(**options)


def test_a_pose_is_immutable(frames):
    (pose,) = track_images(frames[:1])
    with pytest.raises(dataclasses.FrozenInstanceError):
        pose.yaw_deg = 0
    assert pose in {pose}


def test_a_missing_network_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("HEADWISE_MODELS", str(tmp_path))
    with pytest.raises(headwise.ModelError, match="face_landmark"):
        headwise.Tracker()


def test_the_library_is_silent_and_compiles_only_up_front_even_with_nowhere_to_cache(long_clip):
    script = (
        "import sys, headwise; from numba.core import event\n"
        "from headwise.imaging import yuv\n"
        "headwise.Tracker(), yuv.warm_up()  # only a video's planes need the second\n"
        "with event.install_recorder('numba:compile') as compiled:\n"
        "    assert all(pose.state == 'tracking' for pose in headwise.track(sys.argv[1]))\n"
        "assert not compiled.buffer, compiled.buffer[0][1].data"
    )
    # This locator serves only notebooks, so no cache folder is found: as in a read-only install.
    environment = os.environ | {"NUMBA_CACHE_LOCATOR_CLASSES": "IPythonCacheLocator"}
    command = [sys.executable, "-c", script, long_clip]
    result = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert (result.returncode, result.stdout, result.stderr) == (0, "", "")
