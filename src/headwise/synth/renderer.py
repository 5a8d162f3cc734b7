"""Film heads with a noisy camera, under a fixed lamp."""

from dataclasses import replace
from pathlib import Path

import cv2
import numpy as np

from headwise.geometry import rigid
from headwise.geometry.arrays import Array, Floats, Indices, Pixels
from headwise.geometry.camera import Camera
from headwise.imaging.raster import rasterise
from headwise.synth.bust import Bust
from headwise.synth.lighting import SOFT_LIGHT, Lamp

_SUPERSAMPLING = 2
_HAIR_MM = (60.0, 110.0)  # behind the eyes
_HAIR_COLOUR = np.array([52, 42, 38])
_NOISE_LEVELS = 2.0


def demo_portrait() -> Path:
    import matplotlib

    return Path(matplotlib.get_data_path(), "sample_data", "grace_hopper.jpg")


class Renderer:
    """Films textured heads in front of a fixed backdrop."""

    def __init__(self, bust: Bust, camera: Camera, seed: int, lamp: Lamp = SOFT_LIGHT) -> None:
        self.bust, self.camera, self._lamp = bust, camera, lamp
        self._random = np.random.default_rng(seed)
        self._backdrop = self._paint_backdrop()

    def film(self, camera_T_head: Array | None, *others: tuple[Bust, Array]) -> Pixels:
        """An RGB frame with fresh sensor noise; of the empty room if there is no pose."""
        image = self._backdrop.copy()
        heads = others if camera_T_head is None else [(self.bust, camera_T_head), *others]
        for bust, camera_T_head in sorted(heads, key=lambda placed: -float(placed[1][2, 3])):
            self._draw_head(image, bust, camera_T_head)
        image += _NOISE_LEVELS * self._random.standard_normal((*image.shape[:2], 1), np.float32)
        return (image + 0.5).clip(0, 255).astype(np.uint8)

    def _draw_head(self, image: Array, bust: Bust, camera_T_head: Array) -> None:
        camera, (vertices, normals, triangles, materials) = self.camera, _joined(bust)
        points, normals = rigid.transform(camera_T_head, vertices), normals @ camera_T_head[:, :3].T
        pixels, size = camera.project(points), (camera.width, camera.height)
        left, top = np.clip(pixels.min(0) - 1, 0, size).astype(int).tolist()
        right, bottom = np.clip(pixels.max(0) + 2, 0, size).astype(int).tolist()
        width, height = right - left, bottom - top
        if min(width, height) == 0:
            return
        crop_camera = replace(
            camera, width=width, height=height, cx=camera.cx - left, cy=camera.cy - top
        )
        fine = crop_camera.resized(_SUPERSAMPLING * width, _SUPERSAMPLING * height)
        layers = self._shaded(fine, points, normals, triangles, materials, bust.texture)
        layers = np.asarray(cv2.resize(layers, (width, height), interpolation=cv2.INTER_AREA))
        region = image[top:bottom, left:right]
        region += layers[..., :3] - layers[..., 3:] * region

    def _shaded(
        self,
        camera: Camera,
        points: Array,
        normals: Array,
        triangles: Indices,
        materials: Array,
        texture: Pixels,
    ) -> Floats:
        """An image of red, green, blue and coverage."""
        lamp = self._lamp
        lights = [lamp.diffuse(normals), *([lamp.specular(normals), points] if lamp.hard else [])]
        depth, values = rasterise(camera, points, triangles, np.column_stack([materials, *lights]))
        photograph = cv2.remap(
            *(texture, values[..., 0], values[..., 1], cv2.INTER_LINEAR),
            borderMode=cv2.BORDER_REPLICATE,
        )
        albedo, diffuse = photograph * values[..., 2:3] + values[..., 3:6], values[..., 6:7]
        if lamp.hard:
            lit = lamp.reach(values[..., 8:], points, triangles)[..., None]
            colour = albedo * (lamp.ambient + lit * diffuse) + lit * values[..., 7:8]
        else:
            colour = albedo * (lamp.ambient + diffuse)
        return np.dstack([colour, np.isfinite(depth)])

    def _paint_backdrop(self) -> Array:
        """Blurred rectangles, whose still edges could distract a tracker."""
        size = np.array([self.camera.width, self.camera.height])
        backdrop = np.full((size[1], size[0], 3), 165, np.float32)
        for _ in range(60):
            left, top = (self._random.uniform(-0.1, 1, 2) * size).astype(int)
            width, height = (self._random.uniform(0.04, 0.22, 2) * size).astype(int)
            colour = self._random.uniform(120, 205) + self._random.uniform(-14, 14, 3)
            backdrop[max(top, 0) : max(top + height, 0), max(left, 0) : max(left + width, 0)] = (
                colour
            )
        return np.asarray(cv2.GaussianBlur(backdrop, (0, 0), 1.5))


def _joined(bust: Bust) -> tuple[Array, Array, Indices, Array]:
    """The head and its props as one mesh: vertices, normals, triangles and materials.

    A vertex's material is its texel, the photograph's share of its colour, and the rest as RGB.
    """
    # A portrait does not show the back of the head, so that fades to plain hair.
    hair = np.interp(bust.head.vertices[:, 2], _HAIR_MM, (0, 1))
    paint = bust.paint
    colour, opacity = (_HAIR_COLOUR, hair) if paint is None else (paint[:, :3], paint[:, 3])
    materials = [np.c_[bust.texels, 1 - opacity, opacity[:, None] * colour]]
    props = (*bust.props, *bust.inside)
    materials += [np.c_[np.zeros_like(prop.colours), prop.colours] for prop in props]
    parts = [(p.vertices, p.normals, p.triangles) for p in props]
    vertices, normals, triangles = zip(
        (bust.head.vertices, bust.head.normals, bust.head.triangles), *parts, strict=True
    )
    firsts = np.cumsum([0, *map(len, vertices[:-1])])
    joined = np.vstack([each + first for each, first in zip(triangles, firsts, strict=True)])
    return np.vstack(vertices), np.vstack(normals), joined, np.vstack(materials)
