"""One frame's image of a face, from which patches are cut in the head's own axes."""

import math

import numpy as np

from headwise._compiled import kernel
from headwise.geometry.arrays import Array, Floats
from headwise.geometry.pinhole import project
from headwise.geometry.vectors import along, rotated, row, transformed, unit, viewpoint
from headwise.head.estimate import Scene
from headwise.head.model.mesh import NEAREST_MM
from headwise.imaging.interpolation import bilinear
from headwise.imaging.pyramid import Pyramid, compress
from headwise.imaging.viewport import bounds_of, intrinsics_of, pixel_of

PIXEL_MM = 1.25  # the pyramid then spans the face from the brows to the chin
FRONT = (0.0, 0.0, -1.0)
_CENTRE_MM = (0.0, 35.0, -5.0)
_BLACK = 10.0


class FaceView:
    """A pyramid round the face, nearly logarithmic in brightness, with the head's pose."""

    def __init__(self) -> None:
        self.pyramid = Pyramid()
        self.camera_T_head: Array = np.eye(3, 4)
        self.direction = FRONT  # towards the camera, in the head's axes

    def fill(self, scene: Scene, camera_T_head: Array) -> None:
        x, y, z = transformed(camera_T_head, _CENTRE_MM)
        camera, z = scene.camera, max(z, NEAREST_MM)
        u, v = camera.fx * x / z + camera.cx, camera.fy * y / z + camera.cy
        self.pyramid.fill(scene.picture, camera, u, v, PIXEL_MM * camera.fx / z)
        compress(self.pyramid.images, self.pyramid.viewports, _BLACK)
        self.camera_T_head, self.direction = camera_T_head.copy(), unit(viewpoint(camera_T_head))

    def turn_deg(self, other: "FaceView") -> float:
        """By how much the head has turned against the line of sight. It must be a small angle."""
        return math.degrees(math.dist(self.direction, other.direction))

    def light_ratio(self, other: "FaceView") -> float:
        """The brighter one's mean grey level over the darker one's."""
        levels = self.pyramid.brightness + _BLACK, other.pyramid.brightness + _BLACK
        return max(levels) / min(levels)

    def patches(self, centres: Array, slants: Array, rows: int, columns: int) -> Floats:
        """Images (n, rows, columns) of upright planes as seen from the front, a pixel to 1 mm.

        Each plane passes through its centre (n, 3), and has the slant (n,) ∂z/∂x.
        """
        image, viewport = self.pyramid.images[0], self.pyramid.viewports[0]
        return _rectified(image, viewport, self.camera_T_head, centres, slants, rows, columns)

    def sample(self, points: Array) -> Array:
        """The smoothed brightness at points (n, 3). It is NaN outside the picture."""
        return _sampled(
            self.pyramid.images[1], self.pyramid.viewports[1], self.camera_T_head, points
        )


@kernel
def _rectified(
    image: Floats,
    viewport: np.void,
    camera_T_head: Array,
    centres: Array,
    slants: Array,
    rows: int,
    columns: int,
) -> Floats:
    patches = np.empty((len(centres), rows, columns), np.float32)
    intrinsics, (left, top, right, bottom) = intrinsics_of(viewport), bounds_of(viewport)
    if left > right or top > bottom:
        patches[:] = 0
        return patches
    us, vs = np.empty(columns), np.empty(columns)
    for n in range(len(centres)):
        across = rotated(camera_T_head, (1.0, 0.0, slants[n]))
        for i in range(rows):
            middle = along(row(centres, n), (0.0, 1.0, 0.0), i - (rows - 1) / 2)
            first = along(transformed(camera_T_head, middle), across, -(columns - 1) / 2)
            for j in range(columns):  # fetching cannot vectorise, so it has its own loop
                u, v = project(intrinsics, along(first, across, float(j)))
                us[j], vs[j] = min(max(u, left), right), min(max(v, top), bottom)
            for j in range(columns):
                patches[n, i, j] = bilinear(image, us[j], vs[j])
    return patches


@kernel
def _sampled(image: Floats, viewport: np.void, camera_T_head: Array, points: Array) -> Array:
    values = np.empty(len(points))
    left, top, right, bottom = bounds_of(viewport)
    for n in range(len(points)):
        u, v = pixel_of(viewport, transformed(camera_T_head, row(points, n)))
        values[n] = bilinear(image, u, v) if left <= u <= right and top <= v <= bottom else np.nan
    return values
