"""Birchfield's tracker: the cases of his Figure 3, and the weaknesses that he names."""

import cv2
import ellipse_scenes as scenes
import numpy as np
import pytest
from ellipse_scenes import FAR, STEPS, centre
from helpers import CAMERA, assert_refused, cli, posed, read_rows, read_video, track_images

import headwise
from headwise.head.methods.ellipse import crop, pure, search
from headwise.synth.renderer import Renderer

both = pytest.mark.parametrize("method", ["ellipse", "ellipse-pure"])


@pytest.fixture
def renderer(oval_bust):
    return Renderer(oval_bust, CAMERA, seed=1)


def misses(poses, centres):
    """Distances from the true centres, in widths of the ellipse."""
    assert {pose.state for pose in poses} == {"following"}
    found = np.array([(pose.u_px, pose.v_px, pose.width_px) for pose in poses])
    return np.linalg.norm(found[:, :2] - centres, axis=1) / found[:, 2]


def follow(footage, method):
    poses = footage.track(method)
    return poses, misses(poses, footage.centres)


def test_the_pure_scores_are_eq_1():
    gradients = np.random.default_rng(0).uniform(0, 60, (51, 51)).astype(np.float32)
    x, y = pure.perimeter(25).T
    assert np.hypot(x / 12.5, y / 15) == pytest.approx(1, abs=0.06)
    assert 75 < len(x) < 100  # an unbroken line
    expected = gradients[y + 25 - 8, x + 25 + 5].clip(max=pure.CLIP).mean()
    assert pure.scores(gradients, (24, 25))[1, 0, 13] == pytest.approx(expected, rel=1e-5)


def test_the_pure_form_neither_lets_go_nor_starts_again(renderer):
    footage = scenes.return_elsewhere(renderer)
    assert misses(footage.track("ellipse-pure")[-1:], footage.centres[-1]) > 1


def test_the_scores_are_sums_along_the_normals():
    grey = np.random.default_rng(0).uniform(0, 60, (crop.SIDE,) * 2).astype(np.float32)
    luma = np.array([1, 0, 0], np.float32)
    scores = search.outline_scores(np.tile(grey.ravel(), (3, 1)), luma, 15.0)
    angles, (gy, gx) = np.linspace(0, 2 * np.pi, 64, endpoint=False), np.gradient(grey)
    x, y = (12.5 * np.cos(angles)).round() + 28 + 5, (15 * np.sin(angles)).round() + 28 - 8
    gradients = np.c_[gx[y.astype(int), x.astype(int)], gy[y.astype(int), x.astype(int)]]
    gradients /= np.maximum(np.linalg.norm(gradients, axis=1, keepdims=True), 15)
    normals = np.c_[np.cos(angles) / 12.5, np.sin(angles) / 15]
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    terms = (gradients * normals).sum(1) ** 2
    assert scores[2, 0, 13] == pytest.approx(terms.mean(), rel=1e-4)


def test_the_colour_score_is_the_area_inside():
    scores = search.inside_scores(np.ones(crop.SIDE**2, np.float32))[:, :, : search.SPAN]
    np.testing.assert_allclose(scores.mean((1, 2)), (search.WIDTHS / 24) ** 2, rtol=0.01)


@both
def test_the_result_is_a_box_and_a_position_without_rotation(renderer, method):
    truth = posed(at=(80, -30, 900))
    pose = follow(scenes.filmed(renderer, [truth] * 10), method)[0][-1]
    assert pose.height_px == pytest.approx(1.2 * pose.width_px)
    assert pose.position_mm == pytest.approx(truth[:, 3], rel=0.2, abs=20)
    assert (pose.yaw_deg, pose.quat_xyzw, pose.rotation) == (None, None, None)
    assert 0.5 < pose.confidence <= 1


@both
def test_a_full_turn(renderer, method, gate):
    missed = follow(scenes.full_turn(renderer), method)[1]
    gate("worst_widths", missed.max(), at_most={"ellipse": 0.13, "ellipse-pure": 0.19}[method])


@both
def test_tilt(renderer, method, gate):
    missed = follow(scenes.tilt(renderer), method)[1]
    gate("worst_widths", missed.max(), at_most={"ellipse": 0.105, "ellipse-pure": 0.4}[method])


def test_scaling(renderer, gate):
    poses, missed = follow(scenes.approach(renderer), "ellipse")
    gate("worst_widths", missed.max(), at_most=0.08)
    assert poses[-1].width_px / poses[4].width_px == pytest.approx(1.8, rel=0.15)


@both
def test_an_arm_passes(renderer, method, gate):
    missed = follow(scenes.passing_arm(renderer), method)[1]
    gate("worst_widths", missed.max(), at_most={"ellipse": 0.16, "ellipse-pure": 0.38}[method])


