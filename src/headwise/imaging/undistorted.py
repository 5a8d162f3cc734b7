"""A picture through a distorting lens, shown to trackers as a pinhole camera would have taken it.

Only the parts that are asked for are resampled, never the whole frame.
"""

from functools import lru_cache

import numpy as np

from headwise.geometry.arrays import Array, Pixels
from headwise.geometry.camera import Camera
from headwise.imaging.picture import Picture
from headwise.imaging.warp import CameraModel

_MOST_MARGIN = 0.5  # of the picture's size, on each side


@lru_cache(64)
def pinhole_for(camera: Camera) -> Camera:
    """A pinhole camera of the same focal length, large enough to hold the picture's corners."""
    size = np.array([camera.width, camera.height])
    rim = np.mgrid[:3, :3].reshape(2, -1).T * (size - 1) / 2
    ideal = camera.rays(rim)[:, :2] * (camera.fx, camera.fy) + (camera.cx, camera.cy)
    before = np.ceil(-ideal.min(0)).clip(0, _MOST_MARGIN * size).astype(int)
    after = np.ceil(ideal.max(0) + 1 - size).clip(0, _MOST_MARGIN * size).astype(int)
    (width, height), (left, top) = (before + size + after).tolist(), before.tolist()
    return Camera(width, height, camera.fx, camera.fy, camera.cx + left, camera.cy + top)


class Undistorted(Picture):
    """A picture whose distortion is removed from each part as that part is read."""

    def __init__(self, original: Picture, camera: Camera) -> None:
        self._original, self._camera, self.pinhole = original, camera, pinhole_for(camera)
        super().__init__(original.pixels)
        self._matched, self.holds_colours = Picture(original.pixels, bgr=original.bgr), False
        self.width, self.height = self.pinhole.width, self.pinhole.height

    @property
    def original(self) -> Picture:
        return self._original

    def to_original(self, pixels: Array) -> Array:
        return self._camera.project(self.pinhole.rays(pixels))

    def from_original(self, pixels: Array) -> Array:
        return self.pinhole.project(self._camera.rays(pixels))

    def warped(self, picture_H_crop: Array, size: int, *, extend: bool = False) -> Pixels:
        return self._resampled(self._original, picture_H_crop, size, size, extend)

    def part(self, rows: range, columns: range) -> Pixels:
        return self._grid(self._matched, rows, columns)

    def around(self, u: float, v: float, reach: float) -> tuple[Pixels, int, int]:
        rows, columns = (
            range(min(max(int(at - reach), 0), size - 1), min(max(int(at + reach) + 2, 1), size))
            for at, size in ((v, self.height), (u, self.width))
        )
        return self._grid(self._original, rows, columns), columns.start, rows.start

    def _grid(self, source: Picture, rows: range, columns: range) -> Pixels:
        placing = np.array([[1, 0, columns.start], [0, rows.step, rows.start], [0, 0, 1.0]])
        return self._resampled(source, placing, len(rows), len(columns))

    def _resampled(
        self, source: Picture, picture_H_crop: Array, rows: int, columns: int, extend: bool = False
    ) -> Pixels:
        to_rays = np.linalg.solve(self.pinhole.matrix, picture_H_crop)
        model = CameraModel(self._camera.distortion_model, self._camera.intrinsics)
        return source.resampled(to_rays, model, rows, columns, extend)
