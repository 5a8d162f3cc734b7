"""opentrack and VMC, over real sockets on loopback."""

import os
import shlex
import shutil
import signal
import struct
import subprocess
import time
from contextlib import closing

import bodies
import numpy as np
import pytest
from given_faces import face_with, read_as
from helpers import (
    BLANK,
    CAMERA,
    HEADWISE,
    assert_refused,
    cli,
    drained,
    listening,
    posed,
    wait_for,
    write_video,
)
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

import headwise
from headwise.cli.broadcasting import with_addresses
from headwise.geometry import focal
from headwise.head.estimate import Estimate, Outline, Scene
from headwise.head.filtering.neutral_pose import NeutralPose
from headwise.head.model.mesh import mean_head
from headwise.head.pose import Report
from headwise.sinks.network import vmc
from headwise.sinks.network.broadcast import Broadcast, Routes
from headwise.sinks.network.udp import Sender, parse_address

SIN, COS = 0.1736, 0.9848  # of half of 20°
# A motion from rest, then opentrack's six values, and the avatar's quaternion and displacement.
MOTIONS = {
    "neutral": (posed(), (0, 0, 0, 0, 0, 0), (0, 0, 0, 1), (0, 0, 0)),
    "turn right": (posed(20), (0, 0, 0, 20, 0, 0), (0, SIN, 0, COS), (0, 0, 0)),
    "look up": (posed(0, -20), (0, 0, 0, 0, 20, 0), (-SIN, 0, 0, COS), (0, 0, 0)),
    "tilt left": (posed(0, 0, 20), (0, 0, 0, 0, 0, 20), (0, 0, SIN, COS), (0, 0, 0)),
    "move left": (posed(at=(50, 0, 560)), (5, 0, 0, 0, 0, 0), (0, 0, 0, 1), (-0.05, 0, 0)),
    "move up": (posed(at=(0, -50, 560)), (0, 5, 0, 0, 0, 0), (0, 0, 0, 1), (0, 0.05, 0)),
    "move back": (posed(at=(0, 0, 610)), (0, 0, 5, 0, 0, 0), (0, 0, 0, 1), (0, 0, -0.05)),
}


def report_of(frame, pose, camera=None):
    found = Estimate(pose, 0.9, mean_head(), camera) if isinstance(pose, np.ndarray) else pose
    return Report.of(frame, Scene(BLANK, CAMERA, frame / 30), [found])


def sent(poses, recentre_at=None, **routes):
    """opentrack's values in each frame; NaN where nothing was sent."""
    values = np.full((len(poses), 6), np.nan)
    with listening() as (game, address), closing(Broadcast(Routes(address, **routes))) as broadcast:
        for frame, pose in enumerate(poses):
            if frame == recentre_at:
                broadcast.recentre()
            broadcast.send(report_of(frame, *(pose if type(pose) is tuple else [pose])))
            for datagram in drained(game):
                values[frame] = struct.unpack("<6d", datagram)
    return values


@pytest.fixture
def oscdump(tmp_path):
    """liblo's receiver: its address, and a function that gives what it has decoded."""
    if not shutil.which("oscdump"):
        pytest.skip("needs oscdump, from liblo-tools")
    with listening() as (_, address):
        pass
    log = tmp_path / "osc.txt"
    with (
        log.open("w") as file,
        subprocess.Popen(["oscdump", "-L", address.split(":")[1]], stdout=file) as process,
        closing(Sender(address, 1)) as sender,
    ):

        def decoded():
            mark = f"/mark{time.monotonic_ns() % 10**6:06}"
            wait_for(lambda: sender.send(f"{mark}\0,\0\0\0".encode()) or mark in log.read_text())
            lines = [line.replace('"', "").split()[1:] for line in log.read_text().splitlines()]
            return [line for line in lines if line and line[0].startswith("/VMC/Ext/")]

        try:
            decoded()
            yield address, decoded
        finally:
            process.terminate()


def latest(messages, name):
    return np.array(next(m[3:] for m in messages[::-1] if m[2:3] == [name]), float)


@pytest.mark.parametrize("motion", MOTIONS)
def test_each_motion_has_opentracks_sign_and_unit(motion):
    pose, expected, *_ = MOTIONS[motion]
    assert_allclose(sent([posed()] * 30 + [pose])[-1], expected, atol=1e-9)


