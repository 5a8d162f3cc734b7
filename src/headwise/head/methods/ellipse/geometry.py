"""Between an ellipse in the picture and the head that it outlines."""

import math
from typing import NamedTuple

import numpy as np

from headwise.geometry.arrays import Array
from headwise.geometry.camera import Camera
from headwise.geometry.vectors import transformed
from headwise.head.estimate import Outline
from headwise.head.methods.ellipse import crop
from headwise.head.model.mesh import CENTRE_MM, NEAREST_MM, RADII_MM

_WIDTH_MM = 2 * math.sqrt(RADII_MM[0] * RADII_MM[1] / crop.ASPECT)  # of the head's area


class Ellipse(NamedTuple):
    """The state s, in image widths, so that it outlasts a change of resolution."""

    x: float
    y: float
    width: float


def ellipse_of(camera_T_head: Array, camera: Camera) -> Ellipse:
    x, y, z = transformed(camera_T_head, CENTRE_MM)
    z = max(z, NEAREST_MM)
    u, v = (camera.project(np.array((x, y, z))) + 0.5).tolist()
    return Ellipse(u / camera.width, v / camera.width, camera.fx * _WIDTH_MM / z / camera.width)


def outline_of(ellipse: Ellipse, girth: float, confidence: float, camera: Camera) -> Outline:
    u, v, width = (value * camera.width for value in ellipse)
    centre_z = camera.fx * girth * _WIDTH_MM / width
    z = max(centre_z - CENTRE_MM[2], NEAREST_MM)  # of the eyes, if they face the camera
    position = (u - 0.5 - camera.cx) / camera.fx * z, (v - 0.5 - camera.cy) / camera.fy * z, z
    return Outline(u - 0.5, v - 0.5, width, crop.ASPECT * width, position, confidence)
