"""The camera: x right, y down, z forward, pixel centres at whole numbers."""

import math
from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from headwise._errors import InputError
from headwise.geometry.arrays import Array
from headwise.geometry.distortion import Distortion, distort, distortion_from, undistort
from headwise.geometry.pinhole import Intrinsics

_TYPICAL_FOV_DEG = 60.0  # across the longer side; webcams and phones lie within about 50–80°
_TURNS = (0, 90, 180, 270)
_NUMBER = (float, int, Real)  # the abstract class alone is slow to test


def check_fov(fov_deg: float) -> None:
    if not (isinstance(fov_deg, Real) and 1 <= fov_deg <= 150):
        raise InputError(f"The field of view must be 1 to 150 degrees, not {fov_deg!r}.")


@dataclass(frozen=True)
class Camera:
    """Image size, focal lengths and principal point, in pixels of the image as it is given.

    `distortion` is OpenCV's k1, k2, p1, p2 and, if given, k3 to k6; or a fisheye's k1 to k4.
    """

    width: int
    height: int
    fx: float
    fy: float
    cx: float
    cy: float
    distortion: tuple[float, ...] = ()
    fisheye: bool = False

    def __post_init__(self) -> None:
        positive = (self.width, self.height, self.fx, self.fy)
        values = (*positive, self.cx, self.cy)
        if (
            not all(isinstance(v, _NUMBER) and math.isfinite(v) for v in values)
            or min(positive) <= 0
        ):
            raise InputError(f"A camera needs finite values, size and focal length above 0: {self}")
        if self.fisheye or not isinstance(self.distortion, tuple) or self.distortion:
            self._check_distortion()

    def _check_distortion(self) -> None:
        try:
            values = np.array(self.distortion, float).ravel()
        except (TypeError, ValueError):
            values = np.array([math.nan])
        counts = (4,) if self.fisheye else (0, 4, 5, 8)
        if len(values) not in counts or not (np.abs(values) < 1e6).all():
            raise InputError("A lens's distortion is 4, 5 or 8 numbers, and a fisheye's is 4.")
        object.__setattr__(self, "distortion", tuple(values.tolist()))

    @classmethod
    def from_fov(cls, width: int, height: int, fov_deg: float | None = None) -> "Camera":
        """A centred camera with this horizontal field of view, or a typical one without."""
        if fov_deg is None:
            span, fov_deg = max(width, height), _TYPICAL_FOV_DEG
        else:
            check_fov(fov_deg)
            span = width
        focal = span / 2 / math.tan(math.radians(fov_deg) / 2)
        return cls(width, height, focal, focal, (width - 1) / 2, (height - 1) / 2)

    def resized(self, width: int, height: int) -> "Camera":
        """The same camera at another resolution."""
        across, down = width / self.width, height / self.height
        if abs(across / down - 1) > 0.01:
            raise InputError(
                f"The camera is described at {self.width}×{self.height}, but the image is "
                f"{width}×{height}, another shape. Describe the camera for this image."
            )
        cx, cy = (self.cx + 0.5) * across - 0.5, (self.cy + 0.5) * down - 0.5
        fx, fy = self.fx * across, self.fy * down
        return replace(self, width=width, height=height, fx=fx, fy=fy, cx=cx, cy=cy)

    @property
    def matrix(self) -> Array:
        """The 3×3 intrinsic matrix."""
        return np.array([[self.fx, 0.0, self.cx], [0.0, self.fy, self.cy], [0.0, 0.0, 1.0]])

    @property
    def intrinsics(self) -> Intrinsics:
        return Intrinsics(float(self.fx), float(self.fy), float(self.cx), float(self.cy))

    def project(self, points_mm: Array) -> Array:
        """Pixels (..., 2) of points (..., 3) in the camera's axes."""
        xy: Array = points_mm[..., :2] / points_mm[..., 2:]
        if self.has_distortion:
            flat = np.array(xy, float).reshape(-1, 2)
            xy = distort(self.distortion_model, flat).reshape(xy.shape)
        return xy * (self.fx, self.fy) + np.array((self.cx, self.cy))

    def rays(self, pixels: Array) -> Array:
        """The points (..., 3) at z = 1 that project to the pixels (..., 2)."""
        xy: Array = (pixels - np.array((self.cx, self.cy))) / (self.fx, self.fy)
        if self.has_distortion:
            xy = undistort(self.distortion_model, xy.reshape(-1, 2)).reshape(xy.shape)
        return np.concatenate([xy, np.ones_like(xy[..., :1])], axis=-1)

    @property
    def has_distortion(self) -> bool:
        return self.fisheye or any(self.distortion)

    @property
    def distortion_model(self) -> Distortion:
        return distortion_from(self.distortion, bool(self.fisheye))


def quarter_turns(rotate_deg: object) -> int:
    """A user's clockwise rotation of the picture, in right angles."""
    if isinstance(rotate_deg, bool) or not isinstance(rotate_deg, Real) or rotate_deg not in _TURNS:
        raise InputError(
            f"The rotation must be 0, 90, 180 or 270 degrees clockwise, not {rotate_deg!r}."
        )
    return _TURNS.index(rotate_deg)


def turned(camera: Camera, turns: int) -> Camera:
    """The camera whose picture is this one's, turned clockwise by so many right angles.

    Each takes (x, y) to (−y, x). The tangential coefficients (p2, p1) turn as such a vector does.
    """
    for _ in range(turns % 4):
        distortion = camera.distortion
        if distortion and not camera.fisheye:
            k1, k2, p1, p2, *rest = distortion
            distortion = (k1, k2, p2, -p1, *rest)
        width, height, (fx, fy, cx, cy) = camera.width, camera.height, camera.intrinsics
        camera = Camera(height, width, fy, fx, height - 1 - cy, cx, distortion, camera.fisheye)
    return camera