@pytest.mark.parametrize("mirror", [False, True])
def test_each_motion_reaches_an_avatar_in_unitys_axes(oscdump, mirror):
    address, decoded = oscdump
    for pose, _, quaternion, shift in MOTIONS.values():
        with closing(Broadcast(Routes(vmc=address, mirror=mirror, expression=False))) as broadcast:
            for frame, each in enumerate([posed()] * 23 + [pose]):
                broadcast.send(report_of(frame, each))
        messages, side = decoded(), -1 if mirror else 1
        root, head = (latest(messages, name) for name in ("root", "Head"))
        assert_allclose(head[3:], np.multiply(quaternion, (1, side, side, 1)), atol=1e-3)
        assert_allclose(root, (side * shift[0], *shift[1:], 0, 0, 0, 1), atol=1e-5)
    assert {tuple(message[:2]) for message in messages} == {
        ("/VMC/Ext/Root/Pos", "sfffffff"),
        ("/VMC/Ext/Bone/Pos", "sfffffff"),
        ("/VMC/Ext/OK", "i"),
        ("/VMC/Ext/T", "f"),
    }


@pytest.mark.parametrize("mirror", [False, True])
def test_a_wink_and_a_glance_change_sides_in_the_mirror(oscdump, mirror):
    address, decoded = oscdump
    face = face_with(eyeBlinkLeft=1, jawOpen=1, gaze_yaw_deg=15)
    (bundle,) = vmc.face_bundles(face, mirror=mirror)
    with closing(Sender(address, 1)) as sender:
        sender.send(bundle)
    messages = decoded()
    weights = {m[2]: float(m[3]) for m in messages if m[:2] == ["/VMC/Ext/Blend/Val", "sf"]}
    winks = ("Blink_R", "blinkRight") if mirror else ("Blink_L", "blinkLeft")
    assert {name: weight for name, weight in weights.items() if weight} == {
        **dict.fromkeys(winks, 1),
        "LookLeft" if mirror else "LookRight": 0.5,
        "A": 1,
    }
    assert messages[-1] == ["/VMC/Ext/Blend/Apply"]


def test_liblo_reads_the_52_across_their_bundles(oscdump):
    address, decoded = oscdump
    with closing(Sender(address, 1)) as sender:
        for bundle in vmc.face_bundles(face_with(tongueOut=1), mirror=False, perfect_sync=True):
            sender.send(bundle)
    *values, last = decoded()
    assert (len({m[2] for m in values}), last) == (52, ["/VMC/Ext/Blend/Apply"])
    assert [m[1:3] for m in values if float(m[3])] == [["sf", "TongueOut"]]


@pytest.mark.parametrize("mirror", [False, True])
def test_the_arms_and_the_spine_reach_an_avatar_with_the_head(oscdump, mirror):
    (address, decoded), moved = oscdump, bodies.T_POSE.copy()
    moved[[5, 6]] = (175, 275, 0), (175, 275, -245)  # the left arm hangs, and its forearm points
    turn = posed(20)[:, :3]
    with closing(Broadcast(Routes(vmc=address, mirror=mirror, expression=False))) as broadcast:
        for frame, (joints, pose) in enumerate(
            [(bodies.T_POSE, posed())] * 15 + [(moved @ turn.T, posed(20))]
        ):
            broadcast.send_body(bodies.report_of(frame, joints, Estimate(pose, 0.9, mean_head())))
    messages, side, sign = decoded(), *(("Right", -1) if mirror else ("Left", 1))
    bones = ("Spine", f"{side}UpperArm", f"{side}LowerArm", "Head")
    spine, upper, lower, head = (Rotation.from_quat(latest(messages, b)[3:]) for b in bones)
    along = (-sign, 0, 0)  # Unity's x is the avatar's right, y up and z forward
    assert_allclose(upper.apply(along), (0, -1, 0), atol=1e-3)
    assert_allclose((upper * lower).apply(along), (0, 0, 1), atol=1e-3)
    for whole in (spine, spine * head):
        assert_allclose(whole.as_quat(), (0, sign * SIN, 0, COS), atol=1e-3)


