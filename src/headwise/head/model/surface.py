"""The head as a small image shows it: where to look, what each pixel sees, and points to follow."""

import math
from typing import NamedTuple

import cv2
import numpy as np

from headwise._compiled import kernel
from headwise.geometry import rigid
from headwise.geometry.arrays import Array, Floats, Indices
from headwise.geometry.camera import Camera
from headwise.geometry.vectors import transformed, unit, viewpoint
from headwise.head.model.mesh import CENTRE_MM, NEAREST_MM, HeadModel, outline_of
from headwise.imaging.picture import Picture
from headwise.imaging.pyramid import SIZE, Pyramid
from headwise.imaging.raster import rasterise
from headwise.imaging.viewport import bounds_of

_SAMPLE_MM = 2.4  # between samples: finer adds noise, coarser blurs the features
_FINEST_PX = 0.8  # on a tiny face, samples spread out so that a patch still holds detail
_MARGIN = 4  # samples that a point keeps from the head's outline and the picture's edge


def sample_head(
    pyramid: Pyramid, picture: Picture, camera: Camera, pose: Array, margin: int = SIZE
) -> None:
    """Fill the pyramid with the head at this pose, at the same scale whatever its distance.

    The margin is how many samples round the head's outline are wanted.
    """
    pyramid.fill(picture, camera, *_window(pose, *camera.intrinsics, margin))


@kernel
def _window(
    pose: Array, fx: float, fy: float, cx: float, cy: float, margin: int
) -> tuple[float, float, float, tuple[int, int]]:
    """Its centre, the pixels to a sample, and its rows and columns."""
    x, y, width, height = outline_of(pose)
    face_z = max(min(pose[2, 3], transformed(pose, CENTRE_MM)[2]), NEAREST_MM)
    step = max(_SAMPLE_MM * fx / face_z, _FINEST_PX)
    rows = 4 * math.ceil(min(height * fy / step + 2 * margin, SIZE) / 4)
    columns = 4 * math.ceil(min(width * fx / step + 2 * margin, SIZE) / 4)
    return fx * x + cx, fy * y + cy, step, (rows, columns)


def facing(points: Array, normals: Array, pose: Array) -> Array:
    """The cosine between each normal and the direction to the camera."""
    towards = -pose[:, 3] @ pose[:, :3] - points
    return (towards * normals).sum(-1) / np.sqrt(np.square(towards).sum(-1))


def sight(pose: Array) -> Array:
    """The direction of the camera, in the head's axes."""
    return np.array(unit(viewpoint(pose)))


class Surface(NamedTuple):
    """Images of the head's properties, as large as the pyramid's finest level."""

    points: Floats  # in the head's axes
    normals: Floats
    cosine: Floats  # of the angle to the camera; 0 off the head, and near any edge
    rigidity: Floats
    roughness: Floats

    @classmethod
    def render(cls, head: HeadModel, pose: Array, pyramid: Pyramid) -> "Surface":
        cosine = facing(head.vertices, head.normals, pose)
        values = np.column_stack(
            [head.vertices, head.normals, cosine, head.rigidity, head.roughness]
        )
        points = rigid.transform(pose, head.vertices)
        depth, image = rasterise(pyramid.camera(), points, head.triangles, values)
        left, top, right, bottom = np.clip(bounds_of(pyramid.viewports[0]), 0, SIZE).astype(int)
        shown = np.zeros(depth.shape, np.uint8)
        shown[top:bottom, left:right] = np.isfinite(depth[top:bottom, left:right])
        inner = cv2.erode(shown, np.ones((2 * _MARGIN + 1,) * 2), borderValue=(0,))
        return cls(
            image[..., :3], image[..., 3:6], image[..., 6] * inner, image[..., 7], image[..., 8]
        )


def best_points(rating: Array, count: int, apart: float, taken: Array) -> Indices:
    """Up to `count` pixels (x, y) of highest positive rating, apart from all others."""
    rating = np.array(rating, np.float32)
    chosen: list[cv2.typing.Point] = []
    for x, y in taken.round().astype(int).tolist():
        cv2.circle(rating, (x, y), math.ceil(apart), (0,), -1)
    while len(chosen) < count:
        _, best, _, place = cv2.minMaxLoc(rating)
        if not best > 0:
            break
        chosen.append(place)
        cv2.circle(rating, place, math.ceil(apart), (0,), -1)
    return np.array(chosen, np.int64).reshape(-1, 2)
