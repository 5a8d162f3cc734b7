"""The parts of the fused tracker, each against truth or a numerical check."""

from copy import deepcopy
from dataclasses import replace

import cv2
import numpy as np
import pytest
from helpers import CAMERA, posed
from numpy.testing import assert_allclose

from headwise.geometry import focal, rigid
from headwise.head.detection.finder import FaceFinder
from headwise.head.detection.landmark_pose import FaceObservation
from headwise.head.estimate import Estimate, Scene
from headwise.head.methods.fused.alignment.aligner import Aligner
from headwise.head.methods.fused.easing import Easing
from headwise.head.methods.fused.keyframes import factor
from headwise.head.methods.fused.keyframes.map import Correction, KeyframeMap
from headwise.head.methods.fused.keyframes.normal_equations import PoseMeasurement
from headwise.head.methods.fused.keyframes.selection import best_two
from headwise.head.methods.fused.patches import patch_set
from headwise.head.methods.fused.patches.common_error import common_rotation_sigma
from headwise.head.methods.fused.patches.residuals import HEIGHT, RESIDUALS, SIGMA, measure
from headwise.head.methods.fused.patches.surfels import surfels_of
from headwise.head.methods.fused.settings import Settings
from headwise.head.methods.fused.tracker import FusedTracker
from headwise.head.methods.fused.tracks.own_camera import OwnCamera
from headwise.head.methods.fused.tracks.track import HeadTrack, TrackState
from headwise.head.methods.fused.verification.gate import Outcome, judge
from headwise.head.model.mesh import mean_head
from headwise.head.model.shapes import EXPRESSIONS, MAIN_EXPRESSIONS, blended, shapes
from headwise.imaging.picture import Picture
from headwise.imaging.viewport import intrinsics_of
from headwise.synth.renderer import Renderer

SETTINGS = Settings()
AT_REST = np.zeros(EXPRESSIONS)
EXACT = PoseMeasurement(np.zeros(6), np.diag(np.repeat([1e-8, 1e-4], 3)))


def scene_of(renderer, pose, time_s=0.0):
    return Scene(Picture(renderer.film(pose)), CAMERA, time_s)


def reprojected(pixel, intrinsics, surfel, keyframe_T_head, camera_T_head, height, scale, *weights):
    """Where a patch's centre and two neighbouring samples appear, by plain ray casting."""
    fx, fy, cx, cy = intrinsics
    keyframe_T_head = focal.rescaled_pose(keyframe_T_head, scale)
    eye = -keyframe_T_head[:, :3].T @ keyframe_T_head[:, 3]
    pixels = pixel + np.array([[0, 0], [1e-4, 0], [0, 1e-4]])
    rays = np.c_[(pixels - (cx, cy)) / (fx, fy) / np.exp(scale), np.ones(3)]
    rays = rays @ keyframe_T_head[:, :3]
    depth = ((surfel["point"] - eye) @ surfel["normal"] + height) / (rays @ surfel["normal"])
    points = eye + depth[:, None] * rays + weights @ surfel["expression"]
    points = rigid.transform(focal.rescaled_pose(camera_T_head, scale), points)
    return np.exp(scale) * points[:, :2] / points[:, 2:]


