"""Find faces in a region of the picture: a detector proposes, the landmark network confirms."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from headwise.geometry import rigid
from headwise.geometry.arrays import Array
from headwise.head.detection.landmark_pose import FaceObservation, LandmarkPoseEstimator, roll_of
from headwise.head.estimate import Scene
from headwise.head.model.mesh import RADII_MM, HeadModel
from headwise.networks.detector import FaceDetector

_BOX_MM = 150.0  # the side of the detectors' box on a real face
_BOX_CENTRE_MM = np.array([0.0, 25.0, 0.0])
_NEARBY_MM = 520.0  # the side of the region round a known position
_CLEAR_PRESENCE = 14.0  # log-odds that a face seen the wrong way up does not reach
_TURNED_MARGIN = 4.0  # by which another way up must raise the log-odds
_MAX_CENTRINGS, _SETTLED = 3, math.radians(5)
QUARTER_TURNS = (math.pi, math.pi / 2, -math.pi / 2)


class Region(NamedTuple):
    """A square of the picture, in pixels, in which the detector looks for faces."""

    u: float
    v: float
    side: float
    roll: float = 0.0  # it finds faces within about 50° of this
    large: bool = False  # only faces that are large in it are sought, at a third of the cost


class FaceFinder:
    """Detects faces, and confirms each with the landmark network."""

    def __init__(self) -> None:
        self.observe = LandmarkPoseEstimator().observe
        self._near, self._far = FaceDetector(full_range=False), FaceDetector(full_range=True)

    def around(self, scene: Scene, position: Array, roll: float = 0.0) -> list[Array]:
        """Rough poses of the faces round a position, the nearest to it first."""
        u, v = scene.camera.project(position)
        region = Region(u, v, _NEARBY_MM * scene.camera.fx / position[2], roll)
        detections = _detect(self._near, region, scene)
        return sorted(
            detections, key=lambda camera_T_head: math.dist(camera_T_head[:, 3], position)
        )

    def within(self, scene: Scene, region: Region) -> list[Array]:
        """Rough poses of the faces in a region, the largest first."""
        detections = _detect(self._near if region.large else self._far, region, scene)
        return sorted(detections, key=lambda camera_T_head: float(camera_T_head[2, 3]))

    def confirm(
        self,
        scene: Scene,
        head: HeadModel,
        detections: Iterable[Array],
        held: Sequence[Array] = (),
        max_failures: float = math.inf,
        *,
        unsure_too: bool = False,
        any_roll: bool = False,
    ) -> Iterator[FaceObservation]:
        """The detections that are faces, each confirmed only when the caller asks for it.

        A face at one of the held positions, or at that of an earlier result, is left out. With
        `any_roll`, a detection that is no clear face is tried the other ways up too.
        """
        held, failures = list(held), 0
        for camera_T_detection in detections:
            if taken(camera_T_detection[:, 3], held):
                continue
            face = self._centred(scene, head, camera_T_detection)
            if _presence(face) < _CLEAR_PRESENCE and (any_roll or (face and face.sure)):
                turns = QUARTER_TURNS if any_roll else QUARTER_TURNS[:1]
                face = self._right_way_up(scene, head, camera_T_detection, face, turns)
            if face and (face.sure or unsure_too) and not taken(face.camera_T_head[:, 3], held):
                held.append(face.camera_T_head[:, 3])
                yield face
            elif (failures := failures + 1) >= max_failures:
                return

    def _centred(self, scene: Scene, head: HeadModel, rough: Array) -> FaceObservation | None:
        """Each run of the network centres and levels the crop for the next, until two agree."""
        face = self.observe(scene, head, rough)
        for _ in range(_MAX_CENTRINGS):
            if face is None:
                break
            before, face = face, self.observe(scene, head, face.camera_T_head)
            if face and rigid.angle_between(before.camera_T_head, face.camera_T_head) < _SETTLED:
                break
        return face

    def _right_way_up(
        self,
        scene: Scene,
        head: HeadModel,
        rough: Array,
        face: FaceObservation | None,
        turns: Sequence[float],
    ) -> FaceObservation | None:
        """Both networks take an inverted face for an upright one, but less surely."""
        centre = rigid.transform(rough, _BOX_CENTRE_MM)
        tried = (self.observe(scene, head, _box_pose(centre, roll_of(rough) + t)) for t in turns)
        best, needed = max(tried, key=_presence), _presence(face) + _TURNED_MARGIN
        if best and best.presence > needed:
            best = self._centred(scene, head, best.camera_T_head)
        return best if _presence(best) > needed else face


def upright_of(camera_T_head: Array) -> float:
    """The quarter turn of the picture in which this head is nearest to upright."""
    return round(roll_of(camera_T_head) / (math.pi / 2)) * math.pi / 2


def heads_apart(a: Array, b: Array) -> float:
    """The distance between two positions as the camera sees them, in widths of a head at `b`."""
    (ax, ay, az), (bx, by, bz) = a.tolist(), b.tolist()
    return math.hypot(ax * bz / az - bx, ay * bz / az - by) / (2 * RADII_MM[0])


def taken(position: Array, held: Sequence[Array]) -> bool:
    """Whether a face here is one that is already held."""
    return any(heads_apart(position, other) < 0.5 for other in held)


def covered(position: Array, held: Sequence[Array]) -> bool:
    """Whether a nearer head hides part of a face here."""
    return any(other[2] < position[2] and heads_apart(position, other) < 0.9 for other in held)


def _presence(face: FaceObservation | None) -> float:
    return face.presence if face else 0.0


def _box_pose(centre: Array, roll: float) -> Array:
    """That of a head which faces the camera, given the centre of the detectors' box."""
    rotation = rigid.look_along(centre, roll)
    return rigid.pose_from(rotation, centre - rotation @ _BOX_CENTRE_MM)


def _detect(detector: FaceDetector, region: Region, scene: Scene) -> list[Array]:
    step, middle = region.side / detector.size, (detector.size - 1) / 2
    cos, sin = step * math.cos(region.roll), step * math.sin(region.roll)
    picture_H_crop = np.array([[cos, -sin, region.u], [sin, cos, region.v], [0, 0, 1]])
    picture_H_crop[:2, 2] -= picture_H_crop[:2, :2] @ (middle, middle)
    detections = []
    for face in detector(scene.picture.warped(picture_H_crop, detector.size)):
        ray = scene.camera.rays(picture_H_crop[:2] @ (*face.centre, 1))
        centre = ray * scene.camera.fx * _BOX_MM / (step * face.size)
        detections.append(_box_pose(centre, region.roll + face.roll))
    return detections
