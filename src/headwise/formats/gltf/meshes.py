"""The head as a glTF mesh with its materials: rigid, or with morph targets for its face."""

from typing import Any

import cv2
import numpy as np

from headwise.formats.gltf.container import INDICES, VERTICES, Glb
from headwise.geometry.arrays import Array, Indices, Pixels
from headwise.head.face.names import BLEND_SHAPES
from headwise.head.texture.painting import textured_mesh, unwrapped
from headwise.head.texture.rig import Rig

TO_METRES = np.array([1.0, -1.0, -1.0]) / 1000
_MIN_MOVE_MM = 0.3  # a morph target leaves out the vertices that move less
_JPEG_QUALITY = 88
_UNLIT = "KHR_materials_unlit"  # the room's light is already in the texture
_LINEAR, _MIPMAPPED, _CLAMPED = 9729, 9987, 33071


def rigid_head(glb: Glb, vertices: Array, texture: Pixels) -> dict[str, Any]:
    """The document's entries for a head of one textured surface."""
    order, uv, triangles = textured_mesh()
    skin = _primitive(glb, vertices[order], triangles, 0, TEXCOORD_0=uv)
    return {"meshes": [{"primitives": [skin]}], **_material(glb, texture)}


def talking_head(glb: Glb, vertices: Array, texture: Pixels, shapes: Indices) -> dict[str, Any]:
    """The same with eyeballs and teeth, and with a morph target for each of these blend shapes."""
    order, uv, triangles = textured_mesh(opened=True)
    rig = Rig.of(vertices, texture, unwrapped() * len(texture) - 0.5)
    uv = np.vstack([(rig.texels + 0.5) / len(texture), uv[len(vertices) :]])
    part = rig.inside
    skin = _primitive(glb, rig.vertices[order], triangles, 0, TEXCOORD_0=uv)
    inside = _primitive(glb, part.vertices, part.triangles, 1, COLOR_0=_linear(part.colours))
    mesh: dict[str, Any] = {"primitives": [skin, inside]}
    if len(shapes):
        skin["targets"] = [_target(glb, rig.shapes[k, order]) for k in shapes]
        inside["targets"] = [_target(glb, part.shapes[k]) for k in shapes]
        mesh["extras"] = {"targetNames": [BLEND_SHAPES[k] for k in shapes]}
    entries = _material(glb, texture)
    entries["materials"].append(_unlit())
    return {"meshes": [mesh], **entries}


def _primitive(
    glb: Glb, vertices: Array, triangles: Indices, material: int, **others: Array
) -> dict[str, Any]:
    values = {"POSITION": vertices * TO_METRES, **others}
    attributes = {name: glb.accessor(each, VERTICES) for name, each in values.items()}
    indices = glb.accessor(triangles.ravel(), INDICES)
    return {"attributes": attributes, "indices": indices, "material": material}


def _target(glb: Glb, displacement: Array) -> dict[str, int]:
    moving = np.linalg.norm(displacement, axis=1, keepdims=True) > _MIN_MOVE_MM
    return {"POSITION": glb.sparse_accessor(np.where(moving, displacement * TO_METRES, 0))}


def _linear(srgb: Array) -> Array:
    """glTF's vertex colours are proportional to light, unlike its textures."""
    level = srgb / 255
    return np.where(level < 0.04045, level / 12.92, ((level + 0.055) / 1.055) ** 2.4)


def _unlit(**colour: dict[str, int]) -> dict[str, Any]:
    return {"pbrMetallicRoughness": {**colour, "metallicFactor": 0}, "extensions": {_UNLIT: {}}}


def _material(glb: Glb, texture: Pixels) -> dict[str, Any]:
    jpeg = cv2.imencode(".jpg", texture[..., ::-1], [cv2.IMWRITE_JPEG_QUALITY, _JPEG_QUALITY])[1]
    return {
        "extensionsUsed": [_UNLIT],
        "materials": [_unlit(baseColorTexture={"index": 0})],
        "textures": [{"source": 0, "sampler": 0}],
        "samplers": [
            {"magFilter": _LINEAR, "minFilter": _MIPMAPPED, "wrapS": _CLAMPED, "wrapT": _CLAMPED}
        ],
        "images": [{"bufferView": glb.view(jpeg.tobytes()), "mimeType": "image/jpeg"}],
    }
