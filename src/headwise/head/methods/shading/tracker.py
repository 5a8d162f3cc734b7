"""LS-N-IPS on real video: estimate the light; move, search and weigh; learn the albedo."""

import math
from collections.abc import Sequence
from copy import copy
from functools import partial

import numpy as np

from headwise.estimation.particles import Move, ParticleFilter
from headwise.geometry.arrays import Array
from headwise.head.detection.landmark_pose import view_angle
from headwise.head.estimate import Estimate, Scene
from headwise.head.methods.shading.albedo import Albedo
from headwise.head.methods.shading.hough import search_rotation
from headwise.head.methods.shading.lambert import ControlPoints, LitImage, log_likelihood, observed
from headwise.head.methods.shading.light import fit_light
from headwise.head.methods.shading.search import search_pose
from headwise.head.methods.shading.settings import Search, Settings
from headwise.head.methods.shading.states import advanced, at_rest, diffused, pose_of, shifted
from headwise.head.model.mesh import CENTRE_MM, HeadModel
from headwise.head.model.surface import sample_head
from headwise.imaging.pyramid import Pyramid

_PIVOT_MM = np.array(CENTRE_MM)
_FIXED = 1e-6  # a reach in radians that allows no rotation


class ShadingFollower:
    """Follows a head with a particle filter that compares rendered and observed shading."""

    def __init__(
        self, scene: Scene, head: HeadModel, camera_T_head: Array, settings: Settings | None = None
    ) -> None:
        self._settings = settings = settings or Settings()
        self._head, self._albedo, self._pyramid = head, Albedo(head, settings), Pyramid()
        self._sigmas = np.repeat([settings.rotation_sigma, settings.translation_sigma_mm], 3)
        self._particles, self._elapsed_s = self._resting(camera_T_head), settings.frame_s
        sample_head(self._pyramid, scene.picture, scene.camera, camera_T_head)
        self._albedo.learn(self._pyramid, camera_T_head, 0.0)

    def follow(self, scene: Scene, elapsed_s: float) -> Estimate | None:
        settings, particles = self._settings, copy(self._particles)  # a failure leaves no trace
        elapsed_s = float(np.clip(elapsed_s, *settings.interval_range_s))
        momentum = min(settings.momentum * elapsed_s / self._elapsed_s, 1.0)
        sigmas = self._sigmas * math.sqrt(elapsed_s / settings.frame_s)
        now, before = particles.mean.reshape(2, 6)
        camera_T_expected = pose_of(now + momentum * (now - before))
        move = partial(advanced, momentum=momentum, sigmas=sigmas)
        correlation = self._filter(scene, particles, camera_T_expected, move, settings.levels)
        return self._accept(scene, particles, correlation, elapsed_s, settings.min_correlation)

    def resume(self, scene: Scene, camera_T_guess: Array) -> Estimate | None:
        settings, particles = self._settings, self._resting(camera_T_guess)
        move, levels = partial(diffused, sigmas=2 * self._sigmas), sorted(2 * settings.levels)[::-1]
        correlation = self._filter(scene, particles, camera_T_guess, move, levels)
        particles.states[:, 6:] = particles.states[:, :6]
        return self._accept(
            scene, particles, correlation, settings.frame_s, settings.resume_correlation
        )

    def _filter(
        self,
        scene: Scene,
        particles: ParticleFilter,
        camera_T_head: Array,
        move: Move,
        levels: Sequence[int],
    ) -> float:
        """Step on each level, with the head expected at this pose. Returns the correlation."""
        settings, pyramid, albedo = self._settings, self._pyramid, self._albedo
        sample_head(pyramid, scene.picture, scene.camera, camera_T_head)
        chosen = albedo.choose(albedo.cosines(pyramid, camera_T_head))
        if len(chosen) < settings.min_controls:
            return 0.0
        for level in levels:
            light = self._step(
                particles, move, albedo.control_points(chosen, level), level, camera_T_head
            )
            camera_T_head = pose_of(particles.mean)
            move = partial(diffused, sigmas=settings.diffusion_share * self._sigmas)
        return albedo.correlation(pyramid, camera_T_head, chosen, light)

    def _step(
        self,
        particles: ParticleFilter,
        move: Move,
        controls: ControlPoints,
        level: int,
        camera_T_head: Array,
    ) -> Array:
        """One step of LS-N-IPS, in the light that best fits the pose so far, which it returns."""
        settings = self._settings
        image, viewport = self._pyramid.images[level], self._pyramid.viewports[level]
        light, residual = fit_light(
            controls, camera_T_head, observed(image, viewport, camera_T_head, controls.points)
        )
        lit = LitImage(image, viewport, light)
        noise = max(settings.noise_ratio * residual, settings.min_noise)
        truncation = settings.truncation * noise
        particles.step(
            move,
            lambda states: settings.power * log_likelihood(states, controls, lit, truncation),
            lambda states: self._search(states, controls, lit, noise),
        )
        return light

    def _search(self, states: Array, controls: ControlPoints, lit: LitImage, noise: float) -> Array:
        search, reach = self._settings.search, self._settings.search_range * self._sigmas
        if search is Search.NONE:
            return states
        if search is Search.VOTES:
            # The paper's mask turns about its centre. About a point of the face, K is singular.
            centred = controls._replace(points=controls.points - _PIVOT_MM)
            states = search_rotation(shifted(states, _PIVOT_MM), centred, lit, reach[0])
            states = shifted(states, -_PIVOT_MM)
        if search is not Search.LEAST_SQUARES:
            reach[:3] = _FIXED
        return search_pose(states, controls, lit, noise, reach)

    def _accept(
        self,
        scene: Scene,
        particles: ParticleFilter,
        correlation: float,
        elapsed_s: float,
        needed: float,
    ) -> Estimate | None:
        settings, camera_T_head = self._settings, pose_of(particles.mean)
        facing = view_angle(camera_T_head) < settings.max_view_angle
        if not (scene.in_range(camera_T_head) and facing and correlation > needed):
            return None
        self._particles, self._elapsed_s = particles, elapsed_s
        if correlation > settings.learn_correlation:
            self._albedo.learn(self._pyramid, camera_T_head, elapsed_s)
        return Estimate(camera_T_head, correlation, self._head)

    def _resting(self, camera_T_head: Array) -> ParticleFilter:
        return ParticleFilter(at_rest(camera_T_head, self._settings.particles), self._settings.seed)