def test_axes_are_inverted_one_by_one():
    poses = [posed()] * 30 + [posed(10, 5, 3, at=(10, 20, 590))]
    plain, inverted = sent(poses)[-1], sent(poses, invert=("yaw", "z"))[-1]
    assert np.abs(plain).min() > 0.5
    assert_allclose(inverted, plain * (1, 1, -1, -1, 1, 1))


def test_nothing_is_sent_until_the_head_has_settled_and_then_it_is_centred():
    values = sent([None] * 5 + [posed(yaw) for yaw in range(40, 10, -3)] + [posed(12, 7)] * 20)
    first = np.isfinite(values[:, 0]).argmax()
    assert 22 <= first <= 26
    assert_allclose(values[first:], 0, atol=1e-9)
    assert np.isfinite(sent([posed(3 * k) for k in range(33)])[-1]).all()


def test_a_loss_is_silent_and_the_return_and_a_recentring_are_eased():
    outline = Outline(1, 1, 9, 9, (0, 0, 500), 1.0)
    yaws = sent([posed()] * 30 + [None, outline] + [posed(30)] * 40, recentre_at=52)[:, 3]
    assert np.isnan(yaws[30:32]).all()
    assert_allclose(yaws[[32, 50, -1]], (0, 30, 0), atol=1e-9)
    assert np.abs(np.diff(yaws[32:])).max() < 4


def test_a_recentring_during_a_loss_waits_for_the_head_to_rest():
    back = [posed(yaw) for yaw in range(40, 10, -3)] + [posed(10)] * 30
    assert_allclose(sent([posed()] * 30 + [None] * 5 + back, recentre_at=32)[-1], 0, atol=1e-9)


@pytest.mark.parametrize("step", [8, 15, 60])
def test_a_slow_source_still_moves_the_view(step):
    neutral_pose = NeutralPose()
    for frame, yaw in enumerate([0] * 5 + [30] * 6):
        report = report_of(step * frame, posed(yaw))
        pose = neutral_pose.update(report.scene, report.found[0])
    assert_allclose(pose[:, :3], posed(30)[:, :3], atol=1e-3)


def test_learning_the_lens_does_not_move_the_view():
    rest = posed(10, 5, at=(120, -60, 600))
    log_scales = np.r_[np.zeros(30), np.linspace(0, 0.3, 10)].tolist()
    poses = [
        (focal.rescaled_pose(rest, log_scale), focal.rescaled_camera(CAMERA, log_scale))
        for log_scale in log_scales
    ]
    assert_allclose(sent(poses)[-1], 0, atol=1e-6)


@pytest.mark.parametrize("elevation_deg", [10, 20])
def test_a_pure_turn_under_a_high_camera_neither_pitches_nor_moves(
    renderer, tmp_path, elevation_deg
):
    tilt, centre = Rotation.from_euler("x", elevation_deg, degrees=True).as_matrix(), (0, 0, 620)
    images = []
    for yaw in np.r_[np.zeros(20), 40 * np.sin(np.linspace(0, 2 * np.pi, 70))]:
        pose = tilt @ posed(yaw, at=(0, 0, 0))
        images.append(renderer.film(np.c_[pose[:, :3], pose[:, 3] + centre]))
    clip = write_video(tmp_path / "a.mp4", images)
    with listening() as (game, address):
        start_s, result = time.monotonic(), cli("track", "--opentrack", address, clip)
        values = np.array([struct.unpack("<6d", datagram) for datagram in drained(game)])
    assert (result.returncode, result.stdout) == (0, "")
    assert time.monotonic() - start_s > 89 / 30  # it plays at its own speed
    assert 75 < len(values) < 85
    assert_allclose([values[:, 3].min(), values[:, 3].max()], (-40, 40), atol=2.5)
    assert np.abs(values[:, 4]).max() < 2
    assert np.abs(values[:, :3]).max() < 1.5


def test_outputs_work_together_and_absent_receivers_change_nothing(clip, oscdump, tmp_path):
    address, decoded = oscdump
    with listening() as (_, nobody):
        pass
    result = cli("track", clip, "--vmc", address, f"--opentrack={nobody}", "-o", "-")
    assert (result.returncode, result.stdout) == (0, cli("track", clip).stdout)
    assert "warning" not in result.stderr
    assert sum(message[0] == "/VMC/Ext/T" for message in decoded()) == 30