@both
def test_a_camera_that_pans_faster_than_the_search_reaches(renderer, method, gate):
    missed = follow(scenes.fast_pan(renderer), method)[1]
    gate("worst_widths", missed.max(), at_most={"ellipse": 0.07, "ellipse-pure": 0.075}[method])


def test_reacquisition_elsewhere_with_no_network(renderer):
    u, v = CAMERA.project(FAR)
    there = posed(170, at=(250, 40, 900))
    truths = [posed(360 * s, at=FAR) for s in STEPS] + [None] * 20 + [there] * 25
    box = (u - 32, v - 25, 64, 80)
    poses = track_images(map(renderer.film, truths), method="ellipse", start_box=box)
    assert {pose.state for pose in poses[40:60]} == {"lost"}
    assert misses(poses[-1:], centre(there)) < 0.3


def test_a_head_that_walks_out_is_lost(renderer):
    truths = [posed(at=(300 + 12 * k, 0, 900)) for k in range(60)]
    poses = track_images(map(renderer.film, truths), method="ellipse")
    assert poses[10].state == "following"
    assert {pose.state for pose in poses[-15:]} == {"lost"}


def test_colours_hold_a_bald_head_in_clutter_where_gradients_fail():
    footage = scenes.bald_in_clutter(seed=1)
    assert follow(footage, "ellipse")[1].max() < 0.15
    assert abs(footage.track("ellipse-pure")[-1].u_px - footage.centres[-1][0]) > 26


def test_edges_inside_the_head_shrink_only_the_papers_ellipse():
    y, x = np.mgrid[-120:120, -160:160]
    radii = np.hypot(x / 50, y / 60)
    shade = np.minimum(1.6 * radii - 0.6 * radii**2, 1)  # steeper towards the middle
    image = np.where(radii[..., None] < 1, shade[..., None] * (200, 140, 115), 155).astype(np.uint8)
    ours, papers = (
        track_images([image] * 40, method=method, start_box=(112, 80, 96, 112))[-1].width_px
        for method in ("ellipse", "ellipse-pure")
    )
    assert ours == pytest.approx(100, rel=0.15)
    assert papers < 60


def test_resolution_channel_order_and_exposure_change_nothing(frames):
    def places(images, scale=1, **options):
        poses = track_images(images, method="ellipse", **options)
        return np.array([(pose.u_px, pose.v_px) for pose in poses], float) / scale

    plain = places(frames)
    large = (cv2.resize(frame, None, fx=4, fy=4) for frame in frames)
    dimmed = (frame // (1 + 3 * (k > 10)) for k, frame in enumerate(frames))
    swapped = (frame[..., ::-1] for frame in frames)
    for other in (places(large, 4), places(dimmed), places(swapped, bgr=True)):
        assert np.abs(other - plain).mean() < 3


@both
@pytest.mark.parametrize("shape", [(360, 480, 3), (360, 480), (1, 1), (3, 900, 3)])
def test_blank_frames_are_lost(frames, method, shape):
    poses = track_images([frames[0], *np.full((3, *shape), 80, np.uint8)], method=method)
    assert [pose.state for pose in poses] == ["following", "lost", "lost", "lost"]


def test_the_files_show_the_ellipse(clip, tmp_path):
    table, movie = tmp_path / "a.csv", tmp_path / "a.mp4"
    assert cli("track", clip, "--method=ellipse", "-o", table, "-o", movie).returncode == 0
    row, drawn, plain = read_rows(table)[0], read_video(movie)[0][1], read_video(clip)[0][1]
    assert (row["state"], row["yaw_deg"], row["qw"]) == ("following", "", "")
    x, y = round(float(row["u_px"]) + float(row["width_px"]) / 2), round(float(row["v_px"]))
    assert cv2.absdiff(drawn, plain)[y, x - 1 : x + 2].max() > 40
    assert cli("plot", table).returncode == 0
    assert [pose.state for pose in headwise.track(clip, "ellipse")] == ["following"] * 30


def test_an_animated_head_is_refused_before_the_run(clip, tmp_path):
    assert_refused(cli("track", clip, "--method=ellipse", "-o", tmp_path / "a.glb"), "no head")
    assert not list(tmp_path.iterdir())


def test_a_face_overrules_an_outline_that_was_found_by_its_colours(renderer):
    here, there = renderer.film(posed(at=(-250, 0, 900))), renderer.film(posed(at=(250, 0, 900)))
    decoy = cv2.GaussianBlur(here, (0, 0), 1)[::-1]  # head-like, but no upright face
    both_seen = np.hstack([decoy[:, :240], there[:, 240:]])
    poses = track_images(
        [here] * 5 + [renderer.film(None)] * 5 + [decoy] * 15 + [both_seen] * 40, method="ellipse"
    )
    assert poses[24].u_px < 240 < poses[-1].u_px
