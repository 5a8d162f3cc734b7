"""The head model's expression shapes under ARKit's names, and its 68 landmarks."""

from functools import cache

import numpy as np

from headwise.geometry.arrays import Array
from headwise.head.face.names import BLEND_SHAPES
from headwise.head.model.mesh import mean_head
from headwise.head.model.shapes import shapes

# The vertices at iBUG's 68 points. Each part runs from the person's right to their left.
LANDMARK_VERTICES = np.array(
    [
        *(127, 234, 93, 132, 58, 172, 150, 176, 152, 400, 379, 397, 288, 361, 323, 454, 356),
        *(70, 63, 105, 66, 107, 336, 296, 334, 293, 300),  # brows
        *(168, 197, 5, 4, 98, 97, 2, 326, 327),  # nose
        *(33, 160, 158, 133, 153, 144, 362, 385, 387, 263, 373, 380),  # eyes
        *(61, 40, 37, 0, 267, 270, 291, 321, 314, 17, 84, 91),  # outer lips
        *(78, 81, 13, 311, 308, 402, 14, 178),  # inner lips
    ]
)


@cache
def blend_shapes() -> Array:
    """Displacements (52, vertices, 3) for a weight of 1. The model has no tongue."""
    scanned = shapes().blend_shapes

    def shape(name: str) -> Array:
        for side in ("Left", "Right"):
            if name.endswith(side) and (own := f"{name.removesuffix(side)}_{side[0]}") in scanned:
                return scanned[own]
        parts = (scanned[each] for each in (name, f"{name}_L", f"{name}_R") if each in scanned)
        return sum(parts, np.zeros_like(mean_head().vertices))

    return np.array([shape(name) for name in BLEND_SHAPES], np.float64)
