"""Birchfield's loop: predict at constant velocity, search for the best ellipse, rate it."""

from functools import cache
from typing import NamedTuple

import numpy as np

from headwise._compiled import kernel
from headwise.geometry.arrays import Array, Floats
from headwise.geometry.rigid import pose_from
from headwise.head.estimate import Outline, Scene, blank_scene
from headwise.head.methods.ellipse import colours, crop, search
from headwise.head.methods.ellipse.geometry import Ellipse, ellipse_of, outline_of
from headwise.head.methods.ellipse.settings import Settings


class _Match(NamedTuple):
    """The best ellipse of one search."""

    ellipse: Ellipse
    score: float
    sharpness: float
    bins: colours.Bins
    offset: tuple[float, float]  # in the crop


class EllipseFollower:
    """Follows a head's outline and colours from frame to frame."""

    def __init__(self, scene: Scene, camera_T_head: Array, settings: Settings) -> None:
        self._settings, self._girth, self._sweeps = settings, settings.girth, 0
        self.place(scene, camera_T_head)
        self._best_swept = start = self._ellipse
        self.doubtful = False  # found again by outline and colours alone, which a wall can mimic
        self._histograms = np.zeros((3, colours.BINS), np.float32)
        colours.learn(self._search(scene, start).bins, 0.0, 0.0, self._histograms, 1.0, 1.0)
        self._histograms[colours.FIRST] = self._histograms[colours.RECENT]
        self._mean_score = self._search(scene, start).score

    def place(self, scene: Scene, camera_T_head: Array) -> None:
        bare = ellipse_of(camera_T_head, scene.camera)
        self._ellipse: Ellipse = bare._replace(width=self._girth * bare.width)
        self.held_s: float = scene.time_s
        self._velocity, self._lost = (0.0, 0.0), False

    def follow(self, scene: Scene) -> Outline | None:
        settings, last, elapsed_s = self._settings, self._ellipse, scene.time_s - self.held_s
        (vx, vy), coast_s = self._velocity, min(elapsed_s, settings.coasting_s)
        best = self._search(
            scene, Ellipse(last.x + vx * coast_s, last.y + vy * coast_s, last.width)
        )
        if self._lost and settings.sweep:
            best = max(best, self._sweep(scene), key=self._relative_score)
        unreliable = self._lost and _at_edge(best.ellipse, scene)
        relative_score = 0.0 if unreliable else self._relative_score(best)
        was_lost, least = self._lost, settings.found_share if self._lost else settings.lost_share
        self._lost = relative_score < least or best.sharpness < settings.min_sharpness
        if self._lost:
            self._velocity = 0.0, 0.0
            return None
        self.doubtful |= was_lost
        found, moving = best.ellipse, elapsed_s > 0 and not was_lost
        rate = settings.momentum / max(elapsed_s, 0.01) if moving else 0.0
        self._velocity = (found.x - last.x) * rate, (found.y - last.y) * rate
        self._ellipse, self.held_s = found, scene.time_s
        self._learn(best, coast_s)
        return outline_of(
            found, self._girth, best.sharpness * min(relative_score, 1.0), scene.camera
        )

    def guide(self, scene: Scene, camera_T_head: Array, elapsed_s: float) -> None:
        """Move to a head that is known by other means, and learn with the weight of this time."""
        bare = ellipse_of(camera_T_head, scene.camera)
        best = self._search(scene, bare._replace(width=self._girth * bare.width))
        least, most = self._settings.girth_range
        self._girth = min(max(best.ellipse.width / bare.width, least), most)
        self._learn(best, elapsed_s)
        self.place(scene, camera_T_head)

    def _search(self, scene: Scene, predicted: Ellipse) -> _Match:
        settings, picture, (x, y, width) = self._settings, scene.picture, predicted
        scale, step = picture.width, width / crop.WIDTH
        u, v = x * scale - 0.5, y * scale - 0.5
        planes = crop.planes_of(picture, u, v, step * scale)
        crop.expose(planes)
        dx, dy, grown, score, sharpness, bins = _best_ellipse(
            planes, picture.luma, self._histograms, settings.clip,
            settings.colour_weight, settings.first_share, settings.jump_cost, settings.peak_margin,
        )  # fmt: skip
        bottom = picture.height / scale
        found = Ellipse(
            min(max(x + dx * step, 0.0), 1.0),
            min(max(y + dy * step, 0.0), bottom),
            min(
                max(width + settings.size_gain * grown * step, settings.min_width_px / scale),
                bottom,
            ),
        )
        return _Match(found, score, sharpness, bins, (dx, dy))

    def _relative_score(self, best: _Match) -> float:
        """About 1 if the ellipse scores as this head usually does."""
        return best.score / max(self._mean_score, 0.1)

    def _learn(self, best: _Match, elapsed_s: float) -> None:
        settings = self._settings
        rates = elapsed_s / settings.head_s, elapsed_s / settings.surround_s
        colours.learn(best.bins, *best.offset, self._histograms, *rates)
        self._mean_score += (best.score - self._mean_score) * elapsed_s / settings.mean_score_s

    def _sweep(self, scene: Scene) -> _Match:
        """Search new places, and the best so far again, so that it can converge on a head."""
        places = [self._best_swept, *(self._next_place(scene) for _ in range(self._settings.sweep))]
        matches = (self._search(scene, place) for place in places)
        best = max(matches, key=lambda best: best.score - _at_edge(best.ellipse, scene))
        least, most = (self._ellipse.width * scale for scale in (0.5, 2.0))
        self._best_swept = best.ellipse._replace(width=min(max(best.ellipse.width, least), most))
        return best

    def _next_place(self, scene: Scene) -> Ellipse:
        """Places that cover the picture evenly however few are taken (the R2 sequence)."""
        self._sweeps += 1
        x, y = self._sweeps * 0.7548777 % 1, self._sweeps * 0.5698403 % 1
        scales = self._settings.sweep_scales
        width = self._ellipse.width * scales[self._sweeps % len(scales)]
        return Ellipse(x, y * scene.camera.height / scene.camera.width, width)


@kernel
def _best_ellipse(
    planes: Floats,
    luma: Floats,
    histograms: Floats,
    clip: float,
    colour_weight: float,
    first_share: float,
    jump_cost: float,
    peak_margin: float,
) -> tuple[float, float, float, float, float, colours.Bins]:
    """Its offset and growth in samples, its score, the peak's sharpness, and the colours."""
    edges, bins = search.outline_scores(planes, luma, clip), colours.binned(planes)
    fits = search.inside_scores(colours.head_scores(bins, histograms, first_share))
    scores = edges + np.float32(colour_weight) * fits
    size, i, j = search.best(scores, jump_cost)
    x = search.refined(scores[size, i, : search.SPAN], j) - search.RANGE
    y = search.refined(scores[size, :, j], i) - search.RANGE
    grown = search.refined(scores[:, i, j], size) - 1
    sharpness = search.sharpness(scores, scores[size, i, j] * (1 - peak_margin))
    return x, y, grown, float(scores[size, i, j]), sharpness, bins


def _at_edge(ellipse: Ellipse, scene: Scene) -> bool:
    """There, much of the crop only repeats the picture's border."""
    x, y, width = ellipse
    return min(x, y, 1 - x, scene.camera.height / scene.camera.width - y) < width / 3


@cache
def warm_up() -> None:
    """Run every kernel once on a blank frame, so that compiling never stalls a real one."""
    EllipseFollower(blank_scene(), pose_from(np.eye(3), np.array([0.0, 0.0, 500.0])), Settings())
