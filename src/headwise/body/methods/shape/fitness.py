"""How well hybrid vectors fit the cues (section 5.2)."""

import math

import numpy as np

from headwise._compiled import kernel
from headwise.body.methods.shape.cues import Cues
from headwise.body.methods.shape.settings import Settings
from headwise.body.model import hybrid
from headwise.body.model.hybrid import HEAD_PX, HEIGHT, PIXEL_MM, POINTS, WIDTH
from headwise.body.model.skeleton import SHOULDERS, unit
from headwise.geometry.arrays import Array, Pixels

_SEARCH_PX = 15  # pixels searched along a normal
_FAR_MM = 300.0  # a patch of skin further than this from a hand is something else
_UNSEEN_MM = 110.0  # the cost of a hand that should show and does not


def log_fitness(vectors: Array, cues: Cues, settings: Settings) -> Array:
    """The logarithm of eq. 9."""
    edges = -edge_distances(vectors, cues.silhouette) / (2 * settings.edge_mm)
    hands = -hand_distances(vectors, cues) / (2 * settings.hand_mm)
    fitness = edges + hands if settings.product else np.logaddexp(edges, hands) - math.log(2)
    if cues.head_left is not None:  # an outline hardly tells which shoulder is nearer
        left, right = (
            vectors[:, hybrid.JOINTS].reshape(len(vectors), -1, 3)[:, SHOULDERS].swapaxes(0, 1)
        )
        fitness += (unit(left - right) @ cues.head_left - 1) / settings.neck_sigma**2
    return fitness


@kernel
def edge_distances(vectors: Array, silhouette: Pixels) -> Array:
    """f_S, as a mean: from each outline point along its normal to the silhouette's edge."""
    distances = np.zeros(len(vectors))
    for n, vector in enumerate(vectors):
        for k in range(POINTS):
            u, v, du, dv = outline_point(vector, k)
            distances[n] += _steps_to_edge(silhouette, u, v, du, dv)
    return distances * PIXEL_MM / POINTS


@kernel
def outline_point(vector: Array, k: int) -> tuple[float, float, float, float]:
    """The pixel of an outline's point k, and then its outward unit normal."""
    before, after = 2 * ((k - 1) % POINTS), 2 * ((k + 1) % POINTS)
    dx, dy = vector[before + 1] - vector[after + 1], vector[after] - vector[before]
    length = math.hypot(dx, dy) + 1e-9
    u, v = vector[2 * k] / PIXEL_MM + HEAD_PX[0], vector[2 * k + 1] / PIXEL_MM + HEAD_PX[1]
    return u, v, dx / length, dy / length


@kernel
def _steps_to_edge(silhouette: Pixels, u: float, v: float, du: float, dv: float) -> float:
    """The normal (du, dv) points outwards. Beyond the picture, any place is about right."""
    here = _at(silhouette, u, v)
    if here == 2:
        return 1.5
    way = 1.0 if here else -1.0
    for step in range(1, _SEARCH_PX):
        there = _at(silhouette, u + way * step * du, v + way * step * dv)
        if there != here:
            return step - 1.0 if there != 2 else max(step - 1.0, 1.5)
    return _SEARCH_PX


@kernel
def _at(silhouette: Pixels, u: float, v: float) -> int:
    inside = -0.5 < u < WIDTH - 0.5 and -0.5 < v < HEIGHT - 0.5
    return int(silhouette[int(v + 0.5), int(u + 0.5)]) if inside else 0


def hand_distances(vectors: Array, cues: Cues) -> Array:
    """f_C, eq. 8, for the better of the two pairings. Hands may be hidden, or be one patch."""
    if cues.hands is None:
        return np.zeros(len(vectors))
    hands = vectors[:, hybrid.HANDS].reshape(-1, 2, 1, 2)
    apart = np.linalg.norm(hands - cues.hands, axis=-1).clip(max=_FAR_MM)  # (n, 2, patches)
    u, v = np.moveaxis(np.round(hybrid.pixels_of(hands[:, :, 0])).astype(int), 2, 0)
    beyond = cues.silhouette[v.clip(0, HEIGHT - 1), u.clip(0, WIDTH - 1)] == 2
    at_face = np.linalg.norm(hands[:, :, 0] - (0, 50), axis=-1) < 170
    unseen = np.where(beyond | at_face | (v >= HEIGHT - 5), _UNSEEN_MM / 3, _UNSEEN_MM)
    if len(cues.hands) == 0:
        return unseen.sum(1)
    if len(cues.hands) == 1:
        return (apart[..., 0] + np.minimum(apart[..., 0], unseen)[:, ::-1]).min(1)
    return (apart[..., 0] + apart[:, ::-1, 1]).min(1)
