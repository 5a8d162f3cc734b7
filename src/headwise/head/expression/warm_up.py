"""Run every kernel once on a blank frame, so that compiling never stalls a real one."""

from functools import cache

import numpy as np

from headwise.geometry import rigid
from headwise.head.estimate import blank_scene
from headwise.head.expression import occlusion
from headwise.head.expression.brows import Brows
from headwise.head.expression.eyes import Eyes, centres_of
from headwise.head.expression.mouth import Mouth
from headwise.head.expression.settings import Settings
from headwise.head.expression.view import FaceView
from headwise.head.model.mesh import mean_head


@cache
def warm_up() -> None:
    settings, view, face = Settings(), FaceView(), mean_head().face
    view.fill(blank_scene(), rigid.pose_from(np.eye(3), np.array([0.0, 0.0, 500.0])))
    occlusion.Appearance(occlusion.MOUTH).check(view, face, 0.0)
    mouth = Mouth(settings.mouth)
    for _ in range(2):  # the first only sets the rest
        mouth.correct(view, face, face, 0.0)
    mouth.predict(view, view, face)
    mouth.weights()
    Brows(settings.brows).predict(view, view, centres_of(face))
    Eyes(settings.eyes).measure(view, centres_of(face))
