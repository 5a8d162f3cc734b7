"""Learning the body model, its file, and the mathematics of both trackers."""

import io
import zipfile

import cv2
import numpy as np
import pytest
from bodies import T_POSE, aligned_error_mm, gestures
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import headwise
from headwise.body.learning import figure, hierarchy, takes
from headwise.body.learning.ambiguity import ambiguities
from headwise.body.methods.extrinsics import Extrinsics, PersonObservation
from headwise.body.methods.fused import fit, flow, terms
from headwise.body.methods.fused.detector import OBSERVED
from headwise.body.methods.fused.settings import Settings
from headwise.body.methods.shape import settings as shape
from headwise.body.methods.shape.condensation import Condensation
from headwise.body.methods.shape.cues import Cues
from headwise.body.methods.shape.fitness import edge_distances, hand_distances
from headwise.body.model import hybrid, skeleton, storage
from headwise.geometry.virtual_camera import VirtualCamera
from headwise.head.estimate import Scene
from headwise.imaging.picture import Picture

DOWN = np.array([0, 1.0, 0])


@pytest.fixture(scope="module")
def small():
    return hierarchy.learn(list(takes.drawn([gestures(300)], 20)), 6)


def cues_of(joints):
    """Perfect ones, and the hybrid vector, for joints from the head."""
    mask = figure.silhouettes(joints[None], DOWN, 2000, np.random.default_rng(2))[0]
    border = hybrid.border_of(mask)
    vector = hybrid.vector_of(border, joints, 2000)
    filled = cv2.fillPoly(0 * mask, [border.astype(np.int32)], 1)
    return Cues(filled, border, vector[hybrid.HANDS].reshape(2, 2), np.eye(3)[0]), vector


def test_a_new_build_keeps_the_posture():
    joints, lengths = gestures(5), figure.random_build(np.random.default_rng(0))
    built = skeleton.with_lengths(joints, lengths)
    assert_allclose(np.linalg.norm(skeleton.bones(built), axis=-1), [lengths] * 5)
    assert_allclose(*(skeleton.unit(skeleton.bones(x)) for x in (built, joints)), atol=1e-9)


def test_invented_gestures_keep_within_an_elbows_range_and_reach_all_round():
    joints = gestures(3000)
    spans = skeleton.unit(skeleton.bones(joints))
    bends = np.degrees(np.arccos((spans[:, [5, 9]] * spans[:, [6, 10]]).sum(-1).clip(-1, 1)))
    assert 130 < bends.max() <= 145
    x, y, z = skeleton.posture(joints)[:, 6].T
    assert (x.min() < -50, x.max() > 600, y.min() < -350, z.min() < -450) == (True,) * 4
    assert z.max() < 300


def test_the_outline_starts_at_the_crown_and_its_mirror_image_runs_the_same_way():
    joints = gestures(30)[20] - gestures(30)[20, skeleton.HEAD]
    outline, other = (
        cues_of(x)[1][hybrid.OUTLINE].reshape(-1, 2) for x in (joints, skeleton.mirrored(joints))
    )
    assert_allclose(outline[0], (0, -120), atol=15)
    assert outline[3, 0] < 0
    assert_allclose(np.roll(other[::-1], 1, axis=0) * (-1, 1), outline, atol=40)


def test_the_fitness_is_a_distance_to_the_edges_and_to_the_hands():
    cues, vector = cues_of(T_POSE - T_POSE[skeleton.HEAD])
    swapped, moved = vector.copy(), vector.copy()
    swapped[hybrid.HANDS] = vector[hybrid.HANDS][[2, 3, 0, 1]]
    moved[hybrid.SEEN] += np.tile((30, 40), 102)
    vectors = np.array([vector, swapped, moved])
    assert_allclose(hand_distances(vectors, cues), (0, 0, 100), atol=1e-9)
    near, _, far = edge_distances(vectors, cues.silhouette)
    assert near < 4 < 25 < far < 50


def test_learning_gives_orthogonal_axes_and_moves_that_mostly_stay(small):
    assert small.basis.shape == (40, 240)
    assert_allclose(small.axes @ small.axes.mT, [np.eye(40)] * 6, atol=1e-9)
    assert (np.diff(small.sigmas) <= 0).all()
    assert_allclose(small.transitions.sum(1), 1)
    assert small.transitions.diagonal().min() > 0.8


