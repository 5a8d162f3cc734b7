"""Estimate a face's points in space, and its pose, with the landmark network.

The network judges rotation against the line of sight. So its crop is the view of a virtual camera
that looks straight at the face, and a face that slides sideways does not seem to turn.
"""

import math
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from headwise._compiled import kernel
from headwise.geometry import rigid
from headwise.geometry.arrays import Array
from headwise.geometry.vectors import (
    along,
    cross,
    dot,
    rotated,
    row,
    scaled,
    transformed,
    unit,
    unrotated,
    viewpoint,
)
from headwise.geometry.virtual_camera import VirtualCamera
from headwise.head.estimate import Scene, blank_scene
from headwise.head.model.mesh import EYES_APART_MM, HeadModel, mean_head
from headwise.networks import landmarks

_HALF_FACE_RAD = math.radians(35)  # at this view angle, a face's shape is half guesswork
_RIGHT_CORNER, _LEFT_CORNER = landmarks.RIGHT_EYE[0], landmarks.LEFT_EYE[0]
_SURE_PRESENCE = 5.0  # log-odds; starting on a face needs more than staying on one


@dataclass(frozen=True)
class FaceObservation:
    """One result of the landmark network, with the pose that fits it."""

    camera_T_head: Array
    points: Array  # (468, 3), the face as seen, in the camera's axes
    presence: float  # the network's log-odds that this is a face
    visible: float = 1.0  # the share of its points that lie inside the picture

    @property
    def sure(self) -> bool:
        return self.presence > _SURE_PRESENCE

    @property
    def view_angle(self) -> float:
        return view_angle(self.camera_T_head)

    def moved_to(self, camera_T_head: Array) -> "FaceObservation":
        """The same face at another pose, as another camera would have it."""
        in_head = (self.points - self.camera_T_head[:, 3]) @ self.camera_T_head[:, :3]
        points = rigid.transform(camera_T_head, in_head)
        return replace(self, camera_T_head=camera_T_head, points=points)

    def own_head(self, *, bend: bool = True) -> tuple[HeadModel, Array]:
        """This person's head, with the eyes 63 mm apart round its origin, and its pose."""
        mean = mean_head()
        weight = 1 / (1 + (self.view_angle / _HALF_FACE_RAD) ** 4)
        face = mean.face + weight * (
            (self.points - self.camera_T_head[:, 3]) @ self.camera_T_head[:, :3] - mean.face
        )
        right, left = face[landmarks.RIGHT_EYE].mean(0), face[landmarks.LEFT_EYE].mean(0)
        origin, scale = (left + right) / 2, EYES_APART_MM / math.dist(left, right)
        camera_T_head = rigid.pose_from(
            self.camera_T_head[:, :3], scale * rigid.transform(self.camera_T_head, origin)
        )
        return mean.with_face(scale * (face - origin), bend=bend), camera_T_head


@kernel
def view_angle(camera_T_head: Array) -> float:
    """The angle between where the face points and where the camera is."""
    x, y, z = viewpoint(camera_T_head)
    return math.atan2(math.hypot(x, y), -z)


def roll_of(camera_T_head: Array) -> float:
    """By how much the head looks turned clockwise in the picture."""
    (across_x, down_x), (across_y, down_y) = camera_T_head[:2, :2].tolist()
    return math.atan2(across_y - down_x, across_x + down_y)


