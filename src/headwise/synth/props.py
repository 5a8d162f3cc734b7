"""Things that people wear, as meshes in the head's axes. No tracker's model of a head has them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from headwise.geometry.arrays import Array, Indices
from headwise.head.model.mesh import HeadModel
from headwise.networks import landmarks

_CLEARANCE_MM = 9.0  # between the face and the rims


class Prop(NamedTuple):
    """A coloured mesh."""

    vertices: Array  # (n, 3)
    normals: Array  # (n, 3)
    triangles: Indices
    colours: Array  # (n, 3), RGB from 0 to 255


def glasses(head: HeadModel, random: np.random.Generator) -> list[Prop]:
    """Two rims, a bridge, and temples that reach the ears."""
    front, side = head.face[landmarks.BRIDGE, 2] - _CLEARANCE_MM, _half_width(head, 0.0, 40.0) + 3
    angles = np.linspace(0, 2 * np.pi, 25)
    paths = [np.array([[-9.0, -5, front], [0, -8, front], [9, -5, front]])]
    for sign in (-1, 1):
        x = 34 + 25 * np.cos(angles)
        paths.append(np.c_[sign * x, 2 + 18 * np.sin(angles), front + 0.002 * x**2])
        paths.append(
            np.array([[59.0, -4, front + 7], [side, -4, 10], [side, 0, 85]]) * (sign, 1, 1)
        )
    colour = random.uniform(15, 60, 3)
    return [tube(path, 2.0, colour) for path in paths]


def headphones(head: HeadModel, random: np.random.Generator) -> list[Prop]:
    """Two cups over the ears, and a band over the crown."""
    side, top = _half_width(head, 10.0, 80.0), head.vertices[:, 1].min()
    angles = np.linspace(0, np.pi, 21)
    band = np.c_[(side + 8) * np.cos(angles), (top - 10) * np.sin(angles), np.full(21, 80.0)]
    cups = [
        tube(
            np.array([[sign * (side + x), 15.0, 80] for x in (-15, 5, 18, 24)]), radii, np.zeros(3)
        )
        for sign in (-1, 1)
        for radii in [np.array([38.0, 42, 34, 0.1])]
    ]
    shade = random.uniform(35, 110)
    return [
        part._replace(
            colours=shade * random.uniform(0.6, 1.4, (len(part.vertices), 1)) * np.ones(3)
        )
        for part in (tube(band, 8.0, np.zeros(3)), *cups)
    ]


def hair(head: HeadModel, random: np.random.Generator) -> list[Prop]:
    """Long locks from a parting, which stand off the skull and hang in front of the cheeks."""
    side, top = _half_width(head, -30.0, 70.0), head.vertices[:, 1].min()
    colour, fall = random.uniform(40, 130) * np.array([1.0, 0.75, 0.55]), np.linspace(0, 1, 14)
    locks = []
    for around in np.radians(np.linspace(50, 310, 54)):  # from the gaze
        reach = np.sin(np.minimum(fall / 0.55, 1) * np.pi / 2) * random.uniform(1.08, 1.2)
        x, z = side * reach * np.sin(around), 70 - 100 * reach * np.cos(around)
        y = top - 10 + (random.uniform(50, 100) - top) * fall**1.7
        lock = tube(np.c_[x, y, z], 8.0, colour * random.uniform(0.5, 1.5))
        streaks = random.uniform(0.7, 1.3, (len(lock.colours), 1))
        locks.append(lock._replace(colours=lock.colours * streaks))
    return locks


PROPS: dict[str, Callable[[HeadModel, np.random.Generator], list[Prop]]] = {
    "glasses": glasses,
    "headphones": headphones,
    "hair": hair,
}


def _half_width(head: HeadModel, y: float, z: float) -> float:
    near = np.hypot(head.vertices[:, 1] - y, head.vertices[:, 2] - z) < 20
    return float(np.abs(head.vertices[near, 0]).max(initial=60.0))


def tube(path: Array, radii: Array | float, colour: Array, sides: int = 10) -> Prop:
    """A ring of vertices round each point of a path (n, 3)."""
    along = np.gradient(path, axis=0)
    along /= np.linalg.norm(along, axis=1, keepdims=True)
    across = np.cross(along, np.linalg.svd(along)[2][-1])  # no part of the path runs that way
    across /= np.linalg.norm(across, axis=1, keepdims=True)
    angles = np.linspace(0, 2 * np.pi, sides, endpoint=False)[:, None]
    normals = across[:, None] * np.cos(angles) + np.cross(along, across)[:, None] * np.sin(angles)
    vertices = (path[:, None] + np.reshape(radii, (-1, 1, 1)) * normals).reshape(-1, 3)
    a = np.arange((len(path) - 1) * sides)
    b = a - a % sides + (a + 1) % sides
    triangles = np.vstack([np.c_[a, b, b + sides], np.c_[a, b + sides, a + sides]])
    return Prop(vertices, normals.reshape(-1, 3), triangles, np.tile(colour, (len(vertices), 1)))
