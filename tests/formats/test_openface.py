"""Gaze and landmarks in OpenFace's CSV, for heads whose expression is given."""

from contextlib import closing

import numpy as np
import pandas
import pytest
from helpers import BLANK, CAMERA, posed
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from headwise.head.estimate import Estimate, Scene
from headwise.head.face.expression import Expression
from headwise.head.face.model import LANDMARK_VERTICES
from headwise.head.model.mesh import mean_head
from headwise.head.pose import Report
from headwise.sinks.writers import head_formats

FRAME = ["frame", "face_id", "timestamp", "confidence", "success"]
GAZE = [f"gaze_{eye}_{axis}" for eye in "01" for axis in "xyz"] + ["gaze_angle_x", "gaze_angle_y"]
POSE = [f"pose_{kind}{axis}" for kind in "TR" for axis in "xyz"]
LANDMARKS = [f"{axis}_{k}" for axis in "xyXYZ" for k in range(68)]
POINTS = mean_head().vertices[LANDMARK_VERTICES]


@pytest.fixture
def written(tmp_path):
    """The rows of a head that is lost, and of one that is tracked."""

    def write(camera_T_head, gaze_deg=(0, 0), name="openface", **asked):
        asked = {"face": True, "landmarks": True} | asked
        expression = Expression(np.zeros(52), *np.radians(gaze_deg), POINTS)
        found = [None, Estimate(camera_T_head, 0.9, mean_head(), expression=expression)]
        with closing(head_formats(name, **asked)[".csv"](tmp_path / "a.csv")) as sink:
            sink.write(Report.of(0, Scene(BLANK, CAMERA, 0.0), found).with_faces(**asked))
        return pandas.read_csv(tmp_path / "a.csv", skipinitialspace=name != "openface")

    return write


@pytest.mark.parametrize("name", ["openface", "openface-spaced"])
@pytest.mark.parametrize("face", [False, True])
@pytest.mark.parametrize("landmarks", [False, True])
def test_the_groups_are_in_order_and_zero_in_a_failed_frame(written, name, face, landmarks):
    table = written(posed(), name=name, face=face, landmarks=landmarks)
    assert list(table) == FRAME + GAZE * face + POSE + LANDMARKS * landmarks
    assert table[FRAME].to_numpy().tolist() == [[1, 0, 0, 0, 0], [1, 1, 0, 0.9, 1]]
    assert not table.iloc[0, 3:].any()


@pytest.mark.parametrize(
    ("head_deg", "gaze_deg", "angles_deg"),
    [
        ((0, 0), (0, 0), (0, 0)),
        ((0, 0), (20, 0), (-20, 0)),  # the person's right is the picture's left
        ((0, 0), (0, 15), (0, 15)),
        ((30, 0), (-30, 0), (0, 0)),
        ((0, 10), (0, 15), (0, 25)),
        ((0, 0, 90), (20, 0), (0, -20)),
    ],
)
def test_the_gaze_is_in_the_cameras_axes(written, head_deg, gaze_deg, angles_deg):
    row = written(posed(*head_deg), gaze_deg).iloc[1]
    direction = np.array([*np.tan(np.radians(angles_deg)), -1])
    assert_allclose(row[GAZE[:6]], np.tile(direction / np.linalg.norm(direction), 2), atol=1e-5)
    assert_allclose(row[GAZE[6:]], np.radians(angles_deg), atol=5e-4)


def test_the_landmarks_agree_with_the_pose_and_the_camera(written):
    row = written(posed(25, -10, 5, at=(40, 20, 600))).iloc[1]
    pixels, points = np.hsplit(row[LANDMARKS].to_numpy().reshape(5, 68).T, [2])
    position, angles = row[POSE].to_numpy().reshape(2, 3).tolist()
    rotation = Rotation.from_euler("XYZ", angles).as_matrix()
    assert_allclose(points, POINTS @ rotation.T + position, atol=0.2)
    assert_allclose(pixels, CAMERA.project(points), atol=0.15)