class LandmarkPoseEstimator:
    """Runs the landmark network, and fits a head model to its points."""

    def __init__(self) -> None:
        self._network = landmarks.LandmarkNetwork()
        warm_up()

    def observe(
        self, scene: Scene, head: HeadModel, camera_T_expected: Array
    ) -> FaceObservation | None:
        """Run the network where the head is expected. None if it sees no face there."""
        virtual = _virtual_camera(head.face, camera_T_expected, self._network.size)
        if not virtual.focal > 0:
            return None
        # The network would take a black edge for the outline, and squeeze the face into view.
        in_crop, presence = self._network(scene.crop(virtual, extend=True))
        if presence < 0:
            return None
        weights = head.rigidity[: landmarks.COUNT]
        points = _back_project(in_crop, weights, virtual)
        scale, camera_T_head = rigid.fit_similarity(head.face, points, weights)
        camera_T_head[:, 3] /= scale  # the head's known size sets the distance
        if not scene.in_range(camera_T_head):
            return None
        filmed = scene.picture.original
        pixels = scene.picture.to_original(scene.camera.project(points))
        size = filmed.width, filmed.height
        visible = float(((pixels >= 0) & (pixels < size)).all(1).mean())
        return FaceObservation(camera_T_head, points / scale, presence, visible)


@kernel
def _virtual_camera(face: Array, camera_T_head: Array, size: int) -> VirtualCamera:
    """A camera that sees the face upright. Its focal length is 0 if any of it is behind."""
    middle = (0.0, 0.0, 0.0)
    for k in range(len(face)):
        middle = along(middle, row(face, k), 1 / len(face))
    ahead = unit(transformed(camera_T_head, middle))
    level = unit(cross((0.0, 1.0, 0.0), ahead))
    # In profile the eyes' line is foreshortened, and in a deep nod the chin's: use both.
    across = rotated(camera_T_head, along(row(face, _LEFT_CORNER), row(face, _RIGHT_CORNER), -1.0))
    chin = rotated(camera_T_head, row(face, landmarks.CHIN))
    right = along(along(across, ahead, -dot(across, ahead)), cross(chin, ahead), 1.0)
    right = unit(along(right, level, 1e-9))
    down, camera_R_virtual = cross(ahead, right), np.empty((3, 3))
    for i in range(3):
        camera_R_virtual[i, 0] = right[i]
        camera_R_virtual[i, 1] = down[i]
        camera_R_virtual[i, 2] = ahead[i]
    left, top, far_right, bottom = math.inf, math.inf, -math.inf, -math.inf
    for k in range(len(face)):
        point = transformed(camera_T_head, row(face, k))
        x, y, z = unrotated(camera_R_virtual, point)
        if min(z, point[2]) <= 0:
            return VirtualCamera(camera_R_virtual, 0.0, 0.0, 0.0, size, size)
        left, far_right = min(left, x / z), max(far_right, x / z)
        top, bottom = min(top, y / z), max(bottom, y / z)
    focal = size / (landmarks.CROP_MARGIN * max(far_right - left, bottom - top))
    cx, cy = (size - 1 - focal * (left + far_right)) / 2, (size - 1 - focal * (top + bottom)) / 2
    return VirtualCamera(camera_R_virtual, focal, cx, cy, size, size)


@kernel
def _back_project(in_crop: Array, weights: Array, virtual: VirtualCamera) -> Array:
    """The network's points in the camera's axes, in pixels. Its depths are only relative."""
    focal, cx, cy, total, mean = virtual.focal, virtual.cx, virtual.cy, 0.0, 0.0
    for k in range(len(in_crop)):
        total, mean = total + weights[k], mean + weights[k] * in_crop[k, 2]
    points = np.empty((len(in_crop), 3))
    for k in range(len(in_crop)):
        ray = rotated(virtual.camera_R_virtual, (in_crop[k, 0] - cx, in_crop[k, 1] - cy, focal))
        points[k, 0], points[k, 1], points[k, 2] = scaled(
            ray, 1 + (in_crop[k, 2] - mean / total) / focal
        )
    return points


@cache
def warm_up() -> None:
    """Run every kernel once, so that compiling never stalls a real frame."""
    face, weights = mean_head().face, np.ones(landmarks.COUNT)
    _back_project(face, weights, _virtual_camera(face, np.eye(3, 4), 1))
    rigid.fit_similarity(face, face, weights)
    blank_scene().picture.square(0, 0, 1, 1)
