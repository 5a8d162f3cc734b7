"""What every tracking method takes and gives."""

from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from headwise.geometry.arrays import Array, Pixels
from headwise.geometry.camera import Camera
from headwise.geometry.virtual_camera import VirtualCamera
from headwise.head.face.expression import Expression
from headwise.head.model.mesh import EYES_APART_MM, NEAREST_MM, HeadModel, outline_of
from headwise.imaging.picture import Picture

_MIN_EYES_APART_PX = 4.0  # a smaller face shows no pose
_SPARSE_S = 0.11


class Box(NamedTuple):
    """A rectangle in a scene's pixels."""

    left: float
    top: float
    right: float
    bottom: float

    def contains(self, u: float, v: float) -> bool:
        return self.left <= u <= self.right and self.top <= v <= self.bottom


class Scene(NamedTuple):
    """One frame, with its time and what is known of the camera that took it."""

    picture: Picture
    camera: Camera
    time_s: float
    calibrated: bool = False  # the camera is known, not assumed
    tilt: float = 0.0  # by which the camera looks down; results are given as if it were level
    region: Box | None = None  # new heads are taken only here
    interval_s: float = 0.0  # since the frame before, if the method has set it

    @property
    def sparse(self) -> bool:
        """Whether the last frame is too long ago to predict this one."""
        return self.interval_s > _SPARSE_S

    def admits(self, position: Array) -> bool:
        """Whether a new head may be taken at this position."""
        return self.region is None or self.region.contains(*self.camera.project(position))

    def in_range(self, camera_T_head: Array) -> bool:
        """Whether a head at this distance could be tracked. False for a pose that is NaN."""
        return bool(
            NEAREST_MM < camera_T_head[2, 3] < self.camera.fx * EYES_APART_MM / _MIN_EYES_APART_PX
        )

    def crop(self, virtual: VirtualCamera, *, extend: bool = False) -> Pixels:
        """The RGB image that a virtual camera sees. It may be no higher than it is wide."""
        picture_H_virtual = virtual.picture_H_virtual(self.camera)
        return self.picture.warped(picture_H_virtual, virtual.width, extend=extend)[
            : virtual.height
        ]


def blank_scene() -> Scene:
    """A small black frame, on which kernels are compiled before the first real one."""
    return Scene(Picture(np.zeros((64, 64), np.uint8)), Camera.from_fov(64, 64), 0.0)


class Estimate(NamedTuple):
    """A head whose full pose is known."""

    camera_T_head: Array
    confidence: float
    head: HeadModel
    camera: Camera | None = None  # if the method estimates the focal length
    information: Array | None = None  # (6, 6): the inverse covariance of this frame's noise
    continues: bool = True  # False where the method has started afresh, and the pose may jump
    person: Hashable = None  # equal for one person, if the method tells people apart
    expression: Expression | None = None  # if the face is read


class Outline(NamedTuple):
    """A head whose place is known, but not its rotation."""

    u_px: float
    v_px: float
    width_px: float
    height_px: float
    position_mm: tuple[float, float, float]
    confidence: float

    @classmethod
    def of(cls, camera_T_head: Array, camera: Camera, confidence: float) -> "Outline":
        x, y, width, height = outline_of(camera_T_head)
        centre = camera.fx * x + camera.cx, camera.fy * y + camera.cy
        size = camera.fx * width, camera.fy * height
        return cls(*centre, *size, tuple(camera_T_head[:, 3].tolist()), confidence)


Found = Estimate | Outline | None  # None while the head is lost


def refocused(camera: Camera, focal_widths: float) -> Camera:
    """The camera with another focal length, given in image widths."""
    fx = focal_widths * camera.width
    return replace(camera, fx=fx, fy=fx * camera.fy / camera.fx)


class Method(Protocol):
    """A tracker of one head."""

    def update(self, scene: Scene) -> Found:
        """The head in this scene, or None while it is lost. Times never run backwards."""
