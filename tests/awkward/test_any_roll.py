"""A camera that is mounted sideways or upside down, or a person who is lying down."""

import numpy as np
import pytest
from helpers import CAMERA, SHARED, error_deg, needs_shared, posed, track_images

import headwise
from headwise.synth.renderer import Renderer


@pytest.mark.parametrize("roll_deg", [60, 90, 135, 180, -120, -90])
@pytest.mark.parametrize("arrival", [0, 45])
def test_a_face_at_any_roll_is_found_within_a_second(renderer, roll_deg, arrival):
    truths = [posed(k / 3, 0, roll_deg, at=(40, 0, 750)) for k in range(36)]
    empty = [renderer.film(None)] * arrival
    poses = track_images([*empty, *map(renderer.film, truths)])[arrival:]
    assert {pose.state for pose in poses[30:]} == {"tracking"}
    rolls_deg = [pose.roll_deg for pose in poses if pose.state == "tracking"]
    assert max(abs((each - roll_deg + 180) % 360 - 180) for each in rolls_deg) < 8


def test_a_head_that_lies_down_while_hidden_is_found_again(renderer):
    truths = [*[posed()] * 5, *[None] * 5, *[posed(0, 0, 180)] * 31]
    assert error_deg(track_images(map(renderer.film, truths))[-1], truths[-1]) < 8


@needs_shared
@pytest.mark.parametrize(("name", "roll_deg"), [("upside-down", 180), ("sideways", 90)])
def test_real_faces_are_read_the_right_way_up(name, roll_deg):
    poses = list(headwise.track(SHARED / f"data/awkward/{name}.mp4", end_s=3))
    assert max(abs((pose.roll_deg - roll_deg + 180) % 360 - 180) for pose in poses) < 12


@pytest.mark.parametrize("roll_deg", [0, 90, 180, -90])
def test_a_face_at_any_roll_is_found_within_a_second_during_a_long_pan(bust, renderer, roll_deg):
    wide = np.hstack([Renderer(bust, CAMERA, seed=seed).film(None) for seed in (1, 5, 4)])
    images = [wide[:, 3 * k : 3 * k + CAMERA.width].copy() for k in range(131)]
    image, empty = renderer.film(posed(0, 0, roll_deg, at=(40, 0, 750))), renderer.film(None)
    person = (np.abs(image.astype(int) - empty) > 12).any(2)
    for each in images[100:]:
        each[person] = image[person]
    assert track_images(images)[-1].state == "tracking"
