"""A poster, a photograph or a paused screen never keeps the track from a living face."""

import cv2
import numpy as np
import pytest
from crowds import film, whom
from helpers import CAMERA, SHARED, needs_shared, posed

import headwise
from headwise.networks.runtime import Network

POSTER = posed(at=(170, -20, 620))  # nearer than the person, so that it is found first


def lively(k, size_deg=10):
    return posed(size_deg * np.sin(k / 9), size_deg / 2 * np.sin(k / 13), at=(-190, 10, 760))


@pytest.mark.parametrize("arrival", [0, 45])
def test_a_person_takes_the_track_from_a_poster(renderer, stranger, arrival):
    script = [(lively(k) if k >= arrival else None, POSTER) for k in range(arrival + 40)]
    (letters,) = whom(film(renderer, stranger, script), script)
    assert letters[0] == "b"
    assert set(letters[arrival + (15 if arrival else 24) :]) == {"a"}, letters


def test_the_track_waits_for_a_person_who_is_away_and_does_not_go_to_a_poster(renderer, stranger):
    script = [(None if 40 <= k < 110 else lively(k), POSTER) for k in range(130)]
    (letters,) = whom(film(renderer, stranger, script), script)
    assert "b" not in letters[30:], letters
    assert set(letters[120:]) == {"a"}, letters


def test_a_poster_that_a_shaking_camera_films_is_still_a_picture(renderer, stranger):
    script = [(lively(k) if k >= 45 else None, POSTER) for k in range(75)]
    shifts = [np.c_[np.eye(2), (5 * np.sin(k / 5), 3 * np.sin(k / 7))] for k in range(75)]
    images = [
        cv2.warpAffine(image, shift, (CAMERA.width, CAMERA.height), borderMode=cv2.BORDER_REFLECT)
        for image, shift in zip(film(renderer, stranger, script), shifts, strict=True)
    ]
    (letters,) = whom(images, script)
    assert letters[44] + letters[-5:] == "baaaaa", letters


def test_a_paused_screen_gives_way(renderer, stranger):
    screen = [posed(20 * np.sin(min(k, 6) / 3), at=(170, -20, 620)) for k in range(80)]
    script = [(lively(3 * k) if k >= 66 else None, shown) for k, shown in enumerate(screen)]
    (letters,) = whom(film(renderer, stranger, script), script, fps=5)
    assert letters[65] + letters[-8:] == "b" + "a" * 8, letters


def test_a_person_who_hardly_moves_is_not_dropped_for_a_lively_one(renderer, stranger):
    def other(k):
        return posed(20 * np.sin(k / 6), at=(170, -20, 620)) if k > 20 else None

    script = [(lively(k, 0.5), other(k)) for k in range(70)]
    assert whom(film(renderer, stranger, script), script) == ["a" * 70]


def test_a_lone_photograph_is_tracked_and_costs_no_search(renderer, monkeypatch):
    sizes, run = [], Network.__call__
    monkeypatch.setattr(Network, "__call__", lambda n, x: sizes.append(n) or run(n, x))
    script = [(posed(), None)] * 90
    assert whom(film(renderer, None, script), script) == ["a" * 90]
    assert len(sizes) <= 7  # three to start, and then the slow checks


def test_someone_who_returns_gets_their_number_back_from_whoever_had_it(renderer, stranger):
    def other(k):
        return posed(15 * np.sin(k / 5), at=(170, -20, 700)) if k > 25 else None

    script = [(None if 25 <= k < 100 else lively(k), other(k)) for k in range(125)]
    (letters,) = whom(film(renderer, stranger, script), script)
    assert letters[99] + letters[115:] == "b" + "a" * 10, letters


@needs_shared
def test_a_real_photograph_in_the_room_does_not_keep_the_track():
    poses = list(headwise.track(SHARED / "data/awkward/poster.mp4"))
    assert all(pose.state == "tracking" and pose.u_px > 250 for pose in poses[135:])
