"""`follow` finds a speaker who shows no face, and an empty room costs it little."""

import math
from collections import Counter

import cv2
import numpy as np
import puppet
import pytest
from helpers import SHARED, cli, needs_shared, read_rows, write_video

from headwise import Camera
from headwise.body.model.skeleton import HEAD
from headwise.follow.person.fallback import PersonFallback
from headwise.follow.person.settings import Settings
from headwise.head.detection.start import ManualStart
from headwise.head.estimate import Box, Scene
from headwise.imaging.picture import Picture
from headwise.networks import people
from headwise.pipeline.heads import HeadPipeline

FPS = 10
DISTANCE_MM = 2600
HEAD_PX = puppet.CAMERA.fy * 224 / DISTANCE_MM


def standing(x_mm=0.0, turn_deg=180.0, z_mm=DISTANCE_MM):
    """The puppet's joints. It faces away unless it is told otherwise."""
    turn = cv2.Rodrigues(np.radians([0.0, turn_deg, 0.0]))[0]
    return (puppet.signalling(2)[0] - puppet.NECK_MM) @ turn.T + (x_mm, -350, z_mm)


def follow(images, method="fused", **options):
    pipeline = HeadPipeline.from_options(method, extend=PersonFallback, **options)
    return [pipeline.process(Picture(image), k / FPS).poses[0] for k, image in enumerate(images)]


def on_head(pose, joints):
    place = puppet.CAMERA.project(joints[HEAD])
    radius_px = HEAD_PX / 2 * DISTANCE_MM / joints[HEAD, 2]
    return pose.state != "lost" and math.dist((pose.u_px, pose.v_px), place) < radius_px


@pytest.fixture(scope="module")
def room(bust):
    return puppet.film(bust, [None])[0]


@pytest.fixture(scope="module")
def back(bust):
    return puppet.film(bust, [standing()])[0]


@pytest.fixture(scope="module")
def pair(bust):
    """Two people from behind, 800 mm to the left and to the right."""
    left, right = puppet.film(bust, [standing(-800), standing(800)])
    return np.hstack([left[:, :320], right[:, 320:]])


@pytest.fixture
def runs(monkeypatch):
    """How often each of the two networks has run."""
    counts = Counter()

    def count(network, name):
        run = getattr(network, name)
        monkeypatch.setattr(network, name, lambda *a: counts.update([network]) or run(*a))

    count(people.PersonDetector, "everyone")
    count(people.PoseNetwork, "__call__")
    return counts


def test_somebody_who_crosses_with_their_back_turned_is_followed_and_let_go(bust, room):
    walk = [standing(x_mm) for x_mm in range(-1500, 1900, 100)]
    poses = follow([room] * 40 + puppet.film(bust, walk) + [room] * 15)
    assert {pose.state for pose in poses[:40] + poses[-10:]} == {"lost"}
    assert all(map(on_head, poses[40 + FPS : 68], walk[FPS:]))
    assert poses[55].state == "following"
    assert poses[55].height_px == pytest.approx(HEAD_PX, rel=0.3)


def test_somebody_who_stands_still_is_kept_at_little_cost(back, runs):
    poses = follow([back] * 20 * FPS)
    assert all(on_head(pose, standing()) for pose in poses)
    assert runs[people.PersonDetector] <= 15


def test_somebody_distant_who_never_moves_is_found(bust):
    joints = standing(-2500, z_mm=9000)
    assert on_head(follow(puppet.film(bust, [joints]) * 4 * FPS)[-1], joints)


def test_a_panning_camera_keeps_the_head(back):
    shifts = np.rint(150 * np.sin(np.arange(40) / 8)).astype(int)
    poses = follow([np.roll(back, shift, axis=1) for shift in shifts])
    offsets = np.array([pose.u_px for pose in poses]) - shifts - puppet.CAMERA.cx
    assert np.abs(offsets).max() < HEAD_PX / 2


def test_the_head_is_passed_to_the_body_and_back_without_a_jump(bust):
    motion = [standing(turn_deg=turn) for turn in [0, 0, *range(0, 360, 20), *[0] * 15]]
    poses = follow(puppet.film(bust, motion), "klt")  # which has no outline of its own
    assert [poses[k].state for k in (0, 11, -1)] == ["tracking", "following", "tracking"]
    assert all(map(on_head, poses, motion))
    assert np.abs(np.diff(np.log([pose.height_px for pose in poses]))).max() < 0.25