def test_a_send_that_fails_warns_once():
    with listening() as (_, address), closing(Sender(address, 1)) as sender:
        with pytest.warns(headwise.HeadwiseWarning, match="Tracking goes on"):
            sender.send(bytes(70000))
        sender.send(bytes(70000))


@pytest.mark.skipif(os.name == "nt", reason="needs a pseudo-terminal")
@pytest.mark.slow
def test_enter_recentres(renderer, tmp_path):
    images = [renderer.film(posed(yaw)) for yaw in (*[0] * 20, *range(0, 21, 2))]
    clip, (keyboard, terminal) = (
        write_video(tmp_path / "a.mp4", images + images[-1:] * 600),
        os.openpty(),
    )
    with (
        listening() as (game, address),
        subprocess.Popen([*HEADWISE, "track", clip, "--opentrack", address], stdin=terminal) as run,
    ):
        try:
            wait_for(lambda: struct.unpack("<6d", game.recv(48))[3] > 18)
            os.write(keyboard, b"\n")
            wait_for(lambda: abs(struct.unpack("<6d", game.recv(48))[3]) < 1, 15)
        finally:
            run.send_signal(signal.SIGINT)


@pytest.mark.parametrize(
    ("flags", "read"),
    [
        ("--opentrack {}", False),
        ("--vmc {} --no-expression", False),
        ("--vmc {}", True),
        ("--openseeface {}", True),
    ],
)
def test_the_face_is_read_only_for_an_output_that_sends_it(clip, monkeypatch, flags, read):
    reader = read_as(monkeypatch, face_with())
    with listening() as (_, address):
        assert cli("track", clip, "--end=0.2", *flags.format(address).split()).returncode == 0
    assert bool(reader.reads) == read


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("--opentrack 0", "--opentrack= 0"),
        ("--opentrack talk.mp4 --vmc", "--opentrack= talk.mp4 --vmc="),
        ("--vmc --opentrack pc:4242 0", "--vmc= --opentrack pc:4242 0"),
        ("--vmc rtsp://cam:554/a", "--vmc= rtsp://cam:554/a"),
        (r"--vmc C:\a.mp4", r"--vmc= C:\a.mp4"),
        ("--openseeface talk.mp4", "--openseeface= talk.mp4"),
        ("0 --vmc gamepc.local", "0 --vmc gamepc.local"),
        ("--vmc 'HD Webcam: HD Webcam'", "--vmc= 'HD Webcam: HD Webcam'"),
        ("0 --vmc 39540 --opentrack [::1]:5", "0 --vmc 39540 --opentrack [::1]:5"),
    ],
)
def test_an_address_may_be_left_out(typed, meant):
    def words(line):
        return shlex.split(line.replace("\\", "\\\\"))

    assert with_addresses(words(typed)) == words(meant)


def test_an_address_is_completed():
    texts = ["", " 5000 ", ":5000", "pc", "[::1]:5000"]
    expected = [("127.0.0.1", 4242), *[("127.0.0.1", 5000)] * 2, ("pc", 4242), ("::1", 5000)]
    assert [parse_address(text, 4242) for text in texts] == expected


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--opentrack localhost:99999", "65535"),
        ("--vmc localhost:abc", "HOST:PORT"),
        ("--opentrack {} --invert yaw,tilt", "'tilt'"),
        ("--invert yaw", "--opentrack"),
        ("--mirror", "--mirrored"),
        ("--openseeface {} --perfect-sync", "are for --vmc"),
        ("--vmc {} --perfect-sync --no-expression", "Leave out --no-expression"),
        ("--openseeface localhost:0", "127.0.0.1:11573"),
        ("--openseeface {} --method ellipse", "no rotation"),
        ("--vmc {} --method ellipse", "no rotation"),
        ("--vmc {} --smooth", "--steadiness"),
    ],
)
def test_flags_that_cannot_work_are_refused(clip, flags, cause):
    with listening() as (_, address):
        assert_refused(cli("track", clip, *flags.format(address).split()), cause)
