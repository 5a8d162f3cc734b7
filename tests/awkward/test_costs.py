"""Being ready for awkward footage costs the rest little. Counts stand in for time."""

from collections import Counter

import numpy as np
import pytest
from helpers import CAMERA, posed, track_images

from headwise.geometry import rigid
from headwise.head.detection import cuts
from headwise.head.detection.finder import FaceFinder
from headwise.head.detection.landmark_pose import LandmarkPoseEstimator
from headwise.synth.renderer import Renderer


@pytest.fixture
def count(monkeypatch):
    """Call it with a function's owner and name. `count.calls` then has the calls by name."""

    def count(owner, name):
        run = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a, **k: count.calls.update([name]) or run(*a, **k))

    count.calls = Counter()
    return count


@pytest.fixture(scope="module")
def pan(bust):
    """Six seconds across empty rooms."""
    wide = np.hstack([Renderer(bust, CAMERA, seed=seed).film(None) for seed in (1, 5, 4)])
    return [wide[:, 3 * k : 3 * k + CAMERA.width] for k in range(180)]


def test_few_frames_from_a_fixed_camera_need_a_thumbnail(renderer, count):
    count(cuts, "thumbnail")
    track_images(renderer.film(posed(20 * np.sin(k / 10))) for k in range(60))
    assert count.calls["thumbnail"] <= 6


def test_what_only_the_detector_takes_for_a_face_is_seldom_tried_every_way_up(
    pan, count, monkeypatch
):
    false = rigid.pose_from(np.eye(3), np.array([0.0, 0.0, 900.0]))
    monkeypatch.setattr(FaceFinder, "within", lambda *_, **__: [false])
    monkeypatch.setattr(LandmarkPoseEstimator, "observe", lambda *_: None)
    count(FaceFinder, "_right_way_up")
    track_images(pan)
    assert 6 <= count.calls["_right_way_up"] <= 3 + 2 * 6  # at the start, and then twice a second


def test_a_long_pan_is_searched_at_a_bounded_rate(pan, count):
    def images():
        yield from pan[:90]
        count(FaceFinder, "within")
        yield from pan[90:]

    track_images(images())
    assert count.calls["within"] <= 3 * 8
