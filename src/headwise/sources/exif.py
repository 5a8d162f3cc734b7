"""The focal length that a photograph's EXIF tags state."""

import math
import warnings
from collections.abc import Mapping
from importlib import import_module
from numbers import Real
from pathlib import Path
from typing import Any

from headwise.sources.images import is_heif

_EXIF_IFD = 0x8769
_FOCAL_MM, _FOCAL_35_MM = 0x920A, 0xA405
_WIDTH, _HEIGHT = 0xA002, 0xA003
_RESOLUTION, _RESOLUTION_UNIT = 0xA20E, 0xA210  # of the sensor, in pixels to a unit
_UNITS_MM = {2.0: 25.4, 3.0: 10.0, 4.0: 1.0, 5.0: 0.001}
_DIAGONAL_35_MM = math.hypot(36, 24)
_LENSES_35_MM = (10.0, 1200.0)  # a wider one is a fisheye, and a longer one a mistake
_SENSOR_DIAGONALS_MM = (2.0, 90.0)  # from the smallest phone's to medium format


def focal_px(path: Path, width: int, height: int) -> float | None:
    """For the image at this size, either way up. None if the tags are absent or implausible.

    Editors keep the tags of an image that they scale or crop. Scaling is allowed for. A crop shows
    if it has changed the shape that the tags state, and the focal length is then unknown.
    """
    tags, diagonal_px = _numbers(_tags(path)), math.hypot(width, height)
    stated = (tags[_WIDTH], tags[_HEIGHT]) if {_WIDTH, _HEIGHT} <= tags.keys() else (width, height)
    if not math.isclose(
        min(stated) / max(stated), min(width, height) / max(width, height), rel_tol=0.02
    ):
        return None
    for focal_35_mm in (tags.get(_FOCAL_35_MM), _from_sensor(tags, math.hypot(*stated))):
        if focal_35_mm and _LENSES_35_MM[0] <= focal_35_mm <= _LENSES_35_MM[1]:
            return focal_35_mm * diagonal_px / _DIAGONAL_35_MM
    return None


def _from_sensor(tags: Mapping[int, float], diagonal_px: float) -> float | None:
    """The 35 mm equivalent, from the true focal length and the sensor's size."""
    unit_mm = _UNITS_MM.get(tags.get(_RESOLUTION_UNIT, 2.0))
    if not (unit_mm and {_FOCAL_MM, _RESOLUTION} <= tags.keys()):
        return None
    diagonal_mm = diagonal_px * unit_mm / tags[_RESOLUTION]
    if not _SENSOR_DIAGONALS_MM[0] <= diagonal_mm <= _SENSOR_DIAGONALS_MM[1]:
        return None
    return tags[_FOCAL_MM] * _DIAGONAL_35_MM / diagonal_mm


def _numbers(tags: Mapping[int, object]) -> dict[int, float]:
    """Those that are positive numbers. Cameras write 0, or 0/0, for what they do not know."""
    numbers: dict[int, Any] = {tag: v for tag, v in tags.items() if isinstance(v, Real)}
    return {tag: float(value) for tag, value in numbers.items() if 0 < value < math.inf}


def _tags(path: Path) -> Mapping[int, object]:
    from PIL import Image

    try:
        with warnings.catch_warnings(action="ignore"):
            if is_heif(path):
                exif = Image.Exif()
                exif.load(import_module("pillow_heif").open_heif(path).info.get("exif") or b"")
                return exif.get_ifd(_EXIF_IFD)
            with Image.open(path) as image:
                return image.getexif().get_ifd(_EXIF_IFD)
    except Exception:  # damaged tags raise errors of many kinds, and the pixels are still good
        return {}
