"""A head that can blink and talk: its eyes and mouth are cut open, with eyeballs and teeth behind.

The head model closes these openings with skin, whose texture would only squeeze and stretch. All
parts of the rig are linear in ARKit's weights, so a renderer and a glTF player show the same face.
"""

import math
from typing import NamedTuple

import numpy as np

from headwise.geometry.arrays import Array, Indices, Pixels
from headwise.head.face.gaze import FULL_LOOK
from headwise.head.face.model import blend_shapes
from headwise.head.face.names import BLEND_SHAPES, INDEX
from headwise.head.texture.openings import CREASES, EYES, MOUTH, Opening, edges_round

_BELOW_LIP = 17
_CHEEKS = [50, 101, 118, 205, 280, 330, 347, 425]
_OVERLAP = 1.1  # of the eye's height that a blink covers, so that no slit is left
_SEAL_MM = 0.3  # by which each lip passes the seam between them, at rest
_LID_INSET = 0.4  # of the way to the crease; nearer the lashes, a lid would stretch their colour
_IRIS_TRAVEL_MM = 12.0 * math.sin(FULL_LOOK)
_SIDES = 16  # of an iris
_TOOTH_EDGES_MM = (0.0, 8.0, 14.5, 20.5, 25.0, 28.5)  # from the middle of the row, across the face


class Part(NamedTuple):
    """A coloured mesh with its blend shapes."""

    vertices: Array  # (n, 3)
    triangles: Indices
    colours: Array  # (n, 3), RGB from 0 to 255
    shapes: Array  # (52, n, 3)


class Rig(NamedTuple):
    """The skin, whose triangles are `openings.skin_triangles`, and what lies behind it."""

    vertices: Array  # (n, 3)
    texels: Array  # (n, 2)
    shapes: Array  # (52, n, 3)
    inside: Part  # eyeballs, lashes, teeth, and the cavities behind them

    @classmethod
    def of(cls, vertices: Array, texture: Pixels, texels: Array) -> "Rig":
        """The rig of a head at rest. It takes the eyes' colour and the light from the texture."""
        skin, iris = skin_colour(texture, texels), _iris_colour(texture, texels)
        white = 0.45 * skin + 0.5 * skin.max()  # in the light that the skin is in
        vertices, texels, shapes = vertices.copy(), texels.copy(), _fitted_shapes(vertices)
        seam = vertices[[MOUTH.upper, MOUTH.lower], 1].mean(0)
        vertices[MOUTH.upper, 1], vertices[MOUTH.lower, 1] = seam + _SEAL_MM, seam - _SEAL_MM
        parts = [_cavity(vertices, shapes, MOUTH, skin * (0.35, 0.2, 0.22))]
        parts += [_teeth(vertices, shapes, white, lower=lower) for lower in (False, True)]
        for side, eye in EYES.items():
            texels[eye.upper] += _LID_INSET * (texels[CREASES[side]] - texels[eye.upper])
            parts += [
                _cavity(vertices, shapes, eye, skin * (0.55, 0.45, 0.45)),
                _lashes(vertices, shapes, eye, 0.22 * skin),
                _eyeball(vertices, side, 0.9 * white, iris),
            ]
        return cls(vertices, texels, shapes, _joined(parts))


def skin_colour(texture: Pixels, texels: Array) -> Array:
    return np.asarray(np.median(_sampled(texture, texels[_CHEEKS]), axis=0))


def _iris_colour(texture: Pixels, texels: Array) -> Array:
    eyes = [np.linspace(texels[e.upper[2:5]], texels[e.lower[2:5]], 7) for e in EYES.values()]
    return np.asarray(np.quantile(_sampled(texture, np.reshape(eyes, (-1, 2))), 0.4, axis=0))


def _sampled(texture: Pixels, texels: Array) -> Array:
    x, y = np.clip(texels.round(), 0, np.subtract(texture.shape[1::-1], 1)).astype(int).T
    return texture[y, x].astype(float)


def _fitted_shapes(vertices: Array) -> Array:
    """The blend shapes, with each blink scaled to shut this head's eye."""
    shapes = blend_shapes().copy()
    for side, eye in EYES.items():
        blink, upper, lower = shapes[INDEX[f"eyeBlink{side}"]], eye.upper[2:5], eye.lower[2:5]
        gaps, travels = vertices[lower] - vertices[upper], blink[upper] - blink[lower]
        blink *= _OVERLAP * np.max(gaps[:, 1] / travels[:, 1])
    return shapes


def _cavity(vertices: Array, shapes: Array, opening: Opening, colour: Array) -> Part:
    """A deep cone behind an opening, so that the head stays closed from every side."""
    rim, ends = np.unique(edges_round(opening), return_inverse=True)
    ends = ends.reshape(-1, 2)
    return Part(
        np.vstack([vertices[rim], vertices[rim].mean(0) * (0.7, 1, 1) + (0, 0, 70)]),
        np.c_[ends, np.full(len(ends), len(rim))],
        np.vstack([np.tile(colour, (len(rim), 1)), 0.2 * colour]),
        np.concatenate([shapes[:, rim], shapes[:, rim].mean(1, keepdims=True)], axis=1),
    )


