"""The face that the user has pointed at, or has drawn a box round."""

import math
from dataclasses import dataclass

import numpy as np

from headwise.geometry.arrays import Array
from headwise.head.detection.finder import FaceFinder, Region, heads_apart
from headwise.head.detection.landmark_pose import FaceObservation
from headwise.head.detection.start import ManualStart
from headwise.head.estimate import Scene
from headwise.head.model.mesh import mean_head

_REACH = 1.0  # head widths from the eyes within which a point means that head
_SIDES = (0.4, 1.2)  # of the squares that are searched round a point, over the picture's side
_INTERVAL_S = 0.2
_PATIENCE_S = 2.0  # for which a face is sought at a point


@dataclass
class Choice:
    """A choice that is waiting for its face. A start box waits for as long as it takes."""

    place: ManualStart | tuple[float, float]
    _first_s: float | None = None
    _tried_s: float = -math.inf

    def expired(self, time_s: float) -> bool:
        waited_s = 0.0 if self._first_s is None else time_s - self._first_s
        return not isinstance(self.place, ManualStart) and waited_s > _PATIENCE_S

    def means(self, scene: Scene, position: Array) -> bool:
        """Whether the choice is of the head at this position."""
        return self._heads_from(scene, position) < _REACH

    def nearest(self, scene: Scene, positions: list[Array]) -> int | None:
        """Which of the heads at these positions is meant, if any."""
        near = [k for k, position in enumerate(positions) if self.means(scene, position)]
        return min(near, key=lambda k: self._heads_from(scene, positions[k]), default=None)

    def face(self, scene: Scene, finder: FaceFinder) -> FaceObservation | None:
        """The chosen face, if a search for it is due and finds it."""
        if scene.time_s < self._tried_s + _INTERVAL_S:
            return None
        self._first_s = scene.time_s if self._first_s is None else self._first_s
        if isinstance(self.place, ManualStart):
            if (placed := self.place.place(scene)) is None:
                return None
            detections = [*finder.around(scene, placed[1][:, 3]), placed[1]]
        else:
            side = max(scene.camera.width, scene.camera.height)
            regions = (Region(*self.place, share * side) for share in _SIDES)
            detections = [each for region in regions for each in finder.within(scene, region)]
            detections.sort(key=lambda each: self._heads_from(scene, each[:, 3]))
        self._tried_s = scene.time_s
        near = (each for each in detections if self.means(scene, each[:, 3]))
        return next(finder.confirm(scene, mean_head(), near, any_roll=True), None)

    def _heads_from(self, scene: Scene, position: Array) -> float:
        pixel = np.array(self.place) if isinstance(self.place, tuple) else self.place.centre(scene)
        return heads_apart(scene.camera.rays(pixel), position)
