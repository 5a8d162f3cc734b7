"""Make a face's movements larger or smaller, before they are sent and shown."""

from typing import NamedTuple

import numpy as np

from headwise._errors import InputError
from headwise.head.estimate import Estimate, Found
from headwise.head.face.model import LANDMARK_VERTICES, blend_shapes
from headwise.head.face.names import BLEND_SHAPES
from headwise.head.model.shapes import blended
from headwise.head.pose import Report

MAX_GAIN = 2.0
# Which gain each shape takes. The jaw, the cheeks and the nose go with the mouth.
_PARTS = [0 if n.startswith("eye") else 1 if n.startswith("brow") else 2 for n in BLEND_SHAPES]


class FaceGains(NamedTuple):
    """Factors on the weights of each part of the face. That of the eyes also scales the gaze."""

    eye: float = 1.0
    brow: float = 1.0
    mouth: float = 1.0

    def check(self) -> None:
        for part, gain in self._asdict().items():
            if not 0 <= gain <= MAX_GAIN:
                raise InputError(f"The {part} gain must be from 0 to {MAX_GAIN:g}, not {gain:g}.")

    def applied(self, report: Report) -> Report:
        if self == FaceGains():
            return report
        return report._replace(found=[self._scaled(each) for each in report.found])

    def _scaled(self, found: Found) -> Found:
        if not (isinstance(found, Estimate) and (face := found.expression)):
            return found
        weights = np.minimum(face.weights * np.take(self, _PARTS), 1.0)
        # Some receivers measure the face by its landmarks, so those must move too.
        moved = blended(blend_shapes()[:, LANDMARK_VERTICES], weights - face.weights)
        scaled = face._replace(
            weights=weights,
            gaze_yaw=self.eye * face.gaze_yaw,
            gaze_pitch=self.eye * face.gaze_pitch,
            landmarks=face.landmarks + moved,
        )
        return found._replace(expression=scaled)
