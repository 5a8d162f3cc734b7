"""Dissolves, wipes and fades end a shot as a cut does. A camera's move does not."""

import itertools

import av
import cv2
import numpy as np
import pytest
from crowds import whom
from helpers import CAMERA, SHARED, needs_shared, posed

import headwise
from headwise.head.detection.transitions import TransitionDetector
from headwise.imaging.picture import Picture
from headwise.imaging.thumbnail import thumbnail
from headwise.synth.renderer import Renderer


def dissolve(old, new, share):
    return cv2.addWeighted(old, 1 - share, new, share, 0)


def wipe(old, new, share):
    edge = round(share * old.shape[1])
    return np.hstack([new[:, :edge], old[:, edge:]])


def fade(old, new, share):
    return cv2.convertScaleAbs(old if share < 0.5 else new, alpha=abs(1 - 2 * share))


def edited(old, new, effect, start, length):
    shares = ((np.arange(len(old)) - start) / length).clip(0, 1)
    return [effect(*each) for each in zip(old, new, shares.tolist(), strict=True)]


def transitions_in(images):
    detector, cells = TransitionDetector(), [thumbnail(Picture(image)) for image in images]
    return [k for k, each in enumerate(cells) if detector.update(each, k / 30)]


@pytest.fixture(scope="module")
def rooms(bust):
    return [Renderer(bust, CAMERA, seed=seed).film(None) for seed in (1, 5, 4)]


@pytest.mark.parametrize("effect", [dissolve, wipe])
@pytest.mark.parametrize("length", [8, 20, 50])
def test_a_transition_is_noticed_once_as_it_ends(rooms, effect, length):
    (frame,) = transitions_in(edited(rooms[:1] * 90, rooms[1:2] * 90, effect, 20, length))
    assert 20 + 0.8 * length <= frame <= 20 + length + 6


@pytest.mark.parametrize("speed_px", [3, 10, 30])
def test_a_pan_is_no_transition(rooms, speed_px):
    wide = np.hstack(rooms)
    lefts = [0] * 5 + list(range(0, 2 * CAMERA.width, speed_px))
    assert transitions_in([wide[:, left : left + CAMERA.width] for left in lefts]) == []


def test_a_dimmer_is_no_transition(rooms):
    gains = np.interp(range(70), (10, 30, 40, 60), (1, 0.05, 0.05, 1))
    assert transitions_in([cv2.convertScaleAbs(rooms[0], alpha=gain) for gain in gains]) == []


@pytest.mark.parametrize("effect", [dissolve, wipe, fade])
def test_people_keep_their_numbers_though_one_takes_the_others_place(bust, stranger, effect):
    script = [
        (posed(12 * np.sin(k / 8), at=(-15, 0, 700)), posed(-9 * np.sin(k / 7), at=(30, 35, 580)))
        for k in range(105)
    ]
    renderers = Renderer(bust, CAMERA, seed=1), Renderer(stranger, CAMERA, seed=5)
    a, b = ([renderers[who].film(truths[who]) for truths in script] for who in (0, 1))
    images = edited(edited(a, b, effect, 20, 20), a, effect, 70, 20)
    first, second = whom(images, script, 2)
    assert first[48:70] + second[48:70] == "l" * 22 + "b" * 22, (first, second)
    assert first[98:] + second[98:] == "a" * 7 + "l" * 7, (first, second)


@pytest.mark.parametrize("length", [1, 15])
def test_a_new_virtual_background_does_not_disturb_the_head(bust, length):
    truths = [posed(min(3 * k, 60)) for k in range(55)]
    old, new = (list(map(Renderer(bust, CAMERA, seed=seed).film, truths)) for seed in (1, 5))
    images = edited(old, new, dissolve, 25, length)
    assert whom(images, [(truth,) for truth in truths], 2) == ["a" * 55, "l" * 55]


def footage(name, count):
    with av.open(SHARED / "data/unlabelled" / name) as container:
        frames = itertools.islice(container.decode(video=0), count)
        images = [frame.to_ndarray(format="rgb24") for frame in frames]
    return [cv2.resize(image[:, -image.shape[0] * 4 // 3 :], (640, 480)) for image in images]


@needs_shared
@pytest.mark.parametrize("effect", [dissolve, wipe, fade])
def test_no_outline_stays_on_a_real_close_up_that_follows_a_wider_shot(effect):
    wider, close_up = footage("webcam-expressions.mp4", 60), footage("actor.mp4", 60)
    tracker, images = headwise.Tracker(), edited(wider, close_up, effect, 15, 24)
    poses = [tracker.update(image, k / 30) for k, image in enumerate(images)]
    assert {pose.state for pose in poses[46:]} == {"tracking"}
    afresh = headwise.Tracker().update(images[-1], 0)
    assert abs(poses[-1].yaw_deg - afresh.yaw_deg) < 6
    assert poses[-1].width_px == pytest.approx(afresh.width_px, rel=0.15)
