"""Arms from foreshortening, and the learning of bone lengths, on exact observations."""

import numpy as np
import pytest
from bodies import gestures
from numpy.testing import assert_allclose

from headwise.body.methods.fused.arms import BONES, ArmPrior
from headwise.body.methods.fused.build import Build
from headwise.body.methods.fused.detector import OBSERVED
from headwise.body.methods.fused.settings import Settings
from headwise.body.methods.fused.view_tracker import JointObservation, View
from headwise.body.model import skeleton
from headwise.geometry import rigid

SETTINGS = Settings(raised_elbow_cost=0.0, slant_biases=(0.0, 0.0))


@pytest.fixture(scope="module")
def prior():
    return ArmPrior(np.vstack([gestures(300, seed)[::5] for seed in range(1, 50)]), SETTINGS)


def person(lengths):
    motion = np.vstack([gestures(300, seed)[::5] for seed in range(50, 55)])
    return skeleton.with_lengths(motion, lengths) + np.array((200, 0, 2000))


def flat_view(joints):
    """Exact rays, from a network that knows nothing of depth."""
    points = joints[OBSERVED]
    rays = points / points[:, 2:]
    return View(
        np.eye(3, 4), JointObservation(rays, np.full(9, 14.0), 2000 * rays, np.full(9, 1e4))
    )


def directions(joints):
    return skeleton.unit(skeleton.bones(joints)[..., BONES, :])


def test_foreshortening_and_the_examples_give_an_arms_depth(prior):
    motion = person(skeleton.ADULT_MM)
    means = [prior.given(each, skeleton.ADULT_MM, [flat_view(each)]).means for each in motion]
    found, true = np.reshape(means, (-1, 2, 2, 3))[..., 2], directions(motion)[..., 2]
    assert np.abs(found - true).mean() < 0.4 * np.abs(true).mean()


@pytest.mark.parametrize("share", [0.85, 1.15])
def test_one_view_learns_how_long_the_arms_are(prior, share):
    lengths, build = skeleton.ADULT_MM.copy(), Build(1.0, SETTINGS)
    lengths[BONES] *= share
    for joints in person(lengths):
        views = [flat_view(joints)]
        build.learn(joints, prior.given(joints, build.lengths, views), views)
    assert_allclose(build.lengths, lengths, rtol=0.06)


@pytest.mark.parametrize("share", [0.85, 1.15])
def test_two_views_take_the_reported_lengths_halfway_to_the_persons_at_first_sight(prior, share):
    lengths, build = skeleton.ADULT_MM.copy(), Build(1.0, SETTINGS)
    lengths[BONES] *= share
    joints = person(lengths)[0]
    side_T_first = np.array([(0, 0, 1, -2000), (0, 1, 0, 0), (-1, 0, 0, 2200)], float)
    side = flat_view(rigid.transform(side_T_first, joints))._replace(camera_T_first=side_T_first)
    views = [flat_view(joints), side]
    build.learn(joints, prior.given(joints, build.lengths, views), views)
    left = build.estimate(SETTINGS.reported_prior_runs) - lengths
    assert (np.abs(left) < np.abs(skeleton.ADULT_MM - lengths) / 2 + 2).all()
