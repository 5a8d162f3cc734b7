"""What webcams, virtual cameras and the people before them do to the picture."""

import cv2
import numpy as np
import pytest
from crowds import whom
from helpers import CAMERA, error_deg, posed, track_images

from headwise.synth.renderer import Renderer

TURNS = [posed(25 * np.sin(k / 12), 8 * np.sin(k / 17)) for k in range(70)]


@pytest.fixture(scope="module")
def turning(bust):
    return list(map(Renderer(bust, CAMERA, seed=1).film, TURNS))


def zoomed(image, factor):
    height, width = image.shape[:2]
    zoom = cv2.getRotationMatrix2D((width / 2, height / 2), 0, factor)
    return cv2.warpAffine(image, zoom, (width, height))


def worst_deg(poses, truths):
    assert {pose.state for pose in poses} == {"tracking"}
    return max(map(error_deg, poses, truths))


@pytest.mark.parametrize("arrival", [0, 45])
def test_a_face_that_fills_the_picture_is_found_within_a_second(renderer, arrival):
    near = [zoomed(renderer.film(posed(k / 4, at=(0, -20, 560))), 4.3) for k in range(34)]
    poses = track_images([renderer.film(None)] * arrival + near)[arrival:]
    assert {pose.state for pose in poses[30 if arrival else 0 :]} == {"tracking"}
    assert poses[-1].width_px > 0.6 * CAMERA.width  # the face, and not one of its eyes


@pytest.mark.parametrize(
    "shown",
    [[k // 4 * 4 for k in range(70)], [15 if 15 < k < 50 else k for k in range(70)]],
    ids=["repeated", "frozen"],
)
def test_a_camera_that_repeats_frames_is_tracked_through_each_jump(turning, shown):
    poses = track_images([turning[k] for k in shown], camera=CAMERA, steadiness=0)
    assert worst_deg(poses, [TURNS[k] for k in shown]) < 6


def test_the_resolution_may_change_in_mid_stream(turning):
    scales = [1] * 25 + [0.5] * 20 + [2] * 25
    images = [cv2.resize(i, None, fx=s, fy=s) for i, s in zip(turning, scales, strict=True)]
    assert worst_deg(track_images(images, steadiness=0), TURNS) < 6


def test_a_zoom_by_auto_framing_is_not_read_as_a_turn(turning):
    factors = np.interp(range(70), (20, 45), (1, 1.7))
    assert worst_deg(track_images(map(zoomed, turning, factors), steadiness=0), TURNS) < 6


def test_a_larger_face_printed_on_a_shirt_gives_way_to_its_wearer(bust, stranger):
    room, images, script = Renderer(bust, CAMERA, seed=1), [], []
    printed = posed(at=(0, 130, 700))
    shirt = Renderer(stranger, CAMERA, seed=5).film(printed)[175:]
    for k in range(50):
        script.append((posed(10 * np.sin(k / 9), at=(0, -200, 900)), printed))
        images.append(room.film(script[-1][0]))
        sway = np.array([[1, 0, 5 * np.sin(k / 10)], [0, 1, 0]])
        images[-1][175:, 110:370] = cv2.warpAffine(shirt, sway, shirt.shape[1::-1])[:, 110:370]
    (letters,) = whom(images, script)
    assert letters[0] + letters[30:] == "b" + "a" * 20, letters
