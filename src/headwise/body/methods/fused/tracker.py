"""Track each view, then fit one skeleton to them all, and learn its bone lengths.

The fit goes on learning the lengths, since they tell it the bones' directions. But a rig or a BVH
file has one skeleton, so what is reported is the nearest one with the lengths of the first sight.
"""

import math
from collections.abc import Sequence

import numpy as np

from headwise.body.methods.extrinsics import Extrinsics, PersonObservation
from headwise.body.methods.fused.arms import ArmPrior, Arms
from headwise.body.methods.fused.build import Build, size_by_head, triangulated_size
from headwise.body.methods.fused.fit import PosturePrior, fitted
from headwise.body.methods.fused.settings import STEPS_PER_S, Settings
from headwise.body.methods.fused.view_tracker import JointObservation, View, ViewTracker
from headwise.body.methods.interface import Body, head_centre
from headwise.body.model import skeleton
from headwise.body.model.eigenspace import BodyModel
from headwise.body.model.hybrid import HeadCamera
from headwise.geometry import rigid
from headwise.geometry.arrays import Array
from headwise.head.pose import Report, State

# Each joint's process noise, as a share of a wrist's.
_MOBILITY = np.repeat([0.075, 0.075, 0.075, 0.1, *(0.1, 0.6, 1.0, 0.075) * 2], 3)
_TOGETHER = np.tile(np.eye(3), (skeleton.COUNT, skeleton.COUNT))  # of a common translation


class FusedBodyTracker:
    """Tracks the joints in each view, and fits one skeleton to all views."""

    def __init__(
        self, model: BodyModel, extrinsics: Extrinsics, settings: Settings | None = None
    ) -> None:
        self._model, self._extrinsics, self._settings = model, extrinsics, settings or Settings()
        self._view_trackers = [ViewTracker(self._settings) for _ in extrinsics.cameras_T_first]
        self._build: Build | None = None  # set by the first sight of anyone
        self._prior = PosturePrior(model.example_joints, skeleton.ADULT_MM, self._settings)
        self._reported_lengths: Array | None = None
        self._arm_prior = ArmPrior(model.example_joints, self._settings)
        self._joints: Array | None = None
        self._velocity, self._time_s = np.zeros((skeleton.COUNT, 3)), -math.inf
        self._best_view = 0.0, 0  # its ambiguity, and its index

    @property
    def unused_views(self) -> Sequence[int]:
        return self._extrinsics.disagreeing

    def update(self, heads: Sequence[Report]) -> Body | None:
        centres = list(map(head_centre, heads))
        seen = [
            tracker.update(report.scene, centre)
            for tracker, report, centre in zip(self._view_trackers, heads, centres, strict=True)
        ]
        self._extrinsics.verify(
            [observation and _person_observation(observation) for observation in seen]
        )
        usable = {
            k: View(camera_T_first, observation)
            for k, (camera_T_first, observation) in enumerate(
                zip(self._extrinsics.cameras_T_first, seen, strict=True)
            )
            if observation and camera_T_first is not None
        }
        if not usable and centres[0] is not None:
            usable = self._guessed(centres[0], heads[0].poses[0].state)
        time_s, views = heads[0].scene.time_s, list(usable.values())
        elapsed_s, self._time_s = time_s - self._time_s, time_s
        if not views:
            self._joints = None
            return None
        if self._build is None:
            self._build = self._first_build(views, centres[min(usable)] if any(seen) else None)
        detected = any(tracker.detected_s == time_s for tracker in self._view_trackers)
        if self._joints is None:
            self._joints, arms = self._start(views, self._build)
            if self._reported_lengths is None:
                self._build.learn(self._joints, arms, views)
        elif elapsed_s > 0:
            self._joints, arms = self._step(self._joints, views, self._build, elapsed_s)
            if detected:  # the flow in between adds nothing new
                self._build.learn(self._joints, arms, views)
        if self._reported_lengths is None:
            self._reported_lengths = self._build.estimate(self._settings.reported_prior_runs)
        if detected:
            self._best_view = min(
                (self._ambiguity(self._joints, view.camera_T_first), k)
                for k, view in usable.items()
            )
        joints = skeleton.nearest_with_lengths(self._joints, self._reported_lengths)
        return Body(joints, *self._best_view)

    def rewind(self) -> None:
        """Go back to the video's start, and report the bone lengths that were learned so far."""
        self._view_trackers = [ViewTracker(self._settings) for _ in self._view_trackers]
        self._joints, self._time_s = None, -math.inf
        if self._build is not None:
            self._reported_lengths = self._build.estimate(self._settings.reported_prior_runs)

    def _guessed(self, head: Array, state: State) -> dict[int, View]:
        """The first view, if only a head shows. An outline alone does not start a body."""
        if self._joints is not None:
            left = np.subtract(*self._joints[skeleton.SHOULDERS])
        elif state == State.TRACKING:
            left = np.eye(3)[0]
        else:
            return {}
        return {0: View(np.eye(3, 4), JointObservation.under(head, left, self._settings))}

    def _first_build(self, views: list[View], head: Array | None) -> Build:
        """An adult's proportions, at this person's size. `head` is as the first view tracks it."""
        settings, size = self._settings, triangulated_size(views)
        if size is None and head is not None:
            adult = self._start(views, Build(1.0, settings))[0]
            adult = rigid.transform(views[0].camera_T_first, adult)
            size = size_by_head(adult[skeleton.HEAD], head)
        build = Build(size or 1.0, settings)
        self._prior.scale(build.size)
        return build

    def _start(self, views: list[View], build: Build) -> tuple[Array, Arms]:
        camera_T_first, observation = views[0]
        points = (build.size * observation.points - camera_T_first[:, 3]) @ camera_T_first[:, :3]
        joints = skeleton.from_limbs(points[:-1], points[-1])
        covariance = 200.0**2 * (np.eye(3 * skeleton.COUNT) + 10 * _TOGETHER)
        for _ in range(self._settings.start_rounds):
            joints, arms = self._fitted(joints, covariance, views, build.lengths, 4)
        self._velocity[:] = 0
        return joints, arms

    def _step(
        self, last: Array, views: list[View], build: Build, elapsed_s: float
    ) -> tuple[Array, Arms]:
        """Predict, and fit."""
        settings, steps = self._settings, STEPS_PER_S * min(elapsed_s, 0.5)
        guess = last + self._velocity * elapsed_s * settings.momentum**steps
        shape = np.diag(_MOBILITY**2) + settings.translation_share**2 * _TOGETHER
        covariance = (settings.wrist_sigma_mm * steps) ** 2 * shape
        iterations = min(max(round(steps), 1), 5)
        joints, arms = self._fitted(guess, covariance, views, build.lengths, iterations)
        self._velocity = (joints - last) / elapsed_s
        return joints, arms

    def _fitted(
        self, start: Array, covariance: Array, views: list[View], lengths: Array, iterations: int
    ) -> tuple[Array, Arms]:
        arms, settings = self._arm_prior.given(start, lengths, views), self._settings
        joints = fitted(start, covariance, views, self._prior, arms, lengths, settings, iterations)
        return joints, arms

    def _ambiguity(self, joints: Array, camera_T_first: Array) -> float:
        """The ambiguity of the example that is most like this skeleton from this camera."""
        joints = rigid.transform(camera_T_first, joints)
        return self._model.ambiguity_of_joints(HeadCamera(joints[skeleton.HEAD]).relative(joints))


def _person_observation(observation: JointObservation) -> PersonObservation:
    return PersonObservation(
        observation.points[-1], skeleton.unit(observation.points[0] - observation.points[4])
    )
