"""Make a bust look like a person: bobbed hair, a neck that bends, and shoulders in a sweater."""

from dataclasses import replace

import numpy as np

from headwise.geometry.arrays import Array
from headwise.head.model.mesh import NECK_MM, mean_head
from headwise.head.texture.rig import grid_triangles, skin_colour
from headwise.synth.bust import Bust
from headwise.synth.props import Prop, tube

_HAIR = np.array([128.0, 98.0, 74.0])
_HAIR_CENTRE_MM = np.array([0.0, -5.0, 76.0])
_STRANDS = 700
_SWEATER = np.array([44.0, 74.0, 112.0])
_SECTIONS_MM = np.array(  # of the sweater, from the collar down: y, half width, half depth, z
    [
        *((104, 45, 45, 84), (102, 58, 58, 84), (108, 63, 63, 84), (126, 64, 64, 86)),
        *((131, 63, 63, 87), (140, 90, 72, 90), (160, 150, 84, 92), (176, 186, 92, 92)),
        *((205, 210, 102, 90), (260, 222, 114, 86), (520, 232, 118, 86)),
    ],
    float,
)
_COLLAR_TILT = 0.3  # it is lower at the throat than at the nape


def groomed(bust: Bust, seed: int) -> Bust:
    """With hair, and with plain skin beside the face, where a portrait shows its background."""
    x, y, z = mean_head().vertices.T
    scalp = np.maximum(np.interp(y, (-72, -58), (1, 0)), np.interp(z - y / 2, (45, 65), (0, 1)))
    rims = (z + y / 4, (26, 40)), (np.abs(x) + z / 2, (64, 74)), (y, (100, 108)), (-y, (30, 42))
    beside = np.max([np.interp(measure, fade, (0, 1)) for measure, fade in rims], axis=0)
    skin = skin_colour(bust.texture, bust.texels) * np.interp(y, (60, 110), (0.98, 0.76))[:, None]
    colours = skin + np.interp(scalp, (0.5, 1), (0, 1))[:, None] * (0.6 * _HAIR - skin)
    paint = np.c_[colours, np.maximum(scalp, beside)]
    hair = _bob(bust.head.vertices[(scalp > 0) & (y < 30)], np.random.default_rng(seed))
    return replace(bust, paint=paint, props=(*bust.props, *hair))


def on_shoulders(bust: Bust, camera_R_head: Array) -> Bust:
    """On a body that stays square to the camera while the head has this rotation."""

    def bent(vertices: Array, at_rest: Array) -> Array:
        held = np.interp(at_rest[:, 1] + (at_rest[:, 2] - NECK_MM[2]) / 2, (62, 105), (0, 1))
        unturned = (vertices - NECK_MM) @ camera_R_head + NECK_MM
        return np.asarray(vertices + held[:, None] * (unturned - vertices))

    sweater = _sweater()
    sweater = sweater._replace(
        vertices=bent(sweater.vertices, sweater.vertices), normals=sweater.normals @ camera_R_head
    )
    head = replace(bust.head, vertices=bent(bust.head.vertices, mean_head().vertices))
    return replace(bust, head=head, props=(*bust.props, sweater))


def _bob(skull: Array, random: np.random.Generator) -> list[Prop]:
    """Strands that sweep from a parting to their side of the skull (n, 3), and then hang."""
    along, strands = np.linspace(0, 1, 18), []
    for place in np.linspace(-1, 1, _STRANDS):
        side, back = np.sign(place), abs(place)  # back is 0 at the forehead and 1 at the nape
        first, last = 16.0, side * (57 + 125 * back**1.5 + random.normal(0, 1.5))
        azimuth = np.radians(first + (last - first) * (1 - (1 - along) ** 1.9))
        root, tip = min(29 + 115 * back, 90), random.uniform(-52, -42)
        elevation = np.radians(root + (tip - root) * along**1.6)
        above, below = np.maximum(elevation, 0), np.maximum(-elevation, 0)
        level = np.cos(above)
        outward = np.c_[level * np.sin(azimuth), -np.sin(above), -level * np.cos(azimuth)]
        wave = np.sin(110 * place + 2 * np.sin(37 * place))  # strands gather in locks
        lift = np.minimum(6 * along, 1) * (random.uniform(3, 9) + 1.5 * wave) - 26 * below**3
        path = _HAIR_CENTRE_MM + outward * (_envelope(skull, outward) + lift)[:, None]
        path[:, 1] += 100 * below
        colour = _HAIR * (random.uniform(0.7, 1.2) + 0.22 * wave)
        strand = tube(path, np.interp(along, (0.85, 1), (2.0, 0.5)), colour, sides=4)
        strands.append(strand._replace(normals=np.repeat(outward, 4, axis=0)))
    return strands


def _envelope(skull: Array, directions: Array) -> Array:
    """How far a smooth surface that just holds the skull lies from the hair's centre."""
    rays = skull - _HAIR_CENTRE_MM
    lengths = np.linalg.norm(rays, axis=1)
    return np.asarray((lengths * np.maximum(directions @ rays.T / lengths, 0) ** 3).max(1))


def _sweater(sides: int = 120) -> Prop:
    y, width, depth, z = _SECTIONS_MM.T[..., None]
    angles = np.linspace(0, 2 * np.pi, sides, endpoint=False)
    x, forward = width * np.sin(angles), depth * np.cos(angles)
    rings = np.dstack([x, y + _COLLAR_TILT * np.minimum(forward, 64), z - forward])
    normals = np.cross(np.gradient(rings, axis=0), np.roll(rings, -1, 1) - np.roll(rings, 1, 1))
    normals /= np.linalg.norm(normals, axis=2, keepdims=True)
    shade = np.tile((1.06, 0.94), (len(y), sides // 2))  # ribs
    shade[4] *= 0.6  # the fold under the collar
    triangles = grid_triangles(len(y), sides, closed=True)[:, ::-1]
    return Prop(rings.reshape(-1, 3), normals.reshape(-1, 3), triangles, np.outer(shade, _SWEATER))
