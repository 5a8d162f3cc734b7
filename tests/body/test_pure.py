"""The paper's tracker as published."""

import cv2
import numpy as np
import pytest
from bodies import CLIPS, aligned_error_mm, joints_of, track_bodies, true_limbs
from helpers import needs_shared
from numpy.testing import assert_allclose

import headwise
from headwise.body.methods.shape import pure
from headwise.body.model import hybrid


def test_k_means_finds_the_regions_and_leaves_an_empty_one():
    points = np.array([(0, 0), (20, 0), (300, 400), (320, 400)], float)
    start = np.array([(50, 50), (250, 500), (-900, 500)], float)
    assert_allclose(pure.k_means(points, start), [(10, 0), (310, 400), (-900, 500)])
    assert_allclose(pure.k_means(points[:0], start), start)


@pytest.mark.parametrize("apart_mm", [0, 30, -50])
def test_the_outline_is_scored_by_its_distance_to_the_greatest_gradient(apart_mm):
    rows, columns = np.mgrid[: hybrid.HEIGHT, : hybrid.WIDTH]
    radii = np.hypot(columns - hybrid.HEAD_PX[0], rows - hybrid.HEAD_PX[1]) * hybrid.PIXEL_MM
    gradients = cv2.exp(-np.square((radii - 400) / 20)).astype(np.float32)
    angles = np.linspace(0, 2 * np.pi, hybrid.POINTS, endpoint=False)
    outline = (400 + apart_mm) * np.c_[np.cos(angles), np.sin(angles)].reshape(1, -1)
    assert pure.gradient_distances(outline, gradients, 8) == pytest.approx([abs(apart_mm)], abs=4)


def test_grey_and_blank_frames_do_no_harm(body_frames):
    images = [*body_frames[:3], body_frames[3][..., 1], np.full((1, 1), 99, np.uint8)]
    found = track_bodies(images, "shape-pure", samples=20)
    assert np.isfinite(joints_of(found[:4])).all()


@needs_shared
def test_views_are_chosen_with_no_calibration_and_no_network_for_the_body(monkeypatch, gate):
    for network in ("PoseNetwork", "Segmenter"):
        monkeypatch.delattr(f"headwise.networks.people.{network}.__call__")
    videos = [CLIPS / f"signals-{view}.mp4" for view in ("side", "front")]
    found = list(headwise.track_body(videos, "shape-pure", end_s=2))
    assert {each.view for each in found} == {0, 1}
    error_mm = aligned_error_mm(joints_of(found)[:, 4:], true_limbs("signals-side")[:60])
    gate("aligned_mm", error_mm, at_most=42)
