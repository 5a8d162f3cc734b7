"""Pinhole projection, in the form that compiled kernels use."""

from typing import NamedTuple

from headwise._compiled import kernel
from headwise.geometry.vectors import Vector


class Intrinsics(NamedTuple):
    """A pinhole camera's focal lengths and principal point, in pixels."""

    fx: float
    fy: float
    cx: float
    cy: float

    def reduced(self, factor: int) -> "Intrinsics":
        """Those of the image in which each square of `factor` pixels has become one."""
        fx, fy, cx, cy = self
        shift = (1 - factor) / 2
        return Intrinsics(fx / factor, fy / factor, (cx + shift) / factor, (cy + shift) / factor)


@kernel
def project(intrinsics: Intrinsics, point: Vector) -> tuple[float, float]:
    """The pixel of a point that is given in the camera's axes."""
    (fx, fy, cx, cy), inverse_depth = intrinsics, 1.0 / max(point[2], 1e-6)
    return fx * point[0] * inverse_depth + cx, fy * point[1] * inverse_depth + cy