def test_examples_that_look_alike_are_ambiguous_only_if_their_skeletons_differ():
    vectors, bent = np.zeros((4, hybrid.SIZE)), T_POSE.copy()
    bent[[5, 6, 9, 10], 2] = -400, -800, -400, -800
    turned = T_POSE @ Rotation.from_euler("y", 1).as_matrix() * 1.2
    vectors[:, hybrid.JOINTS] = np.reshape([T_POSE, turned, T_POSE, bent], (4, -1))
    vectors[2:, hybrid.SEEN] = 500
    assert_allclose(ambiguities(vectors, np.arange(4), np.arange(4)), (0, 0, 1, 1), atol=0.03)


def test_the_papers_samples_stay_within_one_spread_of_their_cluster(small):
    tracker = Condensation(small, shape.PAPER)
    tracker.update(cues_of(T_POSE - T_POSE[skeleton.HEAD])[0])
    clusters, samples = tracker._filter.states[:, 0].astype(int), tracker._filter.states[:, 1:]
    local = np.einsum("nij,nj->ni", small.axes[clusters], samples - small.centres[clusters])
    assert np.abs(local / small.sigmas[clusters]).max() == pytest.approx(1)


def test_condensation_follows_a_new_gesture():
    motion = gestures(60, seed=5)
    motion -= motion[:, [skeleton.HEAD]]
    tracker = Condensation(storage.read_model(None), shape.Settings())
    found = np.array([tracker.update(cues_of(joints)[0]).vector for joints in motion])
    limbs = found[:, hybrid.JOINTS].reshape(-1, 12, 3)[:, 4:]
    standing = np.broadcast_to(storage.read_model(None).example_joints.mean(0)[4:], limbs.shape)
    errors = [aligned_error_mm(each, motion[:, 4:]) for each in (limbs, standing)]
    assert errors[0] < 0.75 * errors[1]


def test_the_compiled_torso_axes_are_the_same():
    joints = gestures(9)[8] @ Rotation.from_rotvec([0.3, 0.9, -0.2]).as_matrix()
    assert_allclose(skeleton.one_torsos_axes(joints), skeleton.torso_axes(joints), atol=1e-12)


def test_the_fits_jacobians_match_numerical_ones():
    joints = gestures(9)[8] + (100, 0, 1800)
    pose = np.c_[Rotation.from_rotvec([0.1, 0.6, 0]).as_matrix(), (-900, 50, 300)]
    points = joints[OBSERVED] @ pose[:, :3].T + pose[:, 3]
    rays, sigmas = points / points[:, 2:], np.full(9, 14.0)
    postures = fit.PosturePrior(gestures(200), skeleton.ADULT_MM, Settings())
    postures.mean = skeleton.posture(joints)
    arms = np.full((2, 6), 0.4), np.tile(np.eye(6) + 0.5, (2, 1, 1))
    for term in (
        lambda x: terms.ray_term(x, pose, rays, sigmas),
        lambda x: terms.slant_term(x, pose, points, sigmas, 60.0),
        lambda x: terms.length_term(x, 0.9 * skeleton.ADULT_MM, np.full(12, 10.0)),
        lambda x: terms.arm_term(x, skeleton.ADULT_MM, *arms),
        postures.term,
    ):
        steps = 1e-3 * np.eye(36).reshape(36, 12, 3)
        numerical = np.array([term(joints - s)[1] - term(joints + s)[1] for s in steps]).T / 2e-3
        assert_allclose(term(joints)[0], numerical, atol=1e-5)


def test_the_nearest_skeleton_on_another_build_has_its_lengths_and_moves_the_joints_less():
    lengths = skeleton.ADULT_MM * np.random.default_rng(0).uniform(1.05, 1.15, skeleton.COUNT)
    lengths, motion = (lengths + lengths[skeleton.OTHER_SIDE]) / 2, gestures(60)
    nearest = np.array([skeleton.nearest_with_lengths(joints, lengths) for joints in motion])
    assert_allclose(np.linalg.norm(skeleton.bones(nearest), axis=-1), [lengths] * 60, atol=1e-6)
    parallel = skeleton.with_lengths(motion, lengths)
    assert np.square(nearest - motion).mean() < 0.8 * np.square(parallel - motion).mean()


