"""`headwise body` and its API, on the evaluation clips and on a rendered person."""

import json
import shutil
from dataclasses import replace
from functools import cache

import numpy as np
import puppet
import pytest
from bodies import CLIPS, aligned_error_mm, gestures, joints_of, track_bodies, true_limbs
from bvh_files import FLIP, places, written
from helpers import SHARED, assert_refused, cli, needs_shared, read_rows, read_video, write_video
from numpy.testing import assert_allclose

import headwise
from headwise.body.model import skeleton
from headwise.formats.tables.skeletons import read_limbs
from headwise.networks.people import PoseNetwork
from headwise.scoring.bodies import arm_error_deg

RIG = CLIPS / "cameras.toml"
SCENES = ("signals", "traffic")


def error_mm(names, method="fused", **options):
    videos = [CLIPS / f"{name}.mp4" for name in names]
    joints = joints_of(headwise.track_body(videos, method, **options))
    assert np.ptp(np.linalg.norm(skeleton.bones(joints), axis=-1), axis=0).max() < 1e-6
    return aligned_error_mm(joints[:, 4:], true_limbs(names[0])[: len(joints)])


@cache
def images_of(name):
    return [image for _, image in read_video(CLIPS / f"{name}.mp4")[:120]]


@needs_shared
@pytest.mark.slow
def test_one_view_is_accurate_with_the_network_on_few_frames(monkeypatch, gate):
    calls, network = [], PoseNetwork.__call__
    monkeypatch.setattr(PoseNetwork, "__call__", lambda *a: calls.append(1) or network(*a))
    errors = [error_mm([f"{scene}-{view}"]) for scene in SCENES for view in ("front", "side")]
    gate("aligned_mm", np.mean(errors), at_most=35)
    gate("network_runs", len(calls), at_most=182)  # in 1200 frames


@needs_shared
@pytest.mark.slow
def test_two_views_are_better(gate):
    errors = [error_mm([f"{s}-front", f"{s}-side"], calibration=RIG) for s in SCENES]
    gate("aligned_mm", np.mean(errors), at_most=20)


@needs_shared
@pytest.mark.slow
def test_the_papers_tracker_needs_no_pose_network(monkeypatch, gate):
    monkeypatch.delattr(PoseNetwork, "__init__")
    errors = [error_mm([f"{scene}-front"], "shape") for scene in SCENES]
    gate("aligned_mm", np.mean(errors), at_most=45.5)


@needs_shared
@pytest.mark.slow
def test_the_less_ambiguous_view_is_chosen_and_given_in_the_first_cameras_axes(gate):
    videos = [CLIPS / f"traffic-{view}.mp4" for view in ("side", "front")]
    found = list(headwise.track_body(videos, "shape", calibration=RIG, end_s=3))
    misses = joints_of(found)[:, 4:] - true_limbs("traffic-side")[:90]
    figures = {
        "front_share": np.mean([each.view for each in found]),
        "absolute_mm": np.linalg.norm(misses, axis=2).mean(),
    }
    gate.table(figures, {"front_share": (0.92, 1), "absolute_mm": (0, 127)})


@needs_shared
def test_a_background_stands_in_for_the_segmentation_network(monkeypatch, gate):
    images = np.array(images_of("traffic-front")[:40])
    images[:, :, :100] = images[:, :, -100:] = 0
    grey = np.ptp(images, axis=3, keepdims=True) < 32
    images = np.where(grey & (images.min(3, keepdims=True) > 85), 150, images)
    empty = np.full_like(images[0], 150)
    empty[:, :100] = empty[:, -100:] = 0
    monkeypatch.delattr("headwise.networks.people.Segmenter.__call__")
    found = joints_of(track_bodies(images, "shape", backgrounds=[empty], samples=1000))
    gate("aligned_mm", aligned_error_mm(found[:, 4:], true_limbs("traffic-front")[:40]), at_most=46)


@needs_shared
def test_hips_and_hands_out_of_view_leave_the_shoulders_right_and_the_rest_plausible(gate):
    true, camera = (
        true_limbs("signals-front")[:120],
        headwise.Camera(640, 290, 554.3, 554.3, 319.5, 239.5),
    )
    found = joints_of(
        track_bodies([image[:290] for image in images_of("signals-front")], camera=camera)
    )
    misses_px = np.linalg.norm(camera.project(found[:, 4:]) - camera.project(true), axis=2)
    gate("shoulders_px", misses_px[:, [0, 4]].mean(), at_most=5.7)
    gate("aligned_mm", aligned_error_mm(found[:, 4:], true), at_most=44)


@needs_shared
def test_a_person_who_leaves_is_lost_and_found_again():
    images = images_of("signals-front")
    empty = np.hstack([images[0][:, :160]] * 4)
    states = [each.state for each in track_bodies([*images[:10], *[empty] * 20, *images[30:50]])]
    assert states[:10] + states[-10:] == ["tracking"] * 20
    assert set(states[13:30]) == {"lost"}