@pytest.mark.parametrize("roll_deg", [0, 179.9])
def test_the_patch_jacobians_match_numerical_ones(renderer, roll_deg):
    then = posed(10, -5, roll_deg, at=(-30, 20, 560))
    now = posed(22, 3, roll_deg + 6, at=(40, -10, 600))
    aligner, surfels = Aligner(SETTINGS), surfels_of(renderer.bust.head)
    (patches,), (found,) = np.zeros(1, patch_set.PATCH_SET), np.zeros(1, RESIDUALS)
    image, viewport = aligner.pyramid.images[0], aligner.pyramid.viewports[0]
    aligner.sample(scene_of(renderer, then), then)
    patch_set.extract(image, viewport, 0, surfels, then, SETTINGS.patches, patches)
    aligner.sample(scene_of(renderer, now), now)
    settings, flat = (SETTINGS.patches, SETTINGS.residuals), np.zeros((2, len(surfels)))
    measure(image, viewport, now, patches, then, AT_REST, surfels, flat, 1.0, *settings, found)
    matched = np.flatnonzero(found["similarity"] > 0)
    assert len(matched) > 80
    for k in matched:
        intrinsics, columns = intrinsics_of(patches["viewport"]), []
        patch = patches["pixel"][:, k], intrinsics, surfels[patches["surfel"][k]]
        before = reprojected(*patch, then, now, 0.0, 0.0, *AT_REST)
        for nudge in 1e-6 * np.eye(14 + EXPRESSIONS):
            poses = rigid.moved(then, nudge[6:12].copy()), rigid.moved(now, nudge[:6].copy())
            columns.append((reprojected(*patch, *poses, *nudge[12:]) - before)[0] / 1e-6)
        numerical = np.linalg.solve((before[1:] - before[0]).T / 1e-4, np.transpose(columns))
        by_pose, by_expression = np.hsplit(found["shift_D_state"][..., k], [6])
        by_keyframe, centre = found["shift_D_keyframe"][..., k], tuple(found["centre"][:, k])
        in_now, in_then = (
            factor.point_D_focal(pose, focal.rotation_D_scale(pose), centre) for pose in (now, then)
        )
        by_focal = by_pose[:, 3:] @ in_now + by_keyframe[:, 3:] @ in_then
        by_height = found["shift_D_height"][:, k]
        analytic = np.c_[by_pose, by_keyframe, by_height, by_focal, by_expression]
        # The two differ by the whitening, an upper triangle.
        whitening = analytic @ np.linalg.pinv(numerical)
        assert_allclose(
            analytic, whitening @ numerical, atol=2e-3 * np.abs(analytic[:, 3:6]).max(), rtol=1e-3
        )
        assert abs(whitening[1, 0]) < 1e-3 * whitening[1, 1]
        assert whitening[0, 0] > 0


def aligned(aligner, scene, keyframes, start):
    aligner.sample(scene, start)
    return aligner.align(keyframes, start)


def map_along(renderer, head, path, settings=SETTINGS):
    """Fix the first pose of a path, then follow it by patches alone, with a keyframe a frame."""
    keyframes, aligner, pose = KeyframeMap(head, settings), Aligner(settings), path[0]
    aligner.sample(scene_of(renderer, pose), pose)
    keyframes.insert(aligner.pyramid, pose, AT_REST, EXACT, 0.0)
    for truth in path[1:]:
        pose, expression, *_ = aligned(aligner, scene_of(renderer, truth), keyframes, pose)
        pose = rigid.moved(
            pose, keyframes.insert(aligner.pyramid, pose, expression, None, 0.0).step
        )
        while keyframes.refinements_due:
            nearest = best_two(
                keyframes.store.poses, keyframes.usage, pose, 0.0, Settings().selection
            )
            pose = rigid.moved(pose, keyframes.refine(int(nearest[0][0])).step)
    return keyframes, aligner, pose


def test_alignment_converges_from_a_poor_start(renderer):
    keyframes, aligner, _ = map_along(renderer, renderer.bust.head, [posed()])
    truth = posed(7, -4, 3, at=(-6, 4, 575))
    found = aligned(aligner, scene_of(renderer, truth), keyframes, posed()).camera_T_head
    from_truth = aligned(aligner, scene_of(renderer, truth), keyframes, truth).camera_T_head
    assert np.degrees(rigid.angle_between(found, from_truth)) < 0.2
    assert np.degrees(rigid.angle_between(found, truth)) < 0.7
    assert np.linalg.norm(found[:, 3] - truth[:, 3]) < 2
    empty = aligned(aligner, scene_of(renderer, None), keyframes, truth)
    assert empty.quality < SETTINGS.pose.min_quality