def _lashes(vertices: Array, shapes: Array, eye: Opening, colour: Array) -> Part:
    """A dark line on the edge of the upper lid, which is what shows that an eye is shut."""
    edge = np.array([eye.corners[0], *eye.upper, eye.corners[1]])
    edge = edge[vertices[edge, 0].argsort()]
    taper = np.sin(np.linspace(0, np.pi, len(edge)))[:, None]
    rows = [vertices[edge] + taper * offset for offset in ((0, -0.7, -0.6), (0, 0.4, -1.2))]
    colours = np.tile(colour, (2 * len(edge), 1))
    return Part(np.vstack(rows), grid_triangles(2, len(edge)), colours, shapes[:, np.tile(edge, 2)])


def _eyeball(vertices: Array, side: str, white: Array, iris: Array) -> Part:
    """Rings on a dome just behind the lids. The inner ones slide over it with the gaze."""
    pupil = 0.25 * iris
    rings = (  # radius in millimetres, the share of the iris's travel, and colour
        *((0.0, 1, pupil), (1.9, 1, pupil), (2.3, 1, iris), (4.8, 1, 1.25 * iris)),
        *((5.7, 1, 0.6 * iris), (6.2, 1, 0.9 * white), (10.5, 0.6, white), (17.0, 0, 0.5 * white)),
    )
    radii, travel, colours = (np.repeat(each, _SIDES, axis=0) for each in zip(*rings, strict=True))
    angles = np.tile(np.linspace(0, 2 * np.pi, _SIDES, endpoint=False), len(rings))
    flat = radii[:, None] * np.c_[np.cos(angles), np.sin(angles)]
    eye, outward = EYES[side], 1 if side == "Left" else -1
    lids, (outer, inner) = vertices[eye.rim], vertices[eye.corners]
    centre = vertices[[eye.upper[3], eye.lower[3]]].mean(0)
    centre[0] = (outer[0] + inner[0]) / 2
    slant = (outer[2] - inner[2]) / (outer[0] - inner[0])

    def dome(xy: Array) -> Array:
        return centre + np.c_[xy, slant * xy[:, 0] + np.square(xy) @ (0.035, 0.025)]

    clearance = np.max(lids[:, 2] - dome(lids[:, :2] - centre[:2])[:, 2]) + 0.3
    shapes = np.zeros((len(BLEND_SHAPES), len(flat), 3))
    looks = {"Out": (outward, 0), "In": (-outward, 0), "Down": (0, 1), "Up": (0, -1)}
    for look, direction in looks.items():
        moved = flat + _IRIS_TRAVEL_MM * np.outer(travel, direction)
        shapes[INDEX[f"eyeLook{look}{side}"]] = dome(moved) - dome(flat)
    triangles = grid_triangles(len(rings), _SIDES, closed=True)
    return Part(dome(flat) + np.array([0, 0, clearance]), triangles, colours.clip(0, 255), shapes)


def _teeth(vertices: Array, skin_shapes: Array, white: Array, *, lower: bool) -> Part:
    """An arch of teeth. The upper one is fixed to the skull, and the lower one to the jaw."""
    edges = np.unique(np.outer((-1, 1), _TOOTH_EDGES_MM)) * (0.8 if lower else 0.9)
    x = (edges[:, None] + (-0.6, 0, 0.6)).ravel()
    shade = np.tile((1, 0.7, 1), len(edges)) * (1 - 0.7 * (x / x.max()) ** 2)
    heights, depth, light = ((0.0, 10.0), 8.0, 0.75) if lower else ((-8.0, 6.0), 5.0, 1.0)
    bite = vertices[MOUTH.lower[4]]
    rows = [bite + np.c_[x, np.full_like(x, y), depth + 0.032 * x**2] for y in heights]
    shapes = np.zeros((len(BLEND_SHAPES), 2 * len(x), 3))
    if lower:
        jaw = [INDEX[name] for name in BLEND_SHAPES if name.startswith("jaw")]
        shapes[jaw] = skin_shapes[jaw, _BELOW_LIP, None] * (1, 0.85, 1)
    colours = np.outer(np.tile(light * shade, 2), white)
    return Part(np.vstack(rows), grid_triangles(2, len(x)), colours, shapes)


def grid_triangles(rows: int, columns: int, *, closed: bool = False) -> Indices:
    """Triangles that face forward, on rows that run downward or, if closed, on growing rings."""
    a = np.arange((rows - 1) * columns)
    a = a if closed else a[a % columns < columns - 1]
    b = a - a % columns + (a + 1) % columns
    triangles = np.vstack([np.c_[a, b + columns, b], np.c_[a, a + columns, b + columns]])
    return triangles[:, ::-1] if closed else triangles


def _joined(parts: list[Part]) -> Part:
    vertices, triangles, colours, shapes = zip(*parts, strict=True)
    firsts = np.cumsum([0, *map(len, vertices[:-1])])
    joined = np.vstack([each + first for each, first in zip(triangles, firsts, strict=True)])
    return Part(np.vstack(vertices), joined, np.vstack(colours), np.concatenate(shapes, axis=1))