@needs_shared
def test_arms_that_never_show_hang_still():
    video = SHARED / "data/unlabelled/webcam-expressions.mp4"
    found = list(headwise.track_body(video, end_s=5))
    joints = joints_of(found)
    wrists = joints[:, skeleton.WRISTS] - joints[:, skeleton.SHOULDERS]
    assert wrists[..., 1].min() > 430
    assert wrists.std(0).max() < 30


@needs_shared
def test_things_are_not_taken_for_people_and_a_person_from_behind_is_found():
    folder = SHARED / "data/unlabelled"
    assert {each.state for each in headwise.track_body(folder / "no_face.mp4")} == {"lost"}
    states = [each.state for each in headwise.track_body(folder / "walk-in.mp4", end_s=12)]
    assert (set(states[:60]), set(states[80:])) == ({"lost"}, {"tracking"})


@needs_shared
def test_the_second_view_serves_while_the_first_shows_nobody(gate):
    views = [[0 * image, image] for image in images_of("signals-side")[:10]]
    found = joints_of(track_bodies(views, views=["front", "side"], calibration=RIG))[:, 4:]
    misses = found - true_limbs("signals-front")[:10]
    gate("absolute_mm", np.linalg.norm(misses, axis=2).mean(), at_most=57)


@needs_shared
def test_two_views_measure_a_child(tmp_path, gate):
    (tmp_path / "c.toml").write_text(RIG.read_text().replace("1.35, 1.8]", "0.8775, 1.17]"))
    views = [
        list(pair)
        for pair in zip(images_of("signals-front"), images_of("signals-side"), strict=True)
    ]
    found = joints_of(track_bodies(views[:60], views=["a", "b"], calibration=tmp_path / "c.toml"))
    misses = found[:, 4:] - 0.65 * true_limbs("signals-front")[:60]
    gate("absolute_mm", np.linalg.norm(misses, axis=2).mean(), at_most=30)


@needs_shared
def test_the_papers_tracker_takes_nothing_for_a_hand_in_grey_footage(gate):
    greys = [image[..., 1] for image in images_of("signals-front")[:20]]
    found = joints_of(track_bodies(greys, "shape"))[:, 4:]
    gate("aligned_mm", aligned_error_mm(found, true_limbs("signals-front")[:20]), at_most=32)


@needs_shared
def test_the_command_writes_every_format(tmp_path):
    outputs = [f"-o{tmp_path}/a.{ending}" for ending in ("csv", "jsonl", "bvh", "mp4")]
    result = cli("body", SHARED / "data/unlabelled/sign-eat.mkv", *outputs)
    assert result.returncode == 0, result.stderr
    rows, names = read_rows(tmp_path / "a.csv"), ["left_wrist", "right_elbow", "left_hip", "head"]
    assert list(rows[0])[:3] == ["frame", "time_s", "state"]
    assert all(0 <= float(row["ambiguity"]) <= 1 for row in rows)
    ours = np.array([[[row[f"{n}_{a}_mm"] for a in "xyz"] for n in names] for row in rows], float)
    theirs = list(places(tmp_path / "a.bvh", ["LeftHand", "RightForeArm", "LeftUpLeg", "Head"]))
    assert_allclose(np.array(theirs) * FLIP, ours, atol=1)
    last = json.loads((tmp_path / "a.jsonl").read_text().splitlines()[-1])
    assert last["head_z_mm"] == ours[-1, 3, 2]
    assert [image.shape for _, image in read_video(tmp_path / "a.mp4")] == [(480, 1000, 3)] * 47


@pytest.mark.parametrize("method", ["fused", "shape", "shape-pure"])
def test_an_empty_room_is_lost(renderer, tmp_path, method):
    result = cli(
        "body", write_video(tmp_path / "a.mp4", [renderer.film(None)] * 3), "--method", method
    )
    assert [line.split(",")[2:] for line in result.stdout.splitlines()[1:]] == [
        ["lost"] + [""] * 38
    ] * 3
    assert "No person" in result.stderr


@pytest.mark.parametrize("method", ["fused", "shape"])
def test_grey_and_blank_frames_of_any_size_do_no_lasting_harm(body_frames, method):
    blanks = [np.full(shape, 99, np.uint8) for shape in ((1, 1), (3, 900, 3))]
    found = track_bodies(
        [*body_frames[:8], body_frames[8][..., 1], *blanks, *body_frames[11:30]], method
    )
    assert {each.state for each in found[:9] + found[-5:]} == {"tracking"}
    assert np.isfinite(joints_of(each for each in found if each.joints_mm)).all()
    neck_px = puppet.CAMERA.project(np.array(found[-1].joints_mm["neck"]))
    assert_allclose(neck_px, puppet.CAMERA.project(puppet.signalling()[29, skeleton.NECK]), atol=12)