TURN = [posed(yaw) for yaw in (*range(0, 40, 8), *range(40, -48, -8))]


def test_turning_corrects_a_face_that_is_too_flat_or_too_deep(renderer):
    true = renderer.bust.head
    for depth in (0.7, 1.3):
        start = replace(true, vertices=true.vertices * (1, 1, depth))
        keyframes, _, pose = map_along(renderer, start, TURN)
        before, after = (
            np.std(((head.vertices - true.vertices) * true.normals).sum(1)[:468])
            for head in (start, keyframes.head)
        )
        assert after < 0.9 * before  # the patches' own heights take the rest
        assert np.degrees(rigid.angle_between(pose, TURN[-1])) < 2


def test_a_patch_learns_the_height_of_what_the_model_lacks(bust):
    """A bump on one side of the forehead, too narrow for any mode of the shape."""
    head, top = bust.head, bust.head.face[[104, 333]]
    bump = 14 * np.exp(-np.square(head.vertices - top[0]).sum(1) / (2 * 14**2))
    renderer = Renderer(bust.displaced(bump[:, None] * head.normals), CAMERA, seed=1)
    store = map_along(renderer, head, TURN)[0].store
    learned = store.reliefs[0, SIGMA] < 0.5 * store.relief_sigmas
    raised = ((store.surfels["point"] - head.vertices[head.sites]) * store.surfels["normal"]).sum(1)
    heights, true = (store.reliefs[0, HEIGHT] + raised)[learned], bump[head.sites][learned]
    assert (true > 7).sum() >= 2
    assert heights[true > 7].mean() - np.median(heights) > 0.6 * true[true > 7].mean()
    assert np.median(np.abs(heights - np.median(heights))[true < 1]) < 1


def test_a_factor_is_the_schur_complement_of_the_whole_problem(renderer):
    """Against a dense solution, in which the heights and the common errors stay unknowns."""
    store = map_along(renderer, renderer.bust.head, TURN[:3])[0].store
    patches, targets, errors = store.patch_sets[0, 0], np.array([1, 2]), SETTINGS.common_error
    count, modes = patches["count"], np.random.default_rng(0).normal(size=(len(store.surfels), 3))
    residuals, fit = store.fit_heights(patches, 0, targets)
    own = patches["surfel"][:count]
    made = factor.linearise(
        residuals, fit, patches, store.reliefs[0], modes, store.poses, 0, targets, 0.0, errors
    )

    # The unknowns: 3 of shape, the focal scale, 3 poses, 2 common errors, and the heights.
    rows = [np.c_[modes[own], np.zeros((count, 31)), -np.eye(count), store.reliefs[0, 0, own]]]
    rows[0] *= np.sqrt(fit.prior)[:, None]
    for t, found in enumerate(residuals):
        poses = store.poses[[0, targets[t]]]
        for k in range(count):
            row, centre = np.zeros((2, 35 + count)), tuple(found["centre"][:, k])
            by_poses = found["shift_D_keyframe"][..., k], found["shift_D_state"][:, :6, k]
            for pose, by_pose in zip(poses, by_poses, strict=True):
                motion = factor.point_D_focal(pose, focal.rotation_D_scale(pose), centre)
                row[:, 3] += by_pose[:, 3:] @ motion
            row[:, 4:10], row[:, -1] = by_poses[0], found["shift"][:, k]
            row[:, 10 + 6 * t : 16 + 6 * t] = row[:, 22 + 6 * t : 28 + 6 * t] = by_poses[1]
            row[:, 34 + k] = found["shift_D_height"][:, k]
            rows.append(row * np.sqrt(fit.weights[t, k]))
    sigmas = [common_rotation_sigma(quality, errors) for quality in fit.qualities]
    sigmas = np.outer(sigmas, np.repeat([1, errors.lever_mm], 3)).ravel()
    rows += [np.eye(12, 35 + count, 22) / sigmas[:, None], np.eye(22, 35 + count)]
    whole = np.vstack(rows)
    expected = np.linalg.lstsq(whole[:, :-1], whole[:, -1], rcond=None)[0]

    step = np.linalg.solve(made.system[:-1, :-1] + np.eye(22), made.system[:-1, -1])
    assert_allclose(step, expected[:22], atol=1e-6)
    assert_allclose(factor.advance(*made, step, np.arange(23)), expected[34:], atol=1e-5)
    # The factor now stands at the solution, where it just balances the prior.
    assert_allclose(made.system[:-1, -1], step, atol=1e-5)


