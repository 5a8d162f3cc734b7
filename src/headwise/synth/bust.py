"""The head that is filmed: a portrait wrapped on the head model."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import cv2
import numpy as np

from headwise._errors import InputError
from headwise.geometry import rigid
from headwise.geometry.arrays import Array, Pixels
from headwise.geometry.camera import Camera
from headwise.head.detection.finder import FaceFinder
from headwise.head.detection.search import FaceSearch
from headwise.head.estimate import Scene
from headwise.head.face.gaze import look_weights
from headwise.head.face.names import BLEND_SHAPES, INDEX
from headwise.head.model.mesh import HeadModel, mean_head
from headwise.head.model.shapes import blended, shapes
from headwise.head.texture.openings import skin_triangles
from headwise.head.texture.rig import Rig
from headwise.imaging.picture import Picture
from headwise.synth.props import PROPS, Prop

_PORTRAIT_FOV_DEG = 30.0  # portraits are taken with long lenses, or cropped
_TEXTURE_PX_PER_MM = 2.0  # finer than this would alias
_RESHAPING = 0.7  # standard deviations of each mode of identity


@dataclass(frozen=True)
class Bust:
    """A head with a photograph on it, and what it wears."""

    head: HeadModel
    texture: Pixels
    texels: Array  # (n, 2): where each vertex lies in the texture
    props: tuple[Prop, ...] = ()
    inside: tuple[Prop, ...] = ()  # eyeballs and teeth, if it shows an expression
    paint: Array | None = None  # (n, 4): RGB over the photograph, and its opacity from 0 to 1

    @classmethod
    def from_portrait(cls, portrait: Picture) -> "Bust":
        camera = Camera.from_fov(portrait.width, portrait.height, _PORTRAIT_FOV_DEG)
        observation = next(
            FaceSearch(FaceFinder()).faces(Scene(portrait, camera, 0.0), mean_head()), None
        )
        if observation is None:
            raise InputError("The portrait shows no face. Use a clear photograph from the front.")
        head, camera_T_head = observation.own_head(bend=False)
        texture, shrink = portrait.rgb(), _TEXTURE_PX_PER_MM * camera_T_head[2, 3] / camera.fx
        texels = camera.project(rigid.transform(camera_T_head, head.vertices))
        if shrink < 1:
            small = cv2.resize(texture, None, fx=shrink, fy=shrink, interpolation=cv2.INTER_AREA)
            texture, texels = np.asarray(small), (texels + 0.5) * shrink - 0.5
        return cls(head, texture, texels)

    def reshaped(self, seed: int) -> "Bust":
        """Another person's head, under the same photograph."""
        identity = shapes().identity
        weights = _RESHAPING * np.random.default_rng(seed).standard_normal(len(identity))
        return self.displaced(blended(identity, weights))

    def displaced(self, displacement: Array) -> "Bust":
        """The skin moved by (vertices, 3) millimetres, as by an expression."""
        return replace(self, head=replace(self.head, vertices=self.head.vertices + displacement))

    def expressing(
        self, weights: Mapping[str, float], gaze_yaw: float = 0.0, gaze_pitch: float = 0.0
    ) -> "Bust":
        """This bust, which must be at rest, with ARKit's weights and with eyeballs and teeth.

        The gaze is in radians, up to 30°. It sets those `eyeLook` weights that are not given.
        """
        vector = np.zeros(len(BLEND_SHAPES))
        for name, weight in {**look_weights(gaze_yaw, gaze_pitch), **weights}.items():
            vector[INDEX[name]] = weight
        vertices, texels, skin_shapes, part = Rig.of(self.head.vertices, self.texture, self.texels)
        vertices = vertices + blended(skin_shapes, vector)
        head = replace(self.head, vertices=vertices, triangles=skin_triangles())
        moved = part.vertices + blended(part.shapes, vector)
        forward = np.tile((0.0, 0.0, -1.0), (len(moved), 1))
        inside = Prop(moved, forward, part.triangles, part.colours)
        return replace(self, head=head, texels=texels, inside=(inside,))

    def wearing(self, names: Iterable[str], seed: int) -> "Bust":
        random = np.random.default_rng(seed)
        return replace(self, props=tuple(p for n in names for p in PROPS[n](self.head, random)))
