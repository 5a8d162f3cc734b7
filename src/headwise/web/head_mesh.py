"""The head that the page draws: its skin, the eyes and teeth behind, and their morph targets."""

from typing import Any

import numpy as np

from headwise.geometry.arrays import Array, Pixels
from headwise.head.face.names import BLEND_SHAPES
from headwise.head.model.mesh import HeadModel
from headwise.head.texture.painting import textured_mesh, unwrapped
from headwise.head.texture.rig import Rig

_PLAIN = np.full((2, 2, 3), (185, 205, 215), np.uint8)  # gives the eyes and teeth of a plain head
_LEAST_MOVE_MM = 0.2  # a morph target leaves out the vertices that move less, which are most


def mesh_of(head: HeadModel, texture: Pixels | None) -> dict[str, Any]:
    """Flat lists for WebGL. A vertex's colour is RGBA, and is transparent on the skin."""
    texture = _PLAIN if texture is None else texture
    size, (order, uv, triangles) = len(texture), textured_mesh(opened=True)
    vertices, texels, shapes, inside = Rig.of(head.vertices, texture, unwrapped() * size - 0.5)
    count = len(inside.vertices)
    arrays = {
        "vertices": np.vstack([vertices[order], inside.vertices]).round(2),
        "normals": np.vstack([head.normals[order], np.tile((0, 0, -1), (count, 1))]).round(3),
        "uv": np.vstack([(texels + 0.5) / size, uv[len(texels) :], np.zeros((count, 2))]).round(4),
        "colours": np.vstack(
            [np.zeros((len(order), 4)), np.c_[inside.colours / 255, np.ones(count)]]
        ).round(2),
        "triangles": np.vstack([triangles, inside.triangles + len(order)]),
    }
    targets = map(_sparse, np.concatenate([shapes[:, order], inside.shapes], axis=1))
    lists = {name: values.ravel().tolist() for name, values in arrays.items()}
    return {**lists, "shapes": dict(zip(BLEND_SHAPES, targets, strict=True))}


def _sparse(moves: Array) -> list[int]:
    """For each vertex that moves, its index and then x, y and z in tenths of a millimetre."""
    moved = np.flatnonzero(np.linalg.norm(moves, axis=1) > _LEAST_MOVE_MM)
    return list(np.c_[moved, (10 * moves[moved]).round().astype(int)].ravel().tolist())
