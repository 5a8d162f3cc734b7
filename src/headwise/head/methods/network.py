"""A head's pose from the networks alone. It is rough and dear, but needs almost no compiling."""

import numpy as np

from headwise.geometry.arrays import Array
from headwise.head.detection.finder import FaceFinder
from headwise.head.detection.landmark_pose import FaceObservation
from headwise.head.detection.search import FaceSearch
from headwise.head.estimate import Estimate, Found, Scene
from headwise.head.model.mesh import mean_head

_CONFIDENCE = 0.5
# Of its noise from frame to frame: half a degree, and 3 mm.
_INFORMATION = np.diag(np.repeat([np.radians(0.5), 3.0], 3) ** -2.0)
_USUAL_DISTANCE_MM = 600.0


class NetworkTracker:
    """Runs the landmark network where it last saw the face, and searches when that fails."""

    def __init__(self) -> None:
        self._finder = FaceFinder()
        self._search = FaceSearch(self._finder)
        self._camera_T_head: Array | None = None
        self.chosen: tuple[float, float] | None = None  # the pixel of a head that the user chose

    def choose(self, u: float, v: float) -> None:
        self.chosen, self._camera_T_head = (u, v), None

    def __call__(self, scene: Scene) -> list[Found]:
        last, face = self._camera_T_head, None
        if last is not None:
            face = self._finder.observe(scene, mean_head(), last)
        continues = face is not None
        if not (face := face or self._find(scene)):
            self._camera_T_head = None
            return [None]
        self._camera_T_head = pose = face.camera_T_head
        if self.chosen:
            u, v = scene.camera.project(pose[:, 3]).tolist()
            self.chosen = u, v
        return [Estimate(pose, _CONFIDENCE, mean_head(), None, _INFORMATION, continues)]

    def _find(self, scene: Scene) -> FaceObservation | None:
        if not self.chosen:
            return next(self._search.faces(scene, mean_head()), None)
        place = _USUAL_DISTANCE_MM * scene.camera.rays(np.array(self.chosen))
        nearest = self._finder.around(scene, place)[:1]
        face = next(self._finder.confirm(scene, mean_head(), nearest), None)
        self.chosen = self.chosen if face else None
        return face
