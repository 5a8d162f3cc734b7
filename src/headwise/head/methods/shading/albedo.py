"""This person's albedo, at points scattered over the head, learned as each comes into view."""

import cv2
import numpy as np

from headwise.geometry import rigid
from headwise.geometry.arrays import Array, Indices
from headwise.head.methods.shading.lambert import ControlPoints, observed
from headwise.head.methods.shading.light import fit_light, shades
from headwise.head.methods.shading.settings import Settings
from headwise.head.model.mesh import HeadModel
from headwise.head.model.surface import facing
from headwise.imaging.pyramid import LEVELS, Pyramid
from headwise.imaging.visibility import depth_test, render_depth

_HAIRLINE_MM, _TEMPLES_MM = -45.0, 35.0  # y and z, within which a head is mostly skin
_EAR_MM, _EAR_RADIUS_MM = (85.0, 15.0, 88.0), 32.0
_ENERGY_FLOOR = 0.1  # squared grey levels: detail this weak is only rounding


class Albedo:
    """The albedo of points on the head, with one value for each level of the pyramid.

    `values` is (levels, n). `learned_cosines` (n,) is the most squarely that each point has been
    seen, and 0 if it never was.
    """

    def __init__(self, head: HeadModel, settings: Settings) -> None:
        self._head, self._settings = head, settings
        self._points, self._normals, rigidity = _scattered(head, settings)
        self._weights = rigidity**settings.rigidity_power
        self.values = np.ones((LEVELS, settings.points))
        self.learned_cosines = np.zeros(settings.points)

    def cosines(self, pyramid: Pyramid, camera_T_head: Array) -> Array:
        """How squarely each point (n,) is seen; 0 if it is hidden, or on the outline."""
        head, viewport = self._head, pyramid.viewports[1]
        camera = pyramid.camera(1)
        vertices = rigid.transform(camera_T_head, head.vertices)
        points = rigid.transform(camera_T_head, self._points)
        depth = render_depth(camera, vertices, head.triangles)
        depth[cv2.dilate(depth, np.ones((3, 3))) == np.inf] = -np.inf
        pixels, shown = depth_test(camera, depth, points, self._settings.depth_tolerance_mm)
        x, y = pixels.round().T
        shown &= (viewport["left"] <= x) & (x <= viewport["right"])
        shown &= (viewport["top"] <= y) & (y <= viewport["bottom"])
        return facing(self._points, self._normals, camera_T_head) * shown

    def choose(self, cosines: Array) -> Indices:
        """The control points for this view: visible, learned, and preferably detailed."""
        settings = self._settings
        usable = np.flatnonzero(np.minimum(cosines, self.learned_cosines) > settings.grazing_cosine)
        detail = np.abs(self.values[0] - self.values[1]) + settings.detail_floor
        priority = np.linspace(1, 0, len(cosines))  # the points are in random order
        rating = detail * self._weights * priority
        return usable[np.argsort(-rating[usable])[: settings.controls]]

    def control_points(self, chosen: Indices, level: int) -> ControlPoints:
        points, normals = self._points[chosen], self._settings.shaded * self._normals[chosen]
        albedo = self.values[level, chosen] if self._settings.textured else np.ones(len(chosen))
        return ControlPoints(points, normals, albedo, self._weights[chosen])

    def correlation(
        self, pyramid: Pyramid, camera_T_head: Array, chosen: Indices, light: Array
    ) -> float:
        """The correlation of rendered and observed detail, which is low on a wall in any light."""
        greys, values = self._greys(pyramid, camera_T_head, chosen), self.values[:, chosen]
        detail = greys[0] - greys[-1]
        rendered = (values[0] - values[-1]) * shades(light, camera_T_head, self._normals[chosen])
        energy = (detail**2 + _ENERGY_FLOOR).sum() * (rendered**2 + _ENERGY_FLOOR).sum()
        return float((detail * rendered).sum() / np.sqrt(energy))

    def learn(self, pyramid: Pyramid, camera_T_head: Array, elapsed_s: float) -> None:
        """ρ = I / shade: at once where a point is seen better than ever, and elsewhere slowly."""
        settings, cosines = self._settings, self.cosines(pyramid, camera_T_head)
        shown = np.flatnonzero(cosines > settings.grazing_cosine)
        cosine = cosines[shown]
        learned = self.learned_cosines[shown]
        controls = self.control_points(shown, 1)
        if self.learned_cosines.any():
            weights = controls.weights * (learned > 0)
        else:  # light and albedo cannot be told apart in one image, unless skin is of one colour
            _, y, z = controls.points.T
            weights = cosine * (y > _HAIRLINE_MM) * (z < _TEMPLES_MM)
        greys = self._greys(pyramid, camera_T_head, shown)
        light = fit_light(controls._replace(weights=weights), camera_T_head, greys[1])[0]

        gain = np.minimum(cosine, settings.final_cosine) - learned
        better = gain / settings.replace_cosine_gain
        slowly = elapsed_s / settings.adaptation_s * (cosine / np.maximum(learned, cosine)) ** 4
        share = np.where(learned > 0, np.maximum(better, slowly).clip(0, 1), 1)
        found = greys / shades(light, camera_T_head, controls.normals)
        self.values[:, shown] += share * (found - self.values[:, shown])
        self.learned_cosines[shown] += share * np.maximum(cosine - learned, 0)

    def _greys(self, pyramid: Pyramid, camera_T_head: Array, chosen: Indices) -> Array:
        levels, points = zip(pyramid.images, pyramid.viewports, strict=True), self._points[chosen]
        return np.array(
            [observed(image, viewport, camera_T_head, points) for image, viewport in levels]
        )


def _scattered(head: HeadModel, settings: Settings) -> tuple[Array, Array, Array]:
    """Points, their normals and their rigidity, in random order."""
    random, count = np.random.default_rng(settings.seed), settings.points
    corners = np.column_stack([head.vertices, head.normals, head.rigidity])[head.triangles]
    (a, b, c), middle = corners[..., :3].transpose(1, 0, 2), corners.mean(1)
    # Folds, as in a nostril, count only by their area along the smooth normal.
    share = np.maximum((np.cross(b - a, c - a) * middle[:, 3:6]).sum(1), 0)
    share *= middle[:, 6] > settings.min_rigidity
    # Ears shade themselves, which Lambert's law does not explain.
    to_ear = np.c_[np.abs(middle[:, 0]), middle[:, 1:3]] - _EAR_MM
    share *= np.linalg.norm(to_ear, axis=1) > _EAR_RADIUS_MM
    share *= np.interp(middle[:, 2], settings.back_mm, (1, 0))
    share[~head.on_face[head.triangles].all(1)] *= settings.skull_share
    owners = share.cumsum().searchsorted(random.permutation(count) / count * share.sum(), "right")
    values = (corners[owners] * random.dirichlet((1, 1, 1), count)[..., None]).sum(1)
    normals = values[:, 3:6] / np.linalg.norm(values[:, 3:6], axis=1, keepdims=True)
    return values[:, :3].copy(), normals, values[:, 6]
