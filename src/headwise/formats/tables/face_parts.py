"""The few weights that sum up a face, which plots, overlays and scores all show."""

from collections.abc import Mapping
from typing import Any

# Each part is the mean of these blend shapes.
PARTS = {
    "blink_left": ("eyeBlinkLeft",),
    "blink_right": ("eyeBlinkRight",),
    "jaw": ("jawOpen",),
    "smile": ("mouthSmileLeft", "mouthSmileRight"),
    "brow_up": ("browInnerUp", "browOuterUpLeft", "browOuterUpRight"),
    "brow_down": ("browDownLeft", "browDownRight"),
    "pucker": ("mouthPucker",),
}
_SHORTHANDS = {"brow_up": "browUp", "brow_down": "browDown"}  # a truth may give these whole
PART_COLUMNS = (*(name for names in PARTS.values() for name in names), *_SHORTHANDS.values())


def parts_of(weights: Mapping[str, Any]) -> dict[str, Any]:
    """Those parts whose weights are given, as numbers or as columns."""
    parts = {}
    for part, names in PARTS.items():
        if all(name in weights for name in names):
            parts[part] = sum(weights[name] for name in names) / len(names)
        elif _SHORTHANDS.get(part) in weights:
            parts[part] = weights[_SHORTHANDS[part]]
    return parts
