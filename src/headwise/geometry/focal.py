"""Change the focal length, and move a pose with it so that the head's image nearly stays.

A focal scale is the logarithm of the factor on the focal length. The head keeps its pixel, its size
and its rotation from the line of sight. Only perspective changes, which is all that reveals a focal
length. So the scale is almost independent of the poses, and a filter of both stays near linear.
"""

import math
from functools import lru_cache

import numpy as np

from headwise._compiled import kernel
from headwise.geometry.arrays import Array
from headwise.geometry.camera import Camera
from headwise.geometry.rigid import left_perturbed
from headwise.geometry.vectors import Vector, column, cross, dot, scaled, unit, unrotated


@kernel
def rescaled_pose(camera_T_head: Array, scale: float) -> Array:
    x, y, z = column(camera_T_head, 3)
    axis = cross(unit((x, y, z)), unit((x, y, z * math.exp(scale))))
    sine = max(math.sqrt(dot(axis, axis)), 1e-30)
    rotation = left_perturbed(camera_T_head, scaled(axis, math.asin(sine) / sine))
    result = np.empty((3, 4))
    for i in range(3):
        for j in range(3):
            result[i, j] = rotation[i, j]
    result[0, 3], result[1, 3], result[2, 3] = x, y, z * math.exp(scale)
    return result


@kernel
def rotation_D_scale(camera_T_head: Array) -> Vector:
    """The head's rotation for a unit of log focal scale, in its own axes."""
    ray = unit(column(camera_T_head, 3))
    return unrotated(camera_T_head, scaled(cross(ray, (0.0, 0.0, 1.0)), ray[2]))


def rescaled_camera(camera: Camera, scale: float) -> Camera:
    """The same object if the scale is 0."""
    return _magnified(camera, math.exp(scale)) if scale else camera


@lru_cache(maxsize=8)
def _magnified(camera: Camera, factor: float) -> Camera:
    fx, fy = camera.fx * factor, camera.fy * factor
    rest = camera.cx, camera.cy, camera.distortion, camera.fisheye
    return Camera(camera.width, camera.height, fx, fy, *rest)
