"""What an avatar looks like in models of EVMC4U and SnekStudio, fed over loopback."""

import json
from contextlib import closing, contextmanager

import bodies
import numpy as np
import pytest
from given_faces import face_with, read_as
from helpers import SHARED, cli, drained, listening, needs_shared, posed
from numpy.testing import assert_allclose
from vmc_receivers import RECEIVERS, Evmc4u, PerfectSync

from headwise.head.estimate import Estimate
from headwise.head.face.names import BLEND_SHAPES
from headwise.head.model.mesh import mean_head
from headwise.sinks.network import vmc
from headwise.sinks.network.broadcast import Broadcast, Routes

each_receiver = pytest.mark.parametrize("receiver", RECEIVERS)
either_way = pytest.mark.parametrize("mirror", [False, True])


@contextmanager
def showing(avatar, expression=False, **routes):
    """Gives a function that plays so many frames of a head's pose, a body's joints and a face."""
    frames = iter(range(1000))

    def play(count, pose=None, joints=None, face=None):
        head = None if pose is None else Estimate(pose, 0.9, mean_head(), expression=face)
        for _ in range(count):
            broadcast.send_body(bodies.report_of(next(frames), joints, head))
            avatar.receive(drained(socket))

    with listening() as (socket, address):
        with closing(Broadcast(Routes(vmc=address, expression=expression, **routes))) as broadcast:
            yield play
        avatar.receive(drained(socket))


def assert_arms_down(avatar):
    for side, outwards in (("Left", -1), ("Right", 1)):
        x, y, _ = avatar.arm(side)
        assert y < -0.9
        assert x * outwards > 0.1  # not through the hips


@each_receiver
@either_way
def test_the_arms_are_down_before_the_first_pose_and_ever_after(receiver, mirror):
    avatar = receiver()
    with showing(avatar, mirror=mirror) as play:
        for count, pose in ((1, None), (15, posed()), (20, posed(20)), (5, None)):
            play(count, pose)
            assert_arms_down(avatar)
    rotation_deg = avatar.placed("Head")[0].as_rotvec(degrees=True)
    assert_allclose(rotation_deg, (0, -20 if mirror else 20, 0), atol=0.01)


@each_receiver
@either_way
def test_a_lost_body_sinks_to_rest(receiver, mirror):
    avatar, raised = receiver(), bodies.T_POSE.copy()
    raised[6] = 450, -245, 0  # the left forearm points up
    side = "Right" if mirror else "Left"
    with showing(avatar, mirror=mirror) as play:
        play(15, posed(), bodies.T_POSE)
        play(1, posed(), raised @ posed(25)[:, :3].T)
        heights = [avatar.arm(side)[1]]
        for _ in range(15):
            play(1, posed())
            heights.append(avatar.arm(side)[1])
    assert heights[0] > 0.6
    assert -0.25 < np.diff(heights).min() <= np.diff(heights).max() <= 0
    assert_arms_down(avatar)
    for bone in ("Chest", "Head"):
        assert avatar.placed(bone)[0].magnitude() < 1e-6


@each_receiver
@either_way
def test_a_wink_a_vowel_and_a_glance_each_drive_one_feature(receiver, mirror):
    face = face_with(eyeBlinkLeft=1, mouthPucker=1, gaze_yaw_deg=15)
    avatar = receiver().receive(vmc.face_bundles(face, mirror=mirror))
    wink, look = ("blinkRight", "lookLeft") if mirror else ("blinkLeft", "lookRight")
    assert avatar.face == {wink: 1, look: 0.5, "ou": 1}
    assert avatar.rotations["LeftEye"].magnitude() == 0
    assert not avatar.displaced()


@pytest.mark.parametrize(
    ("shapes", "vowels"),
    [
        ({"jawOpen": 0.03, "mouthSmileLeft": 0.1, "mouthLeft": 1, "browInnerUp": 1}, {}),
        ({"jawOpen": 0.7}, {"aa": 1}),
        ({"jawOpen": 0.7, "mouthClose": 0.7}, {}),
        ({"mouthSmileLeft": 0.8, "mouthSmileRight": 0.8}, {"ih": 1}),
        ({"jawOpen": 0.7, "mouthStretchLeft": 0.8, "mouthStretchRight": 0.8}, {"ee": 1}),
        ({"jawOpen": 0.4, "mouthFunnel": 0.8}, {"oh": 1}),
        ({"jawOpen": 0.7, "mouthPucker": 0.4}, {"aa": 0.5, "oh": 0.5}),
    ],
)
def test_the_vowels_follow_the_mouths_opening_and_width(shapes, vowels):
    avatar = Evmc4u().receive(vmc.face_bundles(face_with(**shapes), mirror=False))
    assert avatar.face == pytest.approx(vowels)


def test_perfect_sync_sends_the_52_alone_and_applies_them_at_once():
    weights = {name: (k + 1) / 64 for k, name in enumerate(BLEND_SHAPES)}
    *first, last = vmc.face_bundles(face_with(**weights), mirror=False, perfect_sync=True)
    avatar = PerfectSync().receive(first)
    assert not avatar.face
    assert avatar.receive([last]).face == {n[0].upper() + n[1:]: w for n, w in weights.items()}


