"""Expressions with known weights, for the tests of what sends and shows them."""

from types import SimpleNamespace

import numpy as np

from headwise.head.estimate import Estimate
from headwise.head.expression.faces import Faces
from headwise.head.face.expression import Expression
from headwise.head.face.model import LANDMARK_VERTICES, blend_shapes
from headwise.head.face.names import INDEX
from headwise.head.model.mesh import mean_head


def face_with(gaze_yaw_deg=0, gaze_pitch_deg=0, **shapes):
    weights = np.zeros(len(INDEX))
    weights[[INDEX[name] for name in shapes]] = list(shapes.values())
    moved = np.tensordot(weights, blend_shapes()[:, LANDMARK_VERTICES], 1)
    gaze = np.radians([gaze_yaw_deg, gaze_pitch_deg])
    return Expression(weights, *gaze, mean_head().face[LANDMARK_VERTICES] + moved)


def read_as(monkeypatch, face):
    """Have every tracked head show this face. The result can change it, and counts the calls."""
    reader = SimpleNamespace(face=face, reads=0, rests=0)

    def read(_, scene, found):
        reader.reads += 1
        return [f._replace(expression=reader.face) if isinstance(f, Estimate) else f for f in found]

    def rest(_):
        reader.rests += 1

    monkeypatch.setattr(Faces, "__call__", read)
    monkeypatch.setattr(Faces, "rest", rest)
    return reader
