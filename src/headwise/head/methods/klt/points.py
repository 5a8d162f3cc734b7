"""Feature points on the head model, each with a template from the frame that added it.

Flow from frame to frame drifts. So each result is refined against the point's template, warped to
the present pose, as Shi and Tomasi check their features. Points are kept while out of sight, and
the oldest are used first, so a pose that returns is measured by the same points.
"""

import math

import cv2
import numpy as np

from headwise._compiled import kernel
from headwise.estimation.linalg import product
from headwise.geometry import rigid
from headwise.geometry.arrays import Array, Indices
from headwise.geometry.vectors import along, dot, row, unit, viewpoint
from headwise.head.methods.klt.settings import Settings
from headwise.head.model.surface import Surface, best_points, sight
from headwise.imaging import flow, patches
from headwise.imaging.pyramid import Pyramid

_SIZE_MM = 50.0  # of a face, to weigh translation against rotation
_CORNERS = np.array([[0, 0], [1, 0], [0, 1]])


class Points:
    """The store of feature points, which chooses those to use and those to add."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._count, room = settings, 0, settings.max_points
        self.positions = np.zeros((room, 3))
        self.suspended_until_s = np.zeros(room)  # the time until which each is not used
        self._corners = np.zeros((room, 3, 3))  # the position, then one sample right and down
        self._normals = np.zeros((room, 3))
        self._directions = np.zeros((room, 3))  # to the camera, when it was added
        self._depth_sigmas = np.zeros(room)
        self._templates = np.zeros((room, 3, patches.SAMPLES), np.float32)

    def usable(self, camera_T_head: Array, time_s: float, max_angle: float) -> Indices:
        """The oldest points that are in sight, and were added within an angle of this view."""
        settings = self._settings
        active = np.flatnonzero(self.suspended_until_s[: self._count] <= time_s)
        limits = settings.grazing_cosine, math.cos(max_angle)
        visible = _visible(
            active, self.positions, self._normals, self._directions, camera_T_head, *limits
        )
        return visible[: settings.points]

    def parallax(self, points: Indices, camera_T_head: Array) -> Array:
        """How many millimetres the errors of the model's depth may shift the points by."""
        cosine = self._directions[points] @ sight(camera_T_head)
        return self._depth_sigmas[points] * np.sqrt(np.abs(1 - cosine * cosine))

    def refine(
        self, pyramid: Pyramid, points: Indices, camera_T_head: Array, starts: Array
    ) -> tuple[Array, Array]:
        """Where the templates fit near the starts (n, 2), and their correlations there."""
        image, viewport = pyramid.images[0], pyramid.viewports[0]
        templates, settings = self._templates, self._settings.flow
        return flow.refine(
            image, viewport, points, templates, self._corners, camera_T_head, starts, settings
        )

    def choose(
        self, pyramid: Pyramid, surface: Surface, camera_T_head: Array, kept: Indices
    ) -> Array:
        """Pixels of good features to track, on rigid parts, to add to the kept points."""
        settings, count = self._settings, self._settings.points - len(kept)
        rating = cv2.cornerMinEigenVal(pyramid.images[0], 5) * surface.rigidity**2
        rating *= (surface.cosine > settings.new_cosine) * surface.cosine
        taken = pyramid.camera().project(rigid.transform(camera_T_head, self.positions[kept]))
        pixels = best_points(
            rating - settings.min_corner_share * rating.max(),
            count + settings.spare_corners,
            settings.point_spacing,
            taken,
        )
        x, y = pixels.T
        positions = np.vstack([self.positions[kept], surface.points[y, x]])
        sigmas = np.r_[self._depth_sigmas[kept], self._depth_sigma(surface, x, y)]
        rows = np.c_[positions, np.full(len(positions), _SIZE_MM)] / np.hypot(sigmas, 1)[:, None]
        return pixels[_most_informative(rows, len(kept), min(count, len(pixels)))].astype(
            np.float64
        )

    def add(self, pyramid: Pyramid, surface: Surface, camera_T_head: Array, pixels: Array) -> None:
        """Give each pixel the point of the model that its ray meets (section IV-A)."""
        self._count = min(self._count + len(pixels), len(self.positions))
        new = slice(self._count - len(pixels), self._count)
        x, y = pixels.round().astype(int).T
        eye, normals = np.array(viewpoint(camera_T_head)), surface.normals[y, x, :, None]
        rays = pyramid.camera().rays(pixels[:, None] + _CORNERS) @ camera_T_head[:, :3]
        depths = (surface.points[y, x, None] - eye) @ normals / (rays @ normals)
        self._corners[new] = eye + depths * rays
        self.positions[new], self.suspended_until_s[new] = self._corners[new, 0], -math.inf
        self._normals[new], self._directions[new] = normals[..., 0], sight(camera_T_head)
        self._depth_sigmas[new] = self._depth_sigma(surface, x, y)
        for (u, v), template in zip(pixels.tolist(), self._templates[new], strict=True):
            patches.learn(pyramid.images[0], u, v, template)

    def _depth_sigma(self, surface: Surface, x: Indices, y: Indices) -> Array:
        """A slanted patch spans a range of depths, and follows whichever has most contrast."""
        slope = np.sqrt(np.abs(1 / surface.cosine[y, x] ** 2 - 1))
        return np.hypot(surface.roughness[y, x], self._settings.slant_sigma_mm * slope)


@kernel
def _most_informative(rows: Array, kept: int, count: int) -> Indices:
    """Of the rows (x, y, z, 1) after the kept ones, greedily choose those of highest leverage.

    Points near one plane leave the rotation open, however sharp their corners are.
    """
    rows, chosen, inverse = rows.copy(), np.empty(count, np.int64), np.eye(4)
    for step in range(kept + count):
        solved, best = product(rows, inverse), step
        leverage = (solved * rows).sum(axis=1)
        if step >= kept:
            chosen[step - kept] = np.argmax(leverage[kept:])
            best = kept + chosen[step - kept]
        gain = 1 / (1 + leverage[best])
        for i in range(4):
            for j in range(4):
                inverse[i, j] -= gain * solved[best, i] * solved[best, j]
            rows[best, i] = 0.0
    return chosen


@kernel
def _visible(
    points: Indices,
    positions: Array,
    normals: Array,
    directions: Array,
    camera_T_head: Array,
    grazing_cosine: float,
    template_cosine: float,
) -> Indices:
    visible, count, eye = points.copy(), 0, viewpoint(camera_T_head)
    for n in points:
        cosine = dot(unit(along(eye, row(positions, n), -1.0)), row(normals, n))
        if cosine > grazing_cosine and dot(row(directions, n), unit(eye)) > template_cosine:
            visible[count], count = n, count + 1
    return visible[:count]