@pytest.mark.parametrize("name", ["jaw", "smile", "raise_brows"])
def test_an_expression_is_measured_and_is_no_rotation(bust, name):
    renderer, weights = Renderer(bust, CAMERA, seed=1), AT_REST.copy()
    keyframes, aligner, _ = map_along(renderer, bust.head, [posed()])
    for weights[list(MAIN_EXPRESSIONS).index(name)] in np.linspace(0, 2, 6):
        renderer.bust = bust.displaced(blended(shapes().expressions, weights))
        found = aligned(aligner, scene_of(renderer, posed()), keyframes, posed())
    if name != "jaw":  # which has few patches, since little of it is rigid
        assert np.abs(found.expression - weights).max() < 0.7
    assert np.degrees(rigid.angle_between(found.camera_T_head, posed())) < 0.5


def test_the_map_is_bounded_and_keeps_working(renderer):
    path = [posed(25 * np.sin(k / 4), 10 * np.sin(k / 7)) for k in range(40)]
    small = SETTINGS.changed(map={"max_keyframes": 6})
    keyframes, _, pose = map_along(renderer, renderer.bust.head, path, small)
    assert len(keyframes) == 6
    assert np.degrees(rigid.angle_between(pose, path[-1])) < 1.5


@pytest.mark.parametrize(
    ("yaw_deg", "presence", "outcome"),
    [(2, 20, Outcome.CONFIRMS), (30, 20, Outcome.CONTRADICTS), (70, 20, Outcome.INCONCLUSIVE)],
)
def test_the_gate_gives_a_verdict_and_changes_nothing(renderer, yaw_deg, presence, outcome):
    keyframes, aligner, _ = map_along(renderer, renderer.bust.head, [posed()])
    alignment = aligned(aligner, scene_of(renderer, posed()), keyframes, posed())
    face, before = FaceObservation(posed(yaw_deg), np.empty(0), presence), deepcopy(keyframes)
    assert judge(face, alignment, keyframes, SETTINGS).outcome is outcome
    for old, new in ((before, keyframes), (before.store, keyframes.store)):
        for name, value in vars(old).items():
            if isinstance(value, float | np.ndarray):
                assert np.array_equal(getattr(new, name), value), name


def test_a_track_goes_through_its_states(renderer):
    tracker, states = FusedTracker(), []
    for frame, pose in enumerate([posed()] * 5 + [None] * 40 + [posed()] * 10):
        (found,) = tracker(scene_of(renderer, pose, frame / 30))
        states.append(tracker.tracks[0].state)
        assert isinstance(found, Estimate) == (states[-1] is TrackState.TRACKED)
    assert states[4:6] == [TrackState.TRACKED, TrackState.INTERRUPTED]
    assert states[44] is TrackState.LOST
    assert states[-1] is TrackState.TRACKED


def test_a_correction_waits_for_motion_unless_it_is_large():
    def left_deg(correction_deg, speed):
        easing = Easing(SETTINGS.easing)
        easing.defer(Correction(0.0, np.radians([0, correction_deg, 0, 0, 0, 0]), np.zeros(6)))
        for _ in range(30):
            shown, _ = easing.advance(posed(), np.array([0.0, speed, 0, 0, 0, 0]), 1 / 30)
        return np.degrees(rigid.angle_between(shown, posed()))

    assert left_deg(0.5, speed=0) > 0.48
    assert left_deg(0.5, speed=0.5) < 0.01
    assert left_deg(12, speed=0) < 3


