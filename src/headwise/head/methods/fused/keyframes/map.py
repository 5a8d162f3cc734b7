"""The map of one head: which keyframes it has, and when they are adjusted.

A new keyframe is placed by its neighbours' patches, and then gets patches of its own. The next
frames refine it with its neighbours, and a few others in turn. So no frame pays for it all, and an
early wrong guess of the relief or the lens does not last.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from headwise.geometry import rigid
from headwise.geometry.arrays import Array, Indices
from headwise.head.methods.fused.keyframes import normal_equations, reliability, relief, selection
from headwise.head.methods.fused.keyframes.adjustment import BundleAdjustment
from headwise.head.methods.fused.keyframes.normal_equations import PoseMeasurement
from headwise.head.methods.fused.keyframes.store import KeyframeStore
from headwise.head.methods.fused.patches import patch_set
from headwise.head.methods.fused.settings import Settings
from headwise.head.model.mesh import HeadModel
from headwise.imaging.pyramid import LEVELS, Pyramid
from headwise.imaging.viewport import scale_focal


class Correction(NamedTuple):
    """How an adjustment has moved the current pose, though the head has not moved."""

    focal_change: float
    step: Array  # taken after the change of focal length
    common_step: Array  # the mean step of all frames so far


class KeyframeMap:
    """All that has been learned of one head. Its poses are for the learned focal length."""

    def __init__(
        self,
        head: HeadModel,
        settings: Settings,
        focal_scale: float = 0.0,
        learn_focal: bool = False,
    ) -> None:
        self._settings, most = settings, settings.map.max_keyframes
        self.store = KeyframeStore(head, settings)
        self._adjustment = BundleAdjustment(self.store, head, settings, focal_scale, learn_focal)
        self._initial_head = head
        self._head: HeadModel | None = head  # a cache, emptied when the shape changes
        self._reliability = np.ones((most, len(self.store.surfels)))
        self._mean_reliabilities = [1.0] * most
        self.usage = np.zeros(most, selection.USAGE)
        self.confirmed = [False] * most  # the network has agreed with a pose that it gave
        self._candidates = np.zeros(1, patch_set.PATCH_SET)[0]
        self._unrefined: list[int] = []  # the newest keyframes and their neighbours
        self.refinements_due = 0

    def __len__(self) -> int:
        return len(self.store.poses)

    @property
    def focal_scale(self) -> float:
        """The logarithm of the factor on the assumed focal length."""
        return self._adjustment.focal_scale

    @property
    def head(self) -> HeadModel:
        """The head with its learned shape."""
        if self._head is None:
            shape = self._adjustment.shape * self._settings.adjustment.shape_sigma
            self._head = self._initial_head.deformed(shape)
        return self._head

    def pose_covariance(self, keyframe: int) -> Array:
        """The 6×6 covariance of a keyframe's pose."""
        return self._adjustment.covariance(keyframe)

    def rotation_variance(self, keyframe: int) -> float:
        """The variance of a keyframe's rotation about one axis."""
        entry = self.pose_covariance(keyframe).item
        return float(entry(0, 0) + entry(1, 1) + entry(2, 2)) / 3

    def mean_reliability(self, keyframe: int) -> float:
        """That of a keyframe's patches, from 0 to 1."""
        return self._mean_reliabilities[keyframe]

    def views_near(self, camera_T_head: Array, count: int) -> Iterator[Array]:
        """Poses at this position, from which the head looks as in the keyframes most like it."""
        position, poses = camera_T_head[:, 3], self.store.poses
        angles, _ = selection.costs_at(
            poses, self.usage, camera_T_head, 0.0, self._settings.selection
        )
        for pose in poses[angles.argsort()[:count]]:
            seen_R_head = rigid.look_along(pose[:, 3]).T @ pose[:, :3]
            yield rigid.pose_from(rigid.look_along(position) @ seen_R_head, position)

    def record_use(self, keyframes: Indices, qualities: Array, time_s: float) -> None:
        fields = tuple(self._settings.selection)
        selection.record_use(self.usage, keyframes, qualities, time_s, fields)

    def insert(
        self,
        pyramid: Pyramid,
        camera_T_head: Array,
        expression: Array,
        measurement: PoseMeasurement | None,
        time_s: float,
        replacing: int | None = None,
    ) -> Correction:
        """Make a keyframe of the frame in the pyramid."""
        settings, store = self._settings, self.store
        angles, costs = selection.costs_at(
            store.poses, self.usage, camera_T_head, time_s, settings.selection
        )
        most, max_angle = settings.map.neighbours, settings.map.neighbour_angle
        neighbours = selection.neighbours(angles, costs, replacing, most, max_angle)
        new = self._free_slot(neighbours) if replacing is None else replacing
        store.poses[new], store.expressions[new] = camera_T_head, expression
        store.images[new], store.viewports[new] = pyramid.images[0], pyramid.viewports[0]
        normal_equations.record_measurement(measurement, camera_T_head, store.measurements[new])
        self.usage[new], self.confirmed[new] = (0.0, time_s, 0), measurement is not None

        correction = self._adjust([*self._adjustment.forget(new), *neighbours.tolist()], new)
        self._cut_patches(pyramid, new, neighbours, angles, correction.focal_change)
        if len(neighbours):
            self._unrefined += [new, *neighbours.tolist()]
            self.refinements_due = settings.map.max_refinements
        return correction

    def refine(self, current: int) -> Correction:
        """Take a further step of the adjustment. The current pose moves as this keyframe does."""
        settings = self._settings.map
        stale = self._adjustment.stalest(settings.stale_hosts, self._unrefined)
        correction = self._adjust([*self._unrefined, *stale], current)
        turn = math.dist(correction.step[:3], correction.common_step[:3])
        converged = turn < settings.converged
        self.refinements_due = 0 if converged else self.refinements_due - 1
        self._unrefined = (
            self._unrefined[-settings.neighbours - 1 :] if self.refinements_due else []
        )
        return correction

    def _adjust(self, hosts: list[int], current: int) -> Correction:
        poses_before, focal_before = self.store.poses.copy(), self.focal_scale
        self._adjustment.step(hosts)
        self._head, focal_change = None, self.focal_scale - focal_before
        steps = normal_equations.steps_taken(poses_before, self.store.poses, focal_change)
        frames = self.usage["frames"][: len(self)]
        return Correction(focal_change, steps[current], frames @ steps / max(frames.sum(), 1))

    def _free_slot(self, keep: Indices) -> int:
        """Room for one more keyframe, or else the place of the one that is least needed."""
        if len(self) < self._settings.map.max_keyframes:
            return self.store.append()
        settings = self._settings.selection
        return selection.most_redundant(self.store.poses, self.usage, keep, settings)

    def _cut_patches(
        self, pyramid: Pyramid, new: int, neighbours: Indices, angles: Array, focal_change: float
    ) -> None:
        settings, store, viewports = self._settings.patches, self.store, pyramid.viewports.copy()
        scale_focal(viewports, math.exp(focal_change))
        store.reliefs[new] = relief.inherited(store.reliefs[neighbours], store.relief_sigmas)
        self._reliability[new] = 1.0
        for level in range(LEVELS):
            patch_set.extract(
                pyramid.images[level], viewports[level], level, store.surfels, store.poses[new],
                settings, self._candidates,
            )  # fmt: skip
            if level == 0 and len(neighbours):
                self._rate_candidates(new, neighbours, angles)
            most, kept = settings.counts[level], store.patch_sets[new, level]
            patch_set.keep_best(self._candidates, self._reliability[new], most, kept)
        finest = store.patch_sets[new, 0]
        reliabilities = self._reliability[new, finest["surfel"][: finest["count"]]]
        self._mean_reliabilities[new] = float(reliabilities.mean()) if len(reliabilities) else 1.0

    def _rate_candidates(self, new: int, neighbours: Indices, angles: Array) -> None:
        """Find the candidates' heights, and then how well the neighbours support each one."""
        settings, store, candidates = self._settings, self.store, self._candidates
        unmoved = np.zeros(len(store.surfels))
        for _ in range(settings.relief.first_fits):
            _, fit = store.fit_heights(candidates, new, neighbours)
            relief.update(
                store.reliefs[new], candidates["surfel"], fit.step, fit.information,
                unmoved, math.inf,
            )  # fmt: skip
        support = np.zeros(candidates["count"])
        residuals = store.measure(candidates, new, neighbours, 1.0)
        for own, older in zip(residuals, neighbours.tolist(), strict=True):
            inherited = math.exp(-angles[older] / settings.map.penalty_decay_angle)
            reliability.add_support(
                own, candidates, self._reliability[older], inherited,
                settings.residuals.cauchy_scale, support,
            )  # fmt: skip
        least = settings.map.min_reliability
        reliability.set_reliability(candidates, support, least, self._reliability[new])