@pytest.mark.parametrize("move_mm", [(-10, -60), (-35, -125)])
def test_the_flow_follows_a_forearm_and_leaves_the_rest(move_mm):
    camera = headwise.Camera(128, 128, 200.0, 200.0, 63.5, 63.5)
    virtual = VirtualCamera(np.eye(3), 200.0, 63.5, 63.5, 128, 128)

    def drawn(points):
        image = np.full((128, 128, 3), 200, np.uint8)
        fine = (16 * points).astype(int).tolist()
        for k, (a, b) in enumerate([(0, 3), (4, 7), (0, 4), (0, 1), (4, 5), (1, 2), (5, 6)]):
            cv2.line(image, fine[a], fine[b], (30 * k, 90, 150 - 20 * k), 8, cv2.LINE_AA, 4)
        for wrist in (2, 6):
            cv2.circle(image, fine[wrist], 80, (230, 120, 90), -1, cv2.LINE_AA, 4)
        return Scene(Picture(image), camera, 0.0)

    before = T_POSE[OBSERVED, :2] / flow.PIXEL_MM + (64, 54)
    after = before.copy()
    after[2] += np.array(move_mm) / flow.PIXEL_MM
    limbs = flow.LimbFlow(drawn(before), virtual, before, Settings())
    found, mismatch = limbs.follow(drawn(after), before, 4.0)
    assert_allclose(found, after, atol=10 / flow.PIXEL_MM)
    assert mismatch.max() < 0.3


@pytest.mark.parametrize("unit_mm", [1, 10, 1000])
def test_a_calibrations_unit_is_told_by_the_persons_size(unit_mm):
    side = np.c_[Rotation.from_euler("y", 1).as_matrix(), (-1500, 0, 800)]
    head = np.array([50, -200, 1800.0])
    views = Extrinsics([np.eye(3, 4), side / (1, 1, 1, unit_mm)])
    views.verify(
        [
            PersonObservation(1.15 * head, np.eye(3)[0]),
            PersonObservation(0.9 * side @ (*head, 1), side[:, 0]),
        ]
    )
    assert_allclose(views.cameras_T_first[1], side)


def packed(model):
    storage.write_model(model, file := io.BytesIO())
    return file.getvalue()


def test_a_model_survives_its_file_and_the_default_is_small(small, tmp_path):
    (tmp_path / "m.npz").write_bytes(packed(small))
    for name, array in vars(storage.read_model(tmp_path / "m.npz")).items():
        assert_allclose(array, getattr(small, name), rtol=1e-3, atol=1e-4)
    assert storage.DEFAULT.stat().st_size < 3e6


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 2}, "version 2.*Upgrade"),
        ({"mean": np.zeros(3)}, "damaged"),
        ({"spreads": np.full((6, 40), np.nan)}, "damaged"),
        ({"axes": np.array([print])}, "damaged"),
        ({"padding": np.zeros(101 << 20, np.uint8)}, "100 MB"),
    ],
)
def test_an_unusable_model_is_refused_by_cause(small, tmp_path, change, cause):
    np.savez_compressed(tmp_path / "m.npz", **{**np.load(io.BytesIO(packed(small))), **change})
    with pytest.raises(headwise.ModelError, match=cause):
        headwise.BodyTracker(model=tmp_path / "m.npz")


def test_random_damage_to_a_model_gives_a_model_or_our_error(small, tmp_path):
    whole, random, path, refused = packed(small), np.random.default_rng(0), tmp_path / "m.npz", 0
    for attempt in range(200):
        if attempt % 2:  # inside a sound archive, past its checksums
            with zipfile.ZipFile(io.BytesIO(whole)) as old, zipfile.ZipFile(path, "w") as new:
                for name in old.namelist():
                    content = bytearray(old.read(name))
                    if random.random() < 0.2:
                        content[random.integers(min(len(content), 160))] = random.integers(256)
                    new.writestr(name, bytes(content))
        else:
            content = np.frombuffer(whole, np.uint8).copy()
            content[random.integers(-700, 100, 3)] = random.integers(256, size=3)
            path.write_bytes(content[: random.choice([None, random.integers(len(whole))])])
        try:
            assert np.isfinite(storage.read_model(path).example_joints).all()
        except headwise.ModelError:
            refused += 1
    assert 100 < refused < 200