def test_perfect_sync_in_a_mirror_swaps_sides_and_directions():
    face = face_with(eyeBlinkLeft=1, eyeLookInLeft=0.5, eyeLookOutRight=0.5, jawRight=1, jawOpen=1)
    avatar = PerfectSync()
    with showing(avatar, expression=True, perfect_sync=True, mirror=True) as play:
        play(1, posed(), face=face)
        whole, half = ("EyeBlinkRight", "JawLeft", "JawOpen"), ("EyeLookInRight", "EyeLookOutLeft")
        assert avatar.face == dict.fromkeys(whole, 1) | dict.fromkeys(half, 0.5)
        play(1)
        assert not avatar.face
        play(1, posed(), face=face)
    assert not avatar.face


def test_a_switch_to_perfect_sync_leaves_no_preset_behind():
    head = Estimate(posed(), 0.9, mean_head(), expression=face_with(jawOpen=1))
    with listening() as (socket, address), closing(Broadcast(Routes())) as broadcast:
        avatar = PerfectSync()
        for perfect_sync, face in ((False, {"A": 1}), (True, {"JawOpen": 1}), (False, {"A": 1})):
            broadcast.reroute(Routes(vmc=address, perfect_sync=perfect_sync))
            broadcast.send_body(bodies.report_of(0, None, head))
            assert avatar.receive(drained(socket)).face == face


@either_way
@pytest.mark.parametrize("perfect_sync", [False, True])
def test_on_request_the_gaze_turns_the_eyes_bones_instead(mirror, perfect_sync):
    avatar, face = PerfectSync(), face_with(gaze_yaw_deg=np.degrees(0.2), eyeLookInLeft=0.4)
    with showing(avatar, True, eye_bones=True, mirror=mirror, perfect_sync=perfect_sync) as play:
        play(15, posed(), face=face)
        for eye in ("LeftEye", "RightEye"):
            turn = avatar.rotations[eye].as_rotvec()
            assert_allclose(turn, (0, -0.1 if mirror else 0.1, 0), atol=1e-6)
        assert not avatar.face


@each_receiver
def test_neither_a_loss_nor_the_end_leaves_the_eyes_shut(receiver):
    avatar, shut = receiver(), {"blinkLeft": 1, "blinkRight": 1}
    with showing(avatar, expression=True) as play:
        for count, pose, face in ((15, posed(), shut), (1, None, {}), (1, posed(), shut)):
            play(count, pose, face=face_with(eyeBlinkLeft=1, eyeBlinkRight=1))
            assert avatar.face == face
    assert not avatar.face


def avatar_after(*arguments):
    with listening() as (socket, address):
        assert cli(*arguments, "--vmc", address).returncode == 0
        return Evmc4u().receive(drained(socket))


@pytest.mark.parametrize("command", ["track", "body"])
def test_a_head_alone_needs_only_three_bones(clip, command):
    avatar = avatar_after(command, clip)
    assert set(avatar.displaced()) == {"Head", "LeftUpperArm", "RightUpperArm"}
    assert_arms_down(avatar)


@pytest.mark.parametrize("command", ["track", "body"])
def test_the_commands_send_the_face_that_is_read(clip, command, monkeypatch):
    read_as(monkeypatch, face_with(cheekPuff=0.5))
    avatar = PerfectSync()
    with listening() as (socket, address):
        assert cli(command, clip, "--vmc", address, "--perfect-sync").returncode == 0
        faces = [avatar.receive([datagram]).face for datagram in drained(socket)]
    assert faces[-3:] == [{"CheekPuff": 0.5}] * 2 + [{}]


@needs_shared
def test_a_tracked_bodys_arms_hang_down_when_they_are_out_of_the_picture():
    avatar = avatar_after("body", SHARED / "data/desk/chat.mp4", "--end=1.5")
    assert {"Spine", "LeftLowerArm", "RightLowerArm"} < set(avatar.displaced())
    assert max(avatar.arm(side)[1] for side in ("Left", "Right")) < -0.9


def skeleton_of(vrm):
    """A VRM 0 file's humanoid bones. Its z axis is Unity's reversed."""
    content = vrm.read_bytes()
    gltf = json.loads(content[20 : 20 + int.from_bytes(content[12:16], "little")])
    bones = gltf["extensions"]["VRM"]["humanoid"]["humanBones"]
    names = {each["node"]: each["bone"][0].upper() + each["bone"][1:] for each in bones}
    nodes = gltf["nodes"]
    parents = {child: k for k, node in enumerate(nodes) for child in node.get("children", [])}
    return {
        name: (names.get(parents.get(k)), np.multiply(nodes[k]["translation"], (1, 1, -1)))
        for k, name in names.items()
    }


@needs_shared
def test_a_real_avatar_keeps_its_proportions():
    avatar = Evmc4u(skeleton_of(SHARED / "data/avatars/Crimsom.vrm"))
    with showing(avatar) as play:
        play(15, posed())
        assert_arms_down(avatar)
        assert max(avatar.displaced().values()) < 0.04
        play(1, posed(), bodies.T_POSE)
        assert max(avatar.displaced().values()) < 0.045
