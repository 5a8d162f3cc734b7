"""The tracker as published: intensity gradients, skin by k-means, and no calibration."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import cv2
import numpy as np

from headwise._compiled import kernel
from headwise.body.methods.interface import Body, head_centre
from headwise.body.methods.shape.condensation import Condensation, ViewEstimate
from headwise.body.methods.shape.cues import shown_in
from headwise.body.methods.shape.fitness import outline_point
from headwise.body.methods.shape.settings import Settings
from headwise.body.methods.shape.skin import GRID_MM, SkinFinder, colours_of
from headwise.body.model import hybrid, skeleton
from headwise.body.model.eigenspace import BodyModel
from headwise.body.model.hybrid import HEIGHT, PIXEL_MM, POINTS, WIDTH, HeadCamera
from headwise.geometry.arrays import Array, Floats
from headwise.head.estimate import Estimate
from headwise.head.pose import Report

_FIRST_REGIONS_MM = np.array([(0, 0), (250, 500), (-250, 500)], float)  # the face, and the hands
_K_MEANS_ITERATIONS = 5


class Measurement(NamedTuple):
    """What one frame shows, in the image of its head camera."""

    gradients: Floats  # their magnitudes; zero beyond the picture
    hands: Array  # (2, 2), in millimetres


class Measurer:
    """Measures one view. The three regions of skin are tracked from frame to frame."""

    def __init__(self) -> None:
        self._skin, self._regions = SkinFinder(), _FIRST_REGIONS_MM

    def read(self, report: Report, head_camera: HeadCamera) -> Measurement:
        scene, head = report.scene, report.found[0]
        crop, shown = scene.crop(head_camera.virtual, extend=True), shown_in(scene, head_camera)
        colours, grey = colours_of(crop), cv2.cvtColor(crop, cv2.COLOR_RGB2GRAY)
        if isinstance(head, Estimate):
            self._skin.learn(colours, head_camera, head, scene.time_s)
        self._regions = k_means(GRID_MM[self._skin.mask(colours, shown) & shown], self._regions)
        face = np.linalg.norm(self._regions, axis=1).argmin()
        gradients = np.hypot(*(cv2.Sobel(grey, cv2.CV_32F, 1 - k, k) for k in (0, 1)))
        return Measurement(gradients * shown, np.delete(self._regions, face, 0))


class PureBodyTracker:
    """One CONDENSATION tracker a view. The best view's posture is put on the first view's trunk."""

    def __init__(self, model: BodyModel, views: int, settings: Settings) -> None:
        self._settings = settings
        self._views = [(Measurer(), Condensation(model, settings)) for _ in range(views)]

    @property
    def unused_views(self) -> Sequence[int]:
        return ()  # it needs no calibration

    def update(self, heads: Sequence[Report]) -> Body | None:
        found: dict[int, tuple[Array, ViewEstimate]] = {}
        for k, (report, (measurer, samples)) in enumerate(zip(heads, self._views, strict=True)):
            if (centre := head_centre(report)) is not None:
                head_camera = HeadCamera(centre)
                seen = measurer.read(report, head_camera)
                estimate = samples.fit(partial(log_fitness, seen=seen, settings=self._settings))
                found[k] = head_camera.joints_of(estimate.vector), estimate
        if 0 not in found:
            return None
        view = max(found, key=lambda k: found[k][1].score)
        (first, _), (chosen, estimate) = found[0], found[view]
        joints = skeleton.posture(chosen) @ skeleton.torso_axes(first).T + first[skeleton.NECK]
        return Body(skeleton.with_lengths(joints, skeleton.ADULT_MM), estimate.ambiguity, view)


def k_means(points: Array, centres: Array) -> Array:
    """The clusters' new centres. One that has no points stays where it is."""
    centres = centres.copy()
    for _ in range(_K_MEANS_ITERATIONS):
        nearest = np.square(points[:, None] - centres).sum(2).argmin(1)
        for k in np.unique(nearest):
            centres[k] = points[nearest == k].mean(0)
    return centres


def log_fitness(vectors: Array, seen: Measurement, settings: Settings) -> Array:
    """The logarithm of eq. 9, with eq. 8 for the better of the hands' two pairings."""
    apart = np.linalg.norm(vectors[:, hybrid.HANDS].reshape(-1, 2, 1, 2) - seen.hands, axis=-1)
    hands = (apart[..., 0] + apart[:, ::-1, 1]).min(1)
    edges = gradient_distances(vectors, seen.gradients, settings.gradient_search_px)
    exponents = -hands / (2 * settings.hand_mm), -edges / (2 * settings.edge_mm)
    return np.asarray(np.logaddexp(*exponents) - math.log(2))


@kernel
def gradient_distances(vectors: Array, gradients: Floats, reach: int) -> Array:
    """f_S, as a mean: from each outline point along its normal to the greatest gradient."""
    distances = np.zeros(len(vectors))
    for n, vector in enumerate(vectors):
        for k in range(POINTS):
            u, v, du, dv = outline_point(vector, k)
            greatest, steps = 0.0, reach
            for step in range(-reach, reach + 1):
                x, y = u + step * du + 0.5, v + step * dv + 0.5
                if 0 <= x < WIDTH and 0 <= y < HEIGHT and gradients[int(y), int(x)] > greatest:
                    greatest, steps = gradients[int(y), int(x)], abs(step)
            distances[n] += steps
    return distances * PIXEL_MM / POINTS
