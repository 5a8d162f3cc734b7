"""Where and when the picture has changed. Only there can a new face have come."""

import math

import numpy as np

from headwise.geometry.arrays import Array, Floats, Mask
from headwise.head.estimate import Scene
from headwise.imaging.thumbnail import CELLS, thumbnail

Cells = tuple[slice, slice]

_MIN_CHANGE = 0.1  # of the mean brightness; less is noise
_QUIET_S = 2.0  # change where there was none for this long may be an arrival
_ARRIVAL_CELLS = 3
_FACE_MM, _HEAD_MM = 130.0, 300.0  # the sides of squares within a face, and round a head


class ChangeMap:
    """The time at which each cell of a thumbnail last changed."""

    def __init__(self) -> None:
        self.changed_s = np.full((CELLS, CELLS), -math.inf)
        self.arrival_s = -math.inf  # when a quiet part last began to change
        self.brightness = 0.0
        self._settled: Floats | None = None  # each cell as it was when it last changed

    def compare_with(self, cells: Floats | None) -> None:
        """The next frame is compared with this thumbnail, whatever came before it."""
        self._settled = None if cells is None else cells.copy()

    def update(self, scene: Scene, held: list[Array]) -> Mask:
        """Returns the cells that have changed, but for those round the held heads."""
        cells = thumbnail(scene.picture)
        self.brightness = float(cells.mean())
        if self._settled is None:
            self._settled = cells
        least = _MIN_CHANGE * self.brightness + 1
        differs: Mask = np.abs(cells - self._settled) > least
        if not differs.any():
            return differs
        # A camera's exposure drifts, and a lamp is switched, without anything having moved.
        gain = np.median((cells + 1) / (self._settled + 1))
        changed: Mask = differs & (np.abs(cells - gain * self._settled) > least / 2)
        self._settled[differs] = cells[differs]
        for position in held:
            changed[head_cells(scene, position)] = False
        if (self.changed_s[changed] < scene.time_s - _QUIET_S).sum() >= _ARRIVAL_CELLS:
            self.arrival_s = scene.time_s
        self.changed_s[changed] = scene.time_s
        return changed

    def moved(self, scene: Scene, position: Array) -> bool:
        """Whether a face at this position has come or moved lately."""
        return bool(self.changed_s[face_cells(scene, position)].max() > scene.time_s - _QUIET_S)


def face_cells(scene: Scene, position: Array) -> Cells:
    return _cells_round(scene, position, _FACE_MM)


def head_cells(scene: Scene, position: Array) -> Cells:
    return _cells_round(scene, position, _HEAD_MM)


def cells_of(scene: Scene, u: float, v: float, side: float) -> Cells:
    """Those under a square of the picture; always at least one."""

    def span(at: float, length: int) -> slice:
        first, last = (round(CELLS * (at + half * side) / length) for half in (-0.5, 0.5))
        first = min(max(first, 0), CELLS - 1)
        return slice(first, max(last, first + 1))

    return span(v, scene.camera.height), span(u, scene.camera.width)


def _cells_round(scene: Scene, position: Array, side_mm: float) -> Cells:
    u, v = scene.camera.project(position).tolist()
    return cells_of(scene, u, v, side_mm * scene.camera.fx / float(position[2]))
