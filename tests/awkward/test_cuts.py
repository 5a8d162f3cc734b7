"""Edited video: what is a cut, and what becomes of the people on each side of it."""

import cv2
import numpy as np
import pytest
from crowds import film, whom
from helpers import CAMERA, SHARED, needs_shared, posed

import headwise
from headwise.head.detection.cuts import CutDetector
from headwise.head.estimate import Scene
from headwise.head.methods.fused.tracker import FusedTracker
from headwise.imaging.picture import Picture
from headwise.synth.renderer import Renderer


def scenes_of(images):
    return [Scene(Picture(image), CAMERA, k / 30) for k, image in enumerate(images)]


def cuts_in(images):
    detector = CutDetector()
    return [k for k, scene in enumerate(scenes_of(images)) if detector.update(scene)]


def lit(image, gain, offset=0):
    return (image * gain + offset).clip(0, 255).astype(np.uint8)


def shots(bust, stranger, pattern, length=20):
    """Each letter is a shot of one person in their own room, at a place of their own."""
    rooms = {"a": Renderer(bust, CAMERA, seed=1), "b": Renderer(stranger, CAMERA, seed=5)}
    places = {"a": (-90, 0, 600), "b": (80, 30, 800)}
    images, script = [], []
    for who in pattern:
        for k in range(length):
            truth = posed(25 * np.sin(k / 6), at=places[who])
            images.append(rooms[who].film(truth))
            script.append((truth, None) if who == "a" else (None, truth))
    return images, script


@pytest.mark.parametrize("seed", range(2, 8))
@pytest.mark.parametrize("bars", [0, 400])
def test_a_cut_is_noticed_in_its_own_frame(bust, renderer, seed, bars):
    other = Renderer(bust, CAMERA, seed=seed)
    images = [renderer.film(posed())] * 2 + [other.film(posed(30, at=(60, 0, 900)))] * 2
    assert cuts_in([np.pad(image, ((0, 0), (bars, bars), (0, 0))) for image in images]) == [2]


def test_a_flash_a_lamp_and_a_fast_pan_are_no_cuts(bust, renderer):
    image, ramp = renderer.film(posed()), np.linspace(0.5, 1.2, CAMERA.width)[:, None]
    assert cuts_in([image, lit(image, 1.4), image, lit(image, 0, 255), image]) == []
    assert cuts_in([lit(image, 0.02), lit(image, 0.15), lit(image, ramp), image]) == []
    wide = cv2.blur(np.hstack([image, Renderer(bust, CAMERA, seed=4).film(None)]), (50, 1))
    assert cuts_in([wide[:, left : left + 480] for left in range(0, 480, 96)]) == []


def test_a_flash_does_not_restart_the_head(renderer):
    images = [renderer.film(posed(k)) for k in range(12)]
    images[6] = lit(images[6], 1.5, 30)
    tracker = FusedTracker()
    found = [tracker(scene)[0] for scene in scenes_of(images)]
    assert all(each.continues for each in found[1:])


def test_each_shot_is_tracked_from_its_first_frame(bust, stranger):
    images, script = shots(bust, stranger, "abab")
    assert whom(images, script) == [("a" * 20 + "b" * 20) * 2]


def test_people_keep_their_numbers_across_shots_and_no_outline_survives(bust, stranger):
    images, script = shots(bust, stranger, "abab")
    assert whom(images, script, 2) == [("a" * 20 + "l" * 20) * 2, ("l" * 20 + "b" * 20) * 2]


def test_people_keep_their_learned_heads_though_they_share_one_number(bust, stranger):
    tracker, maps = FusedTracker(), []
    for scene in scenes_of(shots(bust, stranger, "abab")[0]):
        tracker(scene)
        maps.append(tracker.tracks[0].pose_tracker.keyframes)
    assert maps[19] is maps[40] is not maps[39] is maps[60]


def test_a_jump_cut_before_one_backdrop_is_followed_at_once(renderer, stranger):
    left, right = ((-170, 0, 700), (180, 0, 760))
    script = [(posed(k, at=left), None) for k in range(20)] + [(None, posed(at=right))] * 6
    (letters,) = whom(film(renderer, stranger, script), script)
    assert letters[23:] == "bbb", letters


@needs_shared
@pytest.mark.parametrize("name", ["cut-a", "cut-b"])
def test_a_cut_in_real_footage_gives_what_starting_there_gives(name):
    clip = SHARED / f"data/awkward/{name}.mp4"
    through = list(headwise.track(clip, end_s=3))[45:]
    afresh = list(headwise.track(clip, start_s=1.5, end_s=3))
    assert {pose.state for pose in through} == {"tracking"}
    assert max(abs(a.yaw_deg - b.yaw_deg) for a, b in zip(through, afresh, strict=True)) < 2


def test_a_damaged_frame_does_not_cost_a_head_in_profile(bust, renderer):
    truths = [posed(min(3 * k, 80)) for k in range(40)]
    images = list(map(renderer.film, truths))
    images[33] = Renderer(bust, CAMERA, seed=5).film(None)
    (letters,) = whom(images, [(truth,) for truth in truths])
    assert letters == "a" * 33 + "l" + "a" * 6


def test_a_jump_cut_before_a_plain_backdrop_is_followed_at_once(renderer, stranger):
    def on_grey(image, left):
        plain = np.full_like(image, 150)
        plain[120:250, left : left + 110] = image[120:250, left : left + 110]
        return plain

    script = [(posed(k, at=(-200, 0, 760)), None) for k in range(20)]
    script += [(None, posed(at=(200, 0, 760)))] * 6
    images = list(map(on_grey, film(renderer, stranger, script), [75] * 20 + [295] * 6))
    (letters,) = whom(images, script)
    assert letters[20:] == "b" * 6, letters
