"""Cordea's loop (Figure 3): predict, follow the points by KLT from there, update."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from headwise._errors import InputError
from headwise.estimation.motion import pivoting
from headwise.geometry.arrays import Array, Indices
from headwise.head.detection.landmark_pose import view_angle
from headwise.head.detection.start import ManualStart
from headwise.head.estimate import Estimate, Scene, refocused
from headwise.head.methods.klt.filter import FOCAL, CordeaFilter
from headwise.head.methods.klt.points import Points
from headwise.head.methods.klt.settings import Settings
from headwise.head.model.mesh import NECK_MM, HeadModel
from headwise.head.model.surface import Surface, sample_head
from headwise.imaging.flow import flow
from headwise.imaging.pyramid import SIZE, Pyramid
from headwise.imaging.viewport import scale_focal

_MIN_POINTS = 3  # points that fix a pose


class _Outcome(NamedTuple):
    """The result of one measurement update."""

    filter: CordeaFilter
    inliers: int  # points that lie where the pose puts them
    confirmed: NDArray[np.bool_]  # for each point: is an inlier, and matches its template


class KltFollower:
    """Follows a head by KLT feature points and Cordea's Kalman filter."""

    def __init__(
        self,
        scene: Scene,
        head: HeadModel,
        camera_T_head: Array,
        settings: Settings | None = None,
        manual_start: ManualStart | None = None,
    ) -> None:
        settings = settings or Settings()
        if manual_start and manual_start.points is not None:
            settings = replace(settings, points=len(manual_start.points))
        self._settings, self._head = settings, head
        self._acceleration = pivoting(
            settings.rotation_acceleration, settings.translation_acceleration, NECK_MM
        )
        self._first_focal = focal = scene.camera.fx / scene.camera.width
        self.filter = CordeaFilter.at(
            camera_T_head, focal, 0 if scene.calibrated else settings.focal_sigma_share * focal
        )
        self._points, self._pyramid, self._previous = Points(settings), Pyramid(), Pyramid()
        self._confirmed_s, self._replenished_s = scene.time_s, -math.inf
        self._sample(scene, self.filter)
        if manual_start and manual_start.points is not None:
            pixels = manual_start.in_scene(manual_start.points, scene)
            self._add_start_points(scene, camera_T_head, pixels, manual_start.points)
        else:
            self._replenish(scene, camera_T_head)
        self._keep(camera_T_head)

    def follow(self, scene: Scene, elapsed_s: float) -> Estimate | None:
        settings, previous, now = self._settings, self._previous, self._pyramid
        shortest_s, longest_s = settings.interval_range_s
        elapsed_s = min(max(elapsed_s, shortest_s), longest_s)
        prior = self.filter.predicted(elapsed_s, self._acceleration)
        camera_T_head = self._sample(scene, prior)
        points = self._points.usable(camera_T_head, scene.time_s, settings.template_angle)
        if len(points) < max(_MIN_POINTS + 1, settings.min_usable_share * settings.points):
            points = self._points.usable(camera_T_head, math.inf, settings.max_template_angle)

        flowed, _, correlation, _ = flow(
            previous.images, previous.viewports, self._previous_T_head,
            now.images, now.viewports, camera_T_head, self._points.positions[points], settings.flow,
        )  # fmt: skip
        sigmas = np.where(correlation > settings.min_correlation, settings.flow_sigma, math.inf)
        outcome = self._measure(prior, points, camera_T_head, flowed, flowed, sigmas)
        if np.count_nonzero(outcome.confirmed) < settings.remeasure_share * len(points):
            outcome = self._measure_again(prior, points, outcome.filter, flowed, sigmas)

        needed = max(_MIN_POINTS, settings.min_confirmed_share * len(points))
        if np.count_nonzero(outcome.confirmed) >= needed:
            self._confirmed_s = scene.time_s
        drifting = scene.time_s - self._confirmed_s > settings.unconfirmed_s
        if drifting or outcome.inliers < max(_MIN_POINTS, settings.min_inlier_share * len(points)):
            self.filter = self.filter.stopped()
            return None
        return self._accept(scene, points, outcome)

    def resume(self, scene: Scene, camera_T_guess: Array) -> Estimate | None:
        settings = self._settings
        focal_sigma = math.sqrt(max(self.filter.covariance[FOCAL, FOCAL], 0))
        at_rest = CordeaFilter.at(camera_T_guess, self.filter.focal, focal_sigma)
        best = prior = at_rest.predicted(settings.resume_interval_s, self._acceleration)
        points = self._points.usable(self._sample(scene, prior), math.inf, settings.template_angle)
        no_flow = np.zeros((len(points), 2)), np.full(len(points), math.inf)
        for _ in range(settings.resume_passes):
            outcome = self._measure_again(prior, points, best, *no_flow)
            best = outcome.filter
        if outcome.inliers < max(_MIN_POINTS, settings.resume_inlier_share * settings.points):
            return None
        self._confirmed_s = scene.time_s
        return self._accept(scene, points, outcome._replace(filter=best.stopped()))

    def _measure(
        self,
        prior: CordeaFilter,
        points: Indices,
        camera_T_head: Array,
        starts: Array,
        flowed: Array,
        sigmas: Array,
    ) -> _Outcome:
        """Update with each point's template match near its start, or else with its flow."""
        settings, camera = self._settings, self._pyramid.camera()
        positions = self._points.positions[points]
        refined, correlation = self._points.refine(self._pyramid, points, camera_T_head, starts)
        matched = correlation > settings.min_correlation
        scale = np.array([camera.fx, camera.fy]) / prior.focal
        measured = (np.where(matched[:, None], refined, flowed) - (camera.cx, camera.cy)) / scale
        parallax_mm = self._points.parallax(points, camera_T_head)
        parallax = parallax_mm * (prior.focal / camera_T_head[2, 3])
        sigmas = np.hypot(np.where(matched, settings.sigma, sigmas) / scale[0], parallax)
        posterior = prior.updated(positions, measured, sigmas, settings.cauchy_scale)
        residuals = np.hypot(*(measured - posterior.project(positions)).T)
        near = (residuals < settings.gate * sigmas) & (sigmas < math.inf)
        return _Outcome(posterior, int(np.count_nonzero(near)), matched & near)

    def _measure_again(
        self, prior: CordeaFilter, points: Indices, best: CordeaFilter, flowed: Array, sigmas: Array
    ) -> _Outcome:
        """A better pose gives better starts and warps."""
        camera = self._pyramid.camera()
        scale = np.array([camera.fx, camera.fy]) / prior.focal
        starts = best.project(self._points.positions[points]) * scale + (camera.cx, camera.cy)
        return self._measure(prior, points, best.camera_T_head, starts, flowed, sigmas)

    def _accept(self, scene: Scene, points: Indices, outcome: _Outcome) -> Estimate | None:
        settings = self._settings
        found = outcome.filter
        camera_T_head = outcome.filter.camera_T_head
        healthy = 0.25 < found.focal / self._first_focal < 4 and scene.in_range(camera_T_head)
        if not (healthy and view_angle(camera_T_head) < settings.max_view_angle):
            return None
        scale_focal(self._pyramid.viewports, found.focal / self.filter.focal)
        self.filter, confirmed = found, np.count_nonzero(outcome.confirmed)
        if self._confirmed_s == scene.time_s:
            failed = points[~outcome.confirmed]
            self._points.suspended_until_s[failed] = scene.time_s + settings.suspension_s
            if confirmed >= settings.replenish_share * len(points):
                self._replenish(scene, camera_T_head)
        self._keep(camera_T_head)
        weight = settings.confirmed_weight
        confidence = float(weight * confirmed + (1 - weight) * outcome.inliers) / (len(points) + 1)
        return Estimate(camera_T_head, confidence, self._head, refocused(scene.camera, found.focal))

    def _replenish(self, scene: Scene, camera_T_head: Array) -> None:
        """Replace lost points, once enough of them are gone."""
        settings = self._settings
        if scene.time_s < self._replenished_s + settings.replenish_s:
            return
        points = self._points.usable(camera_T_head, scene.time_s, settings.template_angle)
        if len(points) <= settings.replenish_below * settings.points:
            self._replenished_s = scene.time_s
            surface = Surface.render(self._head, camera_T_head, self._pyramid)
            pixels = self._points.choose(self._pyramid, surface, camera_T_head, points)
            self._points.add(self._pyramid, surface, camera_T_head, pixels)

    def _add_start_points(
        self, scene: Scene, camera_T_head: Array, points: Array, as_given: Array
    ) -> None:
        surface = Surface.render(self._head, camera_T_head, self._pyramid)
        pixels = self._pyramid.camera().project(scene.camera.rays(points))
        x, y = pixels.round().clip(0, SIZE - 1).astype(int).T
        for point, cosine in zip(as_given, surface.cosine[y, x], strict=True):
            if cosine <= self._settings.grazing_cosine:
                raise InputError(
                    f"The start point {point[0]:g},{point[1]:g} is not on the face, or is too near "
                    "its edge. Move it, or the start box."
                )
        self._points.add(self._pyramid, surface, camera_T_head, pixels)

    def _sample(self, scene: Scene, at: CordeaFilter) -> Array:
        camera_T_head = at.camera_T_head
        sample_head(self._pyramid, scene.picture, refocused(scene.camera, at.focal), camera_T_head)
        return camera_T_head

    def _keep(self, camera_T_head: Array) -> None:
        """The next flow starts from this frame."""
        self._previous, self._pyramid = self._pyramid, self._previous
        self._previous_T_head = camera_T_head
