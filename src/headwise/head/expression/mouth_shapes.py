"""The mouth's blend shapes, and the matched filters that measure them in the network's landmarks.

The landmarks x are the resting face, plus B w for weights w, plus an affine map that takes up any
error of pose. With that map projected out of B, and the jaw's shape out of the others, each shape
has a channel y = F x. A channel at rest can be learned alone, since it ignores speech:

    y − rest = M w        M = F B
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from headwise.geometry.arrays import Array, Indices
from headwise.head.face.model import blend_shapes
from headwise.head.face.names import INDEX
from headwise.head.model.mesh import mean_head
from headwise.networks import landmarks

MAIN = "jawOpen", "mouthSmileLeft", "mouthSmileRight", "mouthPucker"
MINOR = (
    *("mouthFunnel", "mouthLeft", "mouthRight", "mouthFrownLeft", "mouthFrownRight"),
    *("mouthStretchLeft", "mouthStretchRight", "mouthLowerDownLeft", "mouthLowerDownRight"),
    *("mouthUpperUpLeft", "mouthUpperUpRight"),
)
NAMES = MAIN + MINOR
_CENTRE_MM, _RADII_MM = (0.0, 60.0), (40.0, 30.0)  # an ellipse round the lips and the nose's base
_ELSEWHERE = 0.2  # the weight of the landmarks outside it
_DEPTH_GAIN = 0.5  # one camera sees a movement in depth less well than the scans did
_SITE_REACH, _SITE_GAP_MM = 1.5, 6.0  # in radii; a patch is twice as wide as the gap
_RIDGE = 0.1  # shares a weight among minor shapes that look alike


class MouthShapes(NamedTuple):
    """What is constant in measuring k shapes."""

    filters: Array  # F, (k, 468 · 3)
    mixing: Array  # M, (k, k)
    unmixing: Array  # (k, k): takes the channels to the right-hand side of the normal equations
    gram: Array  # (k, k): their left-hand side
    norms: Array  # (k,): a shape's right-hand side when its effect equals a main shape's
    sites: Indices  # (n,): the landmarks whose flow is measured
    site_shapes: Array  # (n, k, 3)


@cache
def mouth_shapes() -> MouthShapes:
    face = mean_head().face
    shapes = blend_shapes()[[INDEX[name] for name in NAMES], : landmarks.COUNT]
    shapes = shapes * (1, 1, _DEPTH_GAIN)
    radius = np.linalg.norm((face[:, :2] - _CENTRE_MM) / _RADII_MM, axis=1)
    weights = np.sqrt(np.repeat(_ELSEWHERE + (radius < 1), 3))
    affine = np.kron(np.c_[np.ones(len(face)), face], np.eye(3))
    nuisance = np.linalg.qr(weights[:, None] * affine)[0]
    rows = shapes.reshape(len(NAMES), -1) * weights
    rows -= rows @ nuisance @ nuisance.T
    gram = rows @ rows.T

    channels = np.eye(len(NAMES))
    channels[1:, 0] = -gram[1:, 0] / gram[0, 0]
    channels /= np.diag(channels @ gram @ channels.T)[:, None]
    typical = np.diag(gram)[1 : len(MAIN)].mean()
    sites = _spread(face, np.argsort(radius)[: np.count_nonzero(radius < _SITE_REACH)])
    return MouthShapes(
        channels @ rows * weights,
        channels @ gram,
        np.linalg.inv(channels),
        gram + _RIDGE * typical * np.diag([name in MINOR for name in NAMES]),
        np.sqrt(typical * np.diag(gram)),
        sites,
        np.ascontiguousarray(shapes[:, sites].swapaxes(0, 1)),
    )


def _spread(face: Array, candidates: Indices) -> Indices:
    """Those that keep their distance from all earlier ones."""
    kept = candidates[:1]
    for each in candidates:
        if np.linalg.norm(face[kept, :2] - face[each, :2], axis=1).min() > _SITE_GAP_MM:
            kept = np.append(kept, each)
    return kept
