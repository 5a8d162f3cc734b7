"""The first pose for a method that uses no network afterwards: found by one, or given by hand."""

import math
from dataclasses import dataclass

import cv2
import numpy as np

from headwise._errors import InputError
from headwise.geometry import rigid
from headwise.geometry.arrays import Array, Floats
from headwise.head.detection.finder import FaceFinder
from headwise.head.detection.search import FaceSearch
from headwise.head.estimate import Scene
from headwise.head.model.mesh import HeadModel, mean_head
from headwise.networks.landmarks import LEFT_EYE

MOST_POINTS = 100
_SMALLEST_PX = 16
_STRETCH = (0.9, 1.25)  # real faces' heights over the mean one's, at the same width
_THINNEST = 0.05  # points whose width is less than this share of their length are collinear
_SAMPLES = 64  # across the box
_BLANK_LEVELS = 2.0  # standard deviation of a blank box; videos often begin with black frames
_MIN_SYMMETRY = 0.5  # the least correlation of a face with its mirror image


@dataclass(frozen=True)
class ManualStart:
    """A frontal face in the first frame, in the pixels of the upright image as the user has it."""

    box: Array | None  # x, y, width, height: cheek to cheek, and forehead to chin
    points: Array | None  # (n, 2)
    mirrored: bool

    @classmethod
    def checked(
        cls, box: object, points: object, *, calibrated: bool, mirrored: bool
    ) -> "ManualStart | None":
        if box is None and points is None:
            return None
        start = cls(_numbers(box, "start box"), _numbers(points, "start points"), mirrored)
        if start.box is not None and (start.box.shape != (4,) or min(start.box[2:]) < _SMALLEST_PX):
            raise InputError(
                f"The start box must be x, y, width and height, at least {_SMALLEST_PX} pixels "
                "wide and high."
            )
        if start.points is not None:
            _check_points(start.points, fewest=3 if calibrated else 4)
        return start

    def in_scene(self, pixels: Array, scene: Scene) -> Array:
        """The user's pixels (..., 2) in the scene, which is never mirrored."""
        if self.mirrored:
            pixels = pixels * (-1, 1) + (scene.picture.original.width - 1, 0)
        return scene.picture.from_original(pixels)

    def centre(self, scene: Scene) -> Array:
        """The middle of the box, in the scene."""
        assert self.box is not None
        return self.in_scene(self.box[:2] + self.box[2:] / 2, scene)

    def place(self, scene: Scene) -> tuple[HeadModel, Array] | None:
        """The mean head, facing the camera and covering the box. None while that is blank."""
        head, camera = mean_head(), scene.camera
        self._check_inside(np.array(scene.picture.pixels.shape[1::-1]))
        if self.box is not None:
            low, high = head.face[:, :2].min(0), head.face[:, :2].max(0)
            centre, width_px = self.box[:2] + self.box[2:] / 2, self.box[2]
            width_mm, height_mm = high - low
            stretch = np.clip(self.box[3] / width_px * width_mm / height_mm, *_STRETCH)
            head = head.with_face(head.face * (1, stretch, 1))
            middle = np.array([0, stretch * (low[1] + high[1]) / 2, 25])
        else:  # the outermost points are the outer corners of the eyes
            assert self.points is not None
            corners = self.points[self.points[:, 0].argsort()[[0, -1]]]
            centre, width_px = corners.mean(0), math.dist(*corners)
            corner = head.face[LEFT_EYE[0]]
            width_mm, middle = 2 * corner[0], corner * (0, 1, 1)
        u, v = self.in_scene(centre, scene)
        grey = cv2.cvtColor(scene.picture.square(u, v, width_px, _SAMPLES), cv2.COLOR_RGB2GRAY)
        if grey.std() < _BLANK_LEVELS:
            return None
        if self.box is not None:
            u += _off_centre(grey.astype(np.float32)) * width_px
        ray = camera.rays(np.array([u, v]))
        camera_R_head = rigid.look_along(ray)
        camera_T_head = rigid.pose_from(
            camera_R_head, ray * camera.fx * width_mm / width_px - camera_R_head @ middle
        )
        if not scene.in_range(camera_T_head):
            raise InputError("The face marked for the start is too small or too large to track.")
        return head, camera_T_head

    def _check_inside(self, size: Array) -> None:
        if self.points is not None and not ((self.points >= 0) & (self.points < size)).all():
            raise InputError(f"A start point lies outside the {size[0]}×{size[1]} image.")
        if self.box is not None:
            slack = self.box[2:] / 4  # a face may be cut by the image's edge
            if (self.box[:2] < -slack).any() or (self.box[:2] + self.box[2:] > size + slack).any():
                raise InputError(f"The start box lies outside the {size[0]}×{size[1]} image.")


def _off_centre(grey: Floats) -> float:
    """The face's line of symmetry, as a share of the box from its middle; 0 if none is clear.

    A few pixels of error sideways put every point at a wrong depth.
    """
    detail = cv2.GaussianBlur(grey, (0, 0), 1) - cv2.GaussianBlur(grey, (0, 0), 4)
    margin = _SAMPLES // 4
    scores = cv2.matchTemplate(detail, detail[:, ::-1][:, margin:-margin], cv2.TM_CCOEFF_NORMED)[0]
    return float(scores.argmax() - margin) / 2 / _SAMPLES if scores.max() > _MIN_SYMMETRY else 0.0


class Initialiser:
    """Gives the first pose, from a manual start if there is one, and else from the networks."""

    def __init__(self, manual_start: ManualStart | None) -> None:
        self._start = manual_start or FaceSearch(FaceFinder())

    def place(self, scene: Scene) -> tuple[HeadModel, Array] | None:
        if isinstance(self._start, ManualStart):
            return self._start.place(scene)
        observation = next(self._start.faces(scene, mean_head()), None)
        return observation.own_head() if observation else None


def _numbers(values: object, name: str) -> Array | None:
    if values is None:
        return None
    try:
        array = np.array(values, np.float64)
    except (TypeError, ValueError):
        array = np.array(math.nan)
    if not (np.abs(array) < 1e9).all():
        raise InputError(f"The {name} must be numbers of pixels, not {values!r}.")
    return array


def _check_points(points: Array, fewest: int) -> None:
    if (
        points.shape[1:] != (2,)
        or not fewest <= len(np.unique(points, axis=0)) == len(points) <= MOST_POINTS
    ):
        raise InputError(
            f"Give 4 to {MOST_POINTS} different start points as x, y pairs; 3 are enough when the "
            "camera or its field of view is given."
        )
    along, across = np.linalg.svd(points - points.mean(0), compute_uv=False)
    if across < _THINNEST * along:
        raise InputError("The start points lie on one line. Spread them over the face.")