@pytest.mark.parametrize("method", ["fused", "shape"])
def test_a_head_that_fills_the_view_keeps_its_pose_whether_or_not_a_body_is_found(frames, method):
    found = track_bodies(frames[:8], method)
    assert {each.head.state for each in found} == {"tracking"}
    assert np.isfinite(joints_of(each for each in found if each.joints_mm)).all()


def test_a_face_with_no_shoulders_in_view_gets_an_upright_trunk(frames):
    camera = headwise.Camera.from_fov(*frames[0].shape[1::-1])
    head = track_bodies(frames[:1])[0].head
    bottom = round(head.v_px + 0.6 * head.height_px)
    cropped = replace(camera, height=bottom)
    joints = joints_of(track_bodies([image[:bottom] for image in frames[:10]], camera=cropped))
    down = skeleton.unit(joints[:, skeleton.PELVIS] - joints[:, skeleton.NECK])
    assert down[:, 1].min() > 0.98
    assert (cropped.project(joints[:, skeleton.NECK])[:, 1] > bottom).all()
    assert np.linalg.norm(joints[0, skeleton.HEAD] - head.position_mm) < 120


@needs_shared
def test_a_hand_that_comes_into_a_desk_view_raises_its_own_arm():
    joints = joints_of(headwise.track_body(SHARED / "data/desk/hands.mp4"))
    below_mm = (joints[:, skeleton.WRISTS] - joints[:, skeleton.SHOULDERS])[..., 1]
    assert below_mm[:30].min() > 400
    assert below_mm[70:84, 1].min() < 150
    assert below_mm[72:116, 1].max() < 200
    assert (below_mm[:, 0] < 400).mean() < 0.05  # the other arm never rises in the clip


@needs_shared
def test_a_real_persons_arms_point_the_right_way(gate):
    video = SHARED / "data/gestures/gesture22.mp4"
    true = np.array(list(read_limbs(video.with_suffix(".csv")).values()))
    gate("arm_deg", arm_error_deg(joints_of(headwise.track_body(video))[:, 4:], true), at_most=10)


def test_a_model_is_trained_from_bvh_and_used(clip, tmp_path):
    written(tmp_path / "a.bvh", gestures(200))
    assert cli("body", "train", tmp_path, "--takes=20", "-o", tmp_path / "m.npz").returncode == 0
    assert np.load(tmp_path / "m.npz")["centres"].shape == (7, 40)
    result = cli("body", clip, "--method=shape", "--model", tmp_path / "m.npz", "--samples=20")
    assert result.stdout.count("tracking") == 30


@needs_shared
@pytest.mark.slow
def test_a_model_is_trained_from_ones_own_footage(tmp_path, gate):
    result = cli("body", "train", CLIPS / "traffic-side.mp4", "-o", tmp_path / "m.npz")
    assert result.returncode == 0, result.stderr
    own = error_mm(["traffic-side"], "shape", model=tmp_path / "m.npz", end_s=4, samples=100)
    gate("aligned_mm", own, at_most=47)
    other = cli(
        "body", "train", CLIPS / "traffic-side.mp4", CLIPS / "signals-front.csv", cwd=tmp_path
    )
    assert_refused(other, "signals-front.csv miss the person")


def test_mistakes_are_named(clip, long_clip, tmp_path):
    lens = "size = [480, 360]\nmatrix = [[400, 0, 240], [0, 400, 180], [0, 0, 1]]\n"
    placed = f"{lens}rotation = [0, 0, 0]\ntranslation = [0, 0, 0]\n"
    for name, cameras in {"two": [placed] * 2, "three": [placed] * 3, "bare": [lens] * 2}.items():
        text = "".join(f"[cam_{k}]\n{camera}" for k, camera in enumerate(cameras))
        (tmp_path / f"{name}.toml").write_text(text)
    written(tmp_path / "short.bvh", gestures(9))
    for arguments, cause in (
        ([clip, clip], "need a calibration"),
        ([clip, long_clip, "--calibration=two.toml"], "unequal length"),
        ([clip, clip, "--calibration=three.toml"], "3 cameras, for 2 views"),
        ([clip, clip, "--calibration=bare.toml"], "rotation and translation"),
        ([clip, "--method=shape", "--samples=1000000"], "20000"),
        ([clip, "--smooth", "--vmc"], "would delay the packets"),
        (["train", "short.bvh"], "too little training data"),
        (["train", clip], "has no skeletons"),
    ):
        assert_refused(cli("body", *arguments, cwd=tmp_path), cause)
    assert len(list(tmp_path.iterdir())) == 4


@needs_shared
def test_views_in_the_wrong_order_are_noticed(tmp_path):
    videos = [
        shutil.copy(CLIPS / f"signals-{v}.mp4", tmp_path / f"{v[0]}.mp4") for v in ("side", "front")
    ]
    with pytest.raises(headwise.InputError, match="does not match the views"):
        list(headwise.track_body(videos, calibration=RIG))
    with pytest.warns(headwise.HeadwiseWarning, match="It was not used"):
        list(headwise.track_body(videos, calibration=RIG, end_s=0.2))
