"""A texture for the whole head, painted from frames as they show each side.

The head is unwrapped into a disc by Lambert's equal-area projection, with the face in the middle
and the back of the head on the rim, so there is no seam. A direction at the angle θ from the gaze
lies at sin(θ/2) of the disc's radius.
"""

from functools import cache

import cv2
import numpy as np
from numpy.typing import NDArray

from headwise.geometry import rigid
from headwise.geometry.arrays import Array, Floats, Indices
from headwise.geometry.camera import Camera
from headwise.head.model.mesh import FAN_CENTRE_MM, HeadModel, mean_head
from headwise.head.model.surface import facing
from headwise.head.texture.openings import skin_triangles
from headwise.imaging.raster import rasterise
from headwise.imaging.visibility import depth_test, render_depth

DISC_RADIUS = 0.49  # in sides of the texture
_CAP = 0.985  # of the radius: within 20° of the back pole
_PLAIN_UV = (0.03, 0.03)  # a corner of the texture, which has the colour of the disc's rim
_DEPTH_TOLERANCE_MM = 12.0  # this far behind the nearest surface, a vertex is out of sight
_FEATHER = 0.15  # the gain in cosine over which new paint fades in


@cache
def unwrapped() -> Array:
    """Each vertex's place (n, 2) in the texture, from 0 to 1."""
    rays = mean_head().vertices - FAN_CENTRE_MM
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    return 0.5 + DISC_RADIUS * rays[:, :2] / np.sqrt(2 * (1 - rays[:, 2:]))


@cache
def back_cap() -> NDArray[np.bool_]:
    """Which triangles lie round the back pole. Unwrapped, they would cut across the disc."""
    return _in_cap(mean_head().triangles)


def _in_cap(triangles: Indices) -> NDArray[np.bool_]:
    radii = np.linalg.norm(unwrapped() - 0.5, axis=1) / DISC_RADIUS
    return np.asarray((radii[triangles] > _CAP).any(1))


@cache
def textured_mesh(*, opened: bool = False) -> tuple[Indices, Array, Indices]:
    """Which vertices to draw, their places in the texture, and the triangles among them.

    The cap at the back has no place in the disc, so it gets plain vertices of its own. An `opened`
    mesh has holes for the eyes and the mouth.
    """
    triangles = (skin_triangles() if opened else mean_head().triangles).copy()
    cap, count = _in_cap(triangles), len(unwrapped())
    copied, order = np.unique(triangles[cap], return_inverse=True)
    triangles[cap] = count + order.reshape(-1, 3)
    uv = np.vstack([unwrapped(), np.tile(_PLAIN_UV, (len(copied), 1))])
    return np.r_[:count, copied], uv, triangles


class Texture:
    """A head's texture. `cosines` holds how squarely each texel was seen, or 0 for never."""

    def __init__(self, size: int, channels: int) -> None:
        self.image: Floats = np.zeros((size, size, channels), np.float32)
        self.cosines: Floats = np.zeros((size, size), np.float32)
        self.texels = unwrapped() * size - 0.5

    def paint(
        self,
        image: Floats,
        camera: Camera,
        head: HeadModel,
        camera_T_head: Array,
        final_cosine: float = 1.0,
    ) -> None:
        """Paint each texel that the image shows more squarely than before, up to `final_cosine`."""
        points = rigid.transform(camera_T_head, head.vertices)
        depth = render_depth(camera, points, head.triangles)
        pixels, visible = depth_test(camera, depth, points, _DEPTH_TOLERANCE_MM)
        visible &= ((pixels >= -1) & (pixels <= (camera.width, camera.height))).all(1)
        cosine = np.where(visible, facing(head.vertices, head.normals, camera_T_head), 0.0)

        size = len(self.image)
        # Where an ear lies over the skull in the texture, the outer surface is nearer, and wins.
        nearness = np.linalg.norm(head.vertices - FAN_CENTRE_MM, axis=1, keepdims=True)
        flat = np.column_stack([self.texels, np.ones(len(points))]) / nearness
        sheet, triangles = Camera(size, size, 1, 1, 0, 0), head.triangles[~back_cap()]
        values = rasterise(sheet, flat, triangles, np.c_[pixels, cosine])[1]
        u, v, shown = (np.ascontiguousarray(values[..., k]) for k in range(3))
        paint = cv2.remap(image, u, v, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)
        share = (np.minimum(shown, final_cosine) - self.cosines) / _FEATHER
        share = np.where(self.cosines > 0, share.clip(0, 1), shown > 0).astype(np.float32)
        self.image += share[..., None] * (paint.reshape(self.image.shape) - self.image)
        self.cosines += share * (shown - self.cosines)
