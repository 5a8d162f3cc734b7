"""What all overlays draw with: pixels in fixed point, and text that shows on any ground."""

import cv2
import numpy as np

from headwise.geometry.arrays import Array, Pixels
from headwise.geometry.camera import Camera
from headwise.imaging.picture import Picture

SHIFT = 4  # bits of a pixel's fraction; whole pixels would make a steady head tremble


def fixed_point(points: Array, camera: Camera, picture: Picture | None = None) -> Array:
    """Where points (..., 3) appear in the picture as it was filmed, for OpenCV to draw."""
    pixels = camera.project(np.maximum(points, (-np.inf, -np.inf, 1.0)))
    pixels = picture.to_original(pixels) if picture else pixels
    return (pixels.clip(-1e5, 1e5) * 2**SHIFT).astype(np.int32)


def write_text(image: Pixels, text: str, u: float, v: float, scale: float) -> None:
    for colour, offset in (((0, 0, 0), 1), ((255, 255, 255), 0)):
        corner = round(u) + offset, round(v) + offset
        cv2.putText(image, text, corner, cv2.FONT_HERSHEY_SIMPLEX, scale, colour, 1, cv2.LINE_AA)
