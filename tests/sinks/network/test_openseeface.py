"""OpenSeeFace's packet, read from a socket on loopback at the offsets that its receivers use."""

import time
from contextlib import closing
from select import select

import numpy as np
import pytest
from given_faces import face_with
from helpers import BLANK, CAMERA, cli, listening, posed
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from headwise.head.estimate import Estimate, Outline, Scene
from headwise.head.model.mesh import mean_head
from headwise.head.pose import Report
from headwise.sinks.network.broadcast import Broadcast, Routes

FIELDS = {
    "time": ("<f8", 0),
    "id": ("<i4", 8),
    "size": ("2<f4", 12),
    "right_open": ("<f4", 20),
    "left_open": ("<f4", 24),
    "fitted": ("u1", 28),
    "error": ("<f4", 29),
    "quaternion": ("4<f4", 33),
    "euler": ("3<f4", 49),
    "translation": ("3<f4", 61),
    "confidences": ("68<f4", 73),
    "pixels": ("(68,2)<f4", 345),
    "points": ("(70,3)<f4", 889),
    "features": ("14<f4", 1729),
}
FEATURES = (
    "eye_l eye_r steepness_l brow_l quirk_l steepness_r brow_r quirk_r "
    "corner_down_l corner_out_l corner_down_r corner_out_r open wide"
)


def received(socket):
    """The faces of each datagram. A length that is no multiple of 1785 raises."""
    record, datagrams = np.dtype(FIELDS), []
    assert record.itemsize == 1785
    while select([socket], [], [], 0)[0]:
        datagrams.append(np.frombuffer(socket.recv(65535), record))
    return datagrams


def head(pose=None, **face):
    return Estimate(
        posed() if pose is None else pose, 0.9, mean_head(), expression=face_with(**face)
    )


def sent(*heads):
    with listening() as (socket, address), closing(Broadcast(Routes(openseeface=address))) as out:
        out.send(Report.of(0, Scene(BLANK, CAMERA, 0.0), heads))
        return received(socket)


def one(pose=None, **face):
    ((record,),) = sent(head(pose, **face))
    return record


@pytest.mark.parametrize(
    ("angles", "quaternion", "euler"),
    [
        ((0, 0, 0), (0.707, 0.707, 0, 0), (180, 0, 90)),
        ((20, 0, 0), (0.696, 0.696, 0.123, 0.123), (180, -20, 90)),
        ((0, -20, 0), (0.696, 0.696, 0.123, -0.123), (160, 0, 90)),
        ((0, 0, 20), (0.819, 0.574, 0, 0), (180, 0, 70)),
    ],
)
def test_each_turn_has_that_trackers_values(angles, quaternion, euler):
    face = one(posed(*angles))
    assert_allclose(face["quaternion"] * np.sign(face["quaternion"][0]), quaternion, atol=1e-3)
    assert_allclose((face["euler"] - euler + 180) % 360, 180, atol=1e-3)


def test_the_angles_and_the_quaternion_agree_in_a_mixed_turn():
    face = one(posed(-35, 25, 15))
    both = Rotation.from_euler("xyz", face["euler"], degrees=True) * Rotation(face["quaternion"])
    assert both.magnitude() < 1e-5


def test_the_translation_is_behind_the_camera_with_its_axes_swapped():
    rest = one(posed(at=(0, 0, 700)))["translation"]
    assert -6 < rest[2] < -4
    left, up, back = (71, 0, 700), (0, -71, 700), (0, 0, 771)
    moves = [one(posed(at=at))["translation"] - rest for at in (left, up, back)]
    assert_allclose(moves, [(0, -0.5, 0), (0.5, 0, 0), (0, 0, -0.5)], atol=0.02)


def test_the_header_says_that_the_fit_is_good():
    face = one()
    assert face["time"] == pytest.approx(time.time(), abs=60)
    assert (face["id"], *face["size"], face["fitted"], face["error"]) == (0, 480, 360, 1, 0)
    assert_allclose(face["confidences"], 0.9)