def test_turning_every_pose_alike_changes_neither_the_output_nor_the_head_in_the_image(bust):
    easing, step = Easing(SETTINGS.easing), np.radians([2, -3, 1, 0, 0, 0])
    corrected = rigid.moved(posed(20), step)
    easing.defer(Correction(0.0, step, step))
    for _ in range(30):
        shown, _ = easing.advance(corrected, np.ones(6), 1 / 30)
    assert_allclose(shown, posed(20), atol=1e-9)
    drawn = rigid.transform(shown, easing.reported(bust.head).vertices)
    assert_allclose(drawn, rigid.transform(corrected, bust.head.vertices), atol=1e-9)

    easing.defer(Correction(0.0, 3 * step, 3 * step))
    for _ in range(120):
        shown, _ = easing.advance(corrected, np.ones(6), 1.0)
    assert 0 < rigid.angle_between(shown, corrected) < SETTINGS.easing.max_axes_angle + 1e-9


def test_a_jump_to_a_turned_face_keeps_the_map(renderer):
    """As when frames are missing. The network's pose of such a face would make a poor first one."""
    tracker, path = FusedTracker(), [*(posed(yaw) for yaw in range(30)), *[posed(-40, 20)] * 15]
    maps = set()
    for frame, truth in enumerate(path):
        (found,) = tracker(scene_of(renderer, truth, frame / 30))
        maps.add(tracker.tracks[0].pose_tracker.keyframes)
    assert len(maps) == 1
    assert np.degrees(rigid.angle_between(found.camera_T_head, path[-1])) < 6


def test_a_rewound_tracker_starts_as_a_new_one_does(renderer):
    """The head is elsewhere at the end, and at the start of the second pass there is none."""
    tracker, path = FusedTracker(), [posed(k, at=(4 * k - 150, 0, 900)) for k in range(40)]
    scenes = [scene_of(renderer, pose, frame / 30) for frame, pose in enumerate(path)]
    for scene in scenes:
        tracker(scene)
    keyframes = tracker.tracks[0].pose_tracker.keyframes
    tracker.rewind()
    assert isinstance(tracker(scenes[0])[0], Estimate)
    assert tracker.tracks[0].pose_tracker.keyframes is keyframes
    tracker.rewind()
    blurred = cv2.GaussianBlur(scenes[0].picture.pixels, (0, 0), 7)
    assert tracker(scenes[0]._replace(picture=Picture(blurred))) == [None]


def test_a_pose_that_keeps_disagreeing_with_the_outline_is_not_retried_for_ever(renderer):
    settings = SETTINGS.changed(track={"sure_confidence": 1.0, "max_outline_offset": 0.0})
    scenes = [scene_of(renderer, posed(), frame / 30) for frame in range(20)]
    finder = FaceFinder()
    face = finder.observe(scenes[0], mean_head(), posed())
    track = HeadTrack(scenes[0], face, finder, settings, OwnCamera())
    for scene in scenes[1:]:
        track.step(scene, [])
    assert track.state is TrackState.FOLLOWED


def test_a_copy_of_a_track_stands_for_the_same_person(renderer):
    finder, scene = FaceFinder(), scene_of(renderer, posed())
    face = finder.observe(scene, mean_head(), posed())
    track, other = (HeadTrack(scene, face, finder, SETTINGS, OwnCamera()) for _ in range(2))
    copied = deepcopy(track, {id(finder): finder})
    copied.step(scene._replace(time_s=1 / 30), [])
    assert {track.found.person, copied.found.person} == {track.found.person}
    assert other.found.person != track.found.person