@pytest.mark.parametrize("x_mm", [-800, 800])
def test_of_two_people_the_one_whose_face_was_lost_is_taken(bust, pair, x_mm):
    facing, half = puppet.film(bust, [standing(x_mm, 0)])[0], np.sign(np.arange(640) - 319.5)
    before = np.where((half == np.sign(x_mm))[:, None], facing, pair)
    poses = follow([before] * 3 + [pair] * 2 * FPS, "klt")
    assert (poses[0].state, poses[-1].state) == ("tracking", "following")
    assert on_head(poses[-1], standing(x_mm))


@pytest.mark.parametrize("x_mm", [-800, 800])
@pytest.mark.parametrize("choice", ["region", "start"])
def test_the_user_chooses_between_two_backs(pair, room, x_mm, choice):
    u, v = puppet.CAMERA.project(standing(x_mm)[HEAD])
    region = Box(u - 30, v - 30, u + 30, v + 30) if choice == "region" else None
    start = ManualStart(np.array([u - 30, v - 30, 60, 60]), None, mirrored=False)
    fallback = PersonFallback(lambda _: [None], None if region else start)
    other = np.where((np.sign(np.arange(640) - 319.5) == np.sign(x_mm))[:, None], room, pair)
    found = [
        fallback(Scene(Picture(image), puppet.CAMERA, k / FPS, region=region))[0]
        for k, image in enumerate([other] * 2 * FPS + [pair] * FPS)
    ]
    assert not any(found[: 2 * FPS])
    assert math.dist(found[-1][:2], (u, v)) < HEAD_PX / 2


def test_no_outline_survives_a_cut(back, room):
    poses = follow([back] * FPS + [np.ascontiguousarray(room[::-1])] * 2)
    assert [pose.state for pose in poses[-3:]] == ["following", "lost", "lost"]


def test_a_still_room_is_searched_seldom(room, runs):
    noise = np.random.default_rng(0).normal(0, 4, (3, *room.shape))
    poses = follow([*(room + noise).clip(0, 255).astype(np.uint8)] * 20 * FPS)
    assert {pose.state for pose in poses} == {"lost"}
    assert runs.total() <= 35  # in a minute, of which 13 are the first sweep


def test_a_picture_that_never_rests_has_a_bounded_cost(room, runs):
    poses = follow(np.roll(room, 7 * k, axis=1) for k in range(30 * FPS))
    assert {pose.state for pose in poses} == {"lost"}
    assert runs.total() <= 1.2 * (Settings.burst + 30 * Settings.searches_per_s)


def test_a_face_costs_no_search(frames, runs):
    assert {pose.state for pose in follow(frames)} == {"tracking"}
    assert not runs


def test_a_change_of_size_a_tiny_picture_and_grey_are_borne(back):
    grey = cv2.cvtColor(back, cv2.COLOR_RGB2GRAY)
    poses = follow([back, back[:1, :3], back[:1, :3], back[::2, ::2], grey, grey])
    assert poses[3].u_px == pytest.approx(poses[0].u_px / 2, abs=HEAD_PX / 4)
    assert on_head(poses[-1], standing())


def test_a_distorting_lens_is_borne(back):
    fx, cx, cy = puppet.CAMERA.fx, puppet.CAMERA.cx, puppet.CAMERA.cy
    camera = Camera(640, 480, fx, fx, cx, cy, distortion=(-0.1, 0.0, 0.0, 0.0, 0.0))
    assert all(on_head(pose, standing()) for pose in follow([back] * FPS, camera=camera))


def test_the_command_follows_a_back(back, tmp_path):
    clip, table = write_video(tmp_path / "in.mp4", [back] * 5), tmp_path / "poses.csv"
    assert cli("follow", clip, "-o", table).returncode == 0
    assert {row["state"] for row in read_rows(table)} == {"following"}


def test_a_method_that_is_started_by_hand_runs_no_network(back, tmp_path, runs):
    clip = write_video(tmp_path / "in.mp4", [back] + [0 * back] * 9)
    options = "--method", "ellipse", "--start-box", "300,100,40,50"
    assert cli("follow", clip, "-o", tmp_path / "poses.csv", *options).returncode == 0
    assert not runs


# Model-labelled: the frames in which a head first shows, and in which the last of it has gone.
VISITS = [(60, 195), (227, 444), (502, 696), (745, 864), (921, 1194), (1234, 1354)]


@needs_shared
@pytest.mark.slow
def test_six_real_people_are_followed_within_a_second_of_entering(tmp_path):
    table = tmp_path / "poses.csv"
    assert cli("follow", SHARED / "data/unlabelled/walk-in.mp4", "-o", table).returncode == 0
    held = np.array([row["state"] != "lost" for row in read_rows(table)])
    for entrance, leaving in VISITS:
        assert held[entrance + FPS : leaving - 2].all()
        held[entrance : leaving + FPS] = False
    assert not held.any()
