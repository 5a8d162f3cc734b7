"""Where the head model's eyes and mouth open. The model itself closes each with a cover of skin."""

from functools import cache
from typing import NamedTuple

import numpy as np

from headwise.geometry.arrays import Indices
from headwise.head.model.mesh import mean_head
from headwise.networks import landmarks


class Opening(NamedTuple):
    """The vertices round an opening. Its edges run side by side, from one corner to the other."""

    corners: list[int]  # of an eye, the outer comes first
    upper: list[int]
    lower: list[int]

    @property
    def rim(self) -> list[int]:
        return [*self.corners, *self.upper, *self.lower]


EYES = {
    "Right": Opening(
        [33, 133], [246, 161, 160, 159, 158, 157, 173], [7, 163, 144, 145, 153, 154, 155]
    ),
    "Left": Opening(
        [263, 362], [466, 388, 387, 386, 385, 384, 398], [249, 390, 373, 374, 380, 381, 382]
    ),
}
CREASES = {"Right": [247, 30, 29, 27, 28, 56, 190], "Left": [467, 260, 259, 257, 258, 286, 414]}
MOUTH = Opening(
    [78, 308], [191, 80, 81, 82, 13, 312, 311, 310, 415], [95, 88, 178, 87, 14, 317, 402, 318, 324]
)
# Near each corner, the mesh joins the lower lip to some of the upper, which would web the mouth.
_WEBS = ((95, 191, (80, 42, 74)), (324, 415, (310, 272, 304)))  # from, to, and in which triangles


@cache
def skin_triangles() -> Indices:
    """The head's triangles without the covers."""
    triangles = mean_head().triangles.copy()
    for lower, upper, lip in _WEBS:
        triangles[(triangles == lower) & np.isin(triangles, lip).any(1, keepdims=True)] = upper
    openings = MOUTH, *EYES.values()
    covers = [np.isin(triangles, each.rim).all(1) for each in openings]
    covers += [np.isin(triangles, _within(each)).any(1) for each in openings]
    collapsed = (triangles == np.roll(triangles, 1, axis=1)).any(1)
    return triangles[~np.any([*covers, collapsed], axis=0)]


@cache
def _open_edges() -> Indices:
    edges = {(each[k - 1], each[k]) for each in skin_triangles().tolist() for k in range(3)}
    return np.array(sorted(edge[::-1] for edge in edges if edge[::-1] not in edges))


def edges_round(opening: Opening) -> Indices:
    """The skin's edges (n, 2) round an opening, directed as in a triangle that would close it."""
    return _open_edges()[np.isin(_open_edges(), opening.rim).any(1)]


def _within(opening: Opening) -> Indices:
    """A cover's own vertices. None is a landmark, and the rim cuts them off from all others."""
    triangles, found = mean_head().triangles, np.array(opening.rim)
    for _ in range(2):  # the mouth's cover is two vertices deep
        near = np.unique(triangles[np.isin(triangles, found).any(1)])
        found = near[near >= landmarks.COUNT]
    return found