def test_the_pixels_are_in_that_trackers_order():
    pose = posed(15, 5, at=(60, -30, 500))
    pixels = one(pose)["pixels"]
    vertices = {0: 127, 8: 152, 36: 33, 45: 263, 50: 0, 55: 17, 58: 78, 60: 13, 62: 308, 64: 14}
    points = mean_head().face[list(vertices.values())] @ pose[:, :3].T + pose[:, 3]
    assert_allclose(pixels[list(vertices)], CAMERA.project(points), atol=0.01)
    assert_allclose(pixels[66:], pixels[[[36, 39], [42, 45]]].mean(1), atol=0.5)


def test_the_points_lie_near_that_trackers_model_whatever_the_pose():
    points = one(posed(30, 10, 5))["points"]
    assert_allclose(points, one()["points"])
    assert_allclose(points[30], 0)
    assert points[36, 0] - points[45, 0] == pytest.approx(0.632, abs=0.01)
    assert_allclose(points[0], (0.455, -0.301, 0.764), atol=0.21)
    eyes = [(side * 0.258, -0.276, z) for z in (0.22, 0.325) for side in (1, -1)]
    assert_allclose(points[66:], eyes, atol=0.05)


def test_the_gaze_runs_from_each_eyeballs_centre_to_its_pupil():
    points = one(gaze_yaw_deg=20, gaze_pitch_deg=10)["points"]
    right, down, back = (points[66:68] - points[68:]).T
    assert_allclose(np.degrees(np.arctan2(right, -back)), 20, atol=0.01)
    assert_allclose(np.degrees(np.arctan2(down, np.hypot(right, back))), 10, atol=0.01)


@pytest.mark.parametrize(
    ("shapes", "features"),
    [
        ({}, {}),
        ({"eyeBlinkLeft": 1, "eyeWideRight": 0.5}, {"eye_l": -1, "eye_r": 0.5}),
        ({"browDownRight": 1}, {"brow_r": -1, "steepness_r": -0.5}),
        ({"browOuterUpLeft": 1}, {"brow_l": 0.5, "steepness_l": -1, "quirk_l": 1}),
        ({"mouthSmileLeft": 1}, {"corner_down_l": -1, "corner_out_l": 1, "wide": 0.5}),
        ({"mouthPucker": 1}, {"corner_out_l": -1, "corner_out_r": -1, "wide": -1}),
        ({"jawOpen": 1}, {"open": 1}),
    ],
)
def test_each_feature_has_that_trackers_place_and_sign(shapes, features):
    values = zip(FEATURES.split(), one(**shapes)["features"], strict=True)
    assert {name: value for name, value in values if value} == features


def test_a_wink_shuts_its_own_eye_in_the_header():
    face = one(eyeBlinkLeft=0.75, eyeWideRight=1)
    assert (face["left_open"], face["right_open"]) == (0.25, 1)


def test_several_faces_share_a_datagram_and_none_sends_nothing():
    outline = Outline(1, 1, 9, 9, (0, 0, 500), 1.0)
    (faces,) = sent(None, head(posed(10)), outline, head(posed(-10)))
    assert faces["id"].tolist() == [1, 3]
    assert_allclose(faces["euler"][:, 1], (-10, 10))
    assert sent(None, outline) == []


def test_the_command_sends_every_frame_with_the_pose_that_it_writes(clip):
    with listening() as (socket, address):
        result = cli("track", clip, "--openseeface", address, "-o", "-")
        faces = np.concatenate(received(socket))
    assert f"OpenSeeFace at {address}" in result.stderr
    assert result.stdout == cli("track", clip).stdout
    rows = np.genfromtxt(result.stdout.splitlines(), delimiter=",", names=True)
    written = Rotation(np.transpose([rows[f"q{axis}"] for axis in "xyzw"]))
    wire = Rotation.from_euler("xyz", faces["euler"], degrees=True)
    assert ((Rotation((1, 1, 0, 0)) * written * wire.inv()).magnitude() < 1e-3).all()
    off_centre = faces["pixels"].mean(1) - np.c_[rows["u_px"], rows["v_px"]]
    assert (np.abs(off_centre) < 0.5 * rows["width_px"][:, None]).all()
