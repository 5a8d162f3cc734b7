"""Find a head from the body below it, with the person detector and the pose network."""

import math
from typing import NamedTuple

import numpy as np

from headwise.follow.person.settings import Settings
from headwise.geometry.arrays import Array
from headwise.head.estimate import Box, Scene
from headwise.head.model.mesh import RADII_MM
from headwise.networks import people

HEAD_MM = 2 * RADII_MM[1]  # its height
_WIDEST_VIEW = 1.5  # of the picture; a wider view adds only border
_TRUNK = [*people.SHOULDERS, *people.HIPS, *range(people.EARS.start, people.EARS.stop)]


class Head(NamedTuple):
    """A head's centre and height, in pixels."""

    u: float
    v: float
    size: float

    def distance(self, other: "Head") -> float:
        """In this head's heights."""
        return math.dist(self[:2], other[:2]) / self.size


class Square(NamedTuple):
    """A part of the picture to search, in pixels."""

    u: float
    v: float
    side: float

    def touches(self, box: Box | None) -> bool:
        """None is the whole picture."""
        u, v, half = self.u, self.v, self.side / 2
        return box is None or (
            box.left - half <= u <= box.right + half and box.top - half <= v <= box.bottom + half
        )


class Candidate(NamedTuple):
    """What the detector takes for a person, in the picture's pixels."""

    head: Head  # roughly
    framing: Array  # (2, 2): the centre of a circle round the body, and its top
    odds: float


class PersonFinder:
    """Runs the networks for whole people, which need no face."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._detector, self._network = people.PersonDetector(), people.PoseNetwork()

    def near(
        self, scene: Scene, head: Head, least_odds: float, elapsed_s: float = 0.0
    ) -> Head | None:
        """The nearest person's head, if they could have walked from this place in this time."""
        settings, widest = self._settings, max(scene.camera.width, scene.camera.height)
        side = min(settings.view_heads * head.size, _WIDEST_VIEW * widest)
        candidates = self.candidates(scene, Square(head.u, head.v + side / 6, side))
        nearest = min(candidates, key=lambda each: head.distance(each.head), default=None)
        found = self.measure(scene, nearest) if nearest and nearest.odds > least_odds else None
        reach = settings.reach_heads + settings.heads_per_s * elapsed_s
        return found if found and head.distance(found) < reach else None

    def candidates(self, scene: Scene, square: Square) -> list[Candidate]:
        """The upright people whom the detector sees in a square, the likeliest first."""
        settings, (u, v, side), size = self._settings, square, self._detector.size
        step = side / size
        corner = np.array((u, v)) - step * (size - 1) / 2
        image, candidates = scene.picture.square(u, v, side, size), []
        for each in self._detector.everyone(image, settings.least_odds):
            if self._upright(*each.framing):
                x, y = (corner + step * each.face).tolist()
                head = Head(x, y, step * each.radius / settings.body_heads)
                candidates.append(Candidate(head, corner + step * each.framing, each.odds))
        return candidates

    def measure(self, scene: Scene, candidate: Candidate) -> Head | None:
        """The head between the ears, at the scale of the trunk, which no turn foreshortens."""
        (centre, top), size = candidate.framing, self._network.size
        x, y = (top - centre) * 2 * people.CROP_MARGIN / size
        turn = np.array([[-y, -x], [x, -y]])
        corner = centre - turn.sum(1) * (size - 1) / 2
        body = self._network(scene.picture.warped(np.r_[np.c_[turn, corner], [[0, 0, 1]]], size))
        if body is None:
            return None
        pixels = body.pixels @ turn.T + corner
        ears = pixels[people.EARS].mean(0)
        # Weak perspective: the spread of the joints in pixels, over their spread in millimetres.
        scale = math.sqrt(pixels[_TRUNK].var(0).sum() / body.points_mm[_TRUNK, :2].var(0).sum())
        (u, v), camera = ears.tolist(), scene.camera
        shows = 0 <= u < camera.width and 0 <= v < camera.height
        upright = self._upright(pixels[people.HIPS].mean(0), ears)
        return Head(u, v, scale * HEAD_MM) if shows and upright else None

    def _upright(self, below: Array, above: Array) -> bool:
        x, y = above - below
        return abs(math.degrees(math.atan2(x, -y))) < self._settings.max_lean_deg
