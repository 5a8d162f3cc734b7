"""Read the expression of one person's face."""

import numpy as np

from headwise.head.estimate import Estimate, Scene
from headwise.head.expression import ExpressionReader
from headwise.head.face.expression import Expression
from headwise.head.face.model import LANDMARK_VERTICES, blend_shapes
from headwise.head.face.names import INDEX


class FaceReader:
    """Measures one face against its own resting state."""

    def __init__(self) -> None:
        self._reader = ExpressionReader()

    def rest(self) -> None:
        self._reader.forget()

    def read(self, scene: Scene, estimate: Estimate) -> Expression:
        face, weights = self._reader.read(scene, estimate), np.zeros(len(INDEX))
        named = {"eyeBlinkLeft": face.blink_left, "eyeBlinkRight": face.blink_right}
        named |= {"jawOpen": face.a + face.e + face.o, "mouthPucker": face.u + face.o}
        named |= {"mouthSmileLeft": face.i + face.e, "mouthSmileRight": face.i + face.e}
        weights[[INDEX[name] for name in named]] = np.clip(list(named.values()), 0, 1)
        moved = np.einsum("m,mnk->nk", weights, blend_shapes()[:, LANDMARK_VERTICES])
        landmarks = estimate.head.face[LANDMARK_VERTICES] + moved
        return Expression(weights, face.gaze_yaw, face.gaze_pitch, landmarks)
