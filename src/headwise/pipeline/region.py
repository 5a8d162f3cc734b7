"""The part of the picture in which the user wants heads to be found."""

import math
from typing import NamedTuple

import numpy as np

from headwise._errors import InputError
from headwise.head.estimate import Box
from headwise.imaging.picture import Picture


class Region(NamedTuple):
    """A rectangle in the pixels of the upright picture, before a mirrored one is flipped back."""

    x: float
    y: float
    width: float
    height: float

    @classmethod
    def checked(cls, values: object) -> "Region":
        try:
            numbers = np.array(values, float)
        except (TypeError, ValueError, OverflowError):
            numbers = np.array(math.nan)
        if numbers.shape != (4,) or not np.isfinite(numbers).all() or min(numbers[2:]) <= 0:
            raise InputError(
                "The region must be x, y, width and height in pixels, with a width and a height "
                "above 0."
            )
        return cls(*numbers.tolist())

    def in_scene(self, picture: Picture, *, mirrored: bool) -> Box:
        """The box that holds the region in a scene's picture, unmirrored and undistorted."""
        width, height = picture.original.width, picture.original.height
        left, right = max(self.x, 0), min(self.x + self.width, width)
        top, bottom = max(self.y, 0), min(self.y + self.height, height)
        if left >= right or top >= bottom:
            raise InputError(
                f"The region lies outside the {width}×{height} image. Give its top left corner "
                "and its size, in pixels."
            )
        if mirrored:
            left, right = width - right, width - left
        # Distortion bends the sides, so their middles count as well as the corners.
        grid = np.mgrid[:3, :3].reshape(2, -1).T / 2 * (right - left, bottom - top) + (left, top)
        points = picture.from_original(grid - 0.5)
        return Box(*points.min(0).tolist(), *points.max(0).tolist())
