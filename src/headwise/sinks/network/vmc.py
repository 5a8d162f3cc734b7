"""The Virtual Motion Capture protocol: OSC bundles of bones and blend shapes.

Unity's axes are ours negated, so a quaternion passes unchanged and a displacement changes sign.
A mirrored avatar gets (x, −y, −z, w), and left for right.
"""

import struct
from collections.abc import Iterable, Iterator, Mapping
from functools import cache

from pythonosc.parsing import osc_types

from headwise.geometry import rigid
from headwise.geometry.arrays import Array
from headwise.head.face.expression import Expression
from headwise.head.face.gaze import FULL_LOOK
from headwise.head.face.names import BLEND_SHAPES
from headwise.sinks.network import vrm
from headwise.sinks.network.avatar import AvatarPose

PORT = 39539
_MAX_BYTES = 1400  # of a bundle, so that with its headers it fits one Ethernet frame
_BUNDLE_START = osc_types.write_string("#bundle") + osc_types.write_date(osc_types.IMMEDIATELY)
# Each bone from its parent, in metres, for an adult in T-pose. No bone can be sent without a
# position, and EVMC4U copies it to the avatar, so each bone that is sent alters its proportions.
_REST_M = {
    "Spine": (0.0, 0.08, 0.0),
    "Head": (0.0, 0.06, 0.0),
    "LeftUpperArm": (-0.1, 0.0, 0.0),
    "LeftLowerArm": (-0.26, 0.0, 0.0),
    "RightUpperArm": (0.1, 0.0, 0.0),
    "RightLowerArm": (0.26, 0.0, 0.0),
    "LeftEye": (-0.03, 0.06, 0.06),
    "RightEye": (0.03, 0.06, 0.06),
}
_EYE_SHARE = 0.5  # avatars' eyes are large and flat, and leave their sockets at a true angle


def pose_bundle(pose: AvatarPose, time_s: float, *, mirror: bool) -> bytes:
    """The root's displacement, the bones and a sign of life."""
    root_m = (pose.root_mm * (1 if mirror else -1, -1, -1) / 1000).tolist()
    root = _message("Root/Pos", "root", *root_m, 0, 0, 0, 1)
    alive = _message("OK", None, 1, kind="i"), _message("T", None, time_s)
    return _BUNDLE_START + b"".join(map(_element, [root, *_bones(pose.bones, mirror), *alive]))


def face_bundles(
    face: Expression | None, *, mirror: bool, eye_bones: bool = False, perfect_sync: bool = False
) -> list[bytes]:
    """VRM's presets, or ARKit's 52 for perfect sync. None stands for a relaxed face.

    Nothing may be driven twice, so the two sets never go together, and the gaze goes either as
    weights or as the eyes' bones.
    """
    shapes, yaw, pitch = dict.fromkeys(BLEND_SHAPES, 0.0), 0.0, 0.0
    if face:
        names = map(_other_side, BLEND_SHAPES) if mirror else BLEND_SHAPES
        shapes.update(zip(names, face.weights.tolist(), strict=True))
        yaw, pitch = face.gaze_yaw, face.gaze_pitch
    if perfect_sync:  # such avatars spell the names with a capital
        weights = {name[0].upper() + name[1:]: weight for name, weight in shapes.items()}
    else:
        across, down = (-yaw if mirror else yaw) / FULL_LOOK, pitch / FULL_LOOK
        looks = {"LookRight": across, "LookLeft": -across, "LookDown": down, "LookUp": -down}
        weights = vrm.presets(shapes) | looks
    eyes = []
    if eye_bones:
        weights = {name: weight for name, weight in weights.items() if "Look" not in name}
        eye = rigid.rotation_from_angles(_EYE_SHARE * yaw, _EYE_SHARE * pitch, 0.0)
        eyes = _bones({"LeftEye": eye, "RightEye": eye}, mirror)
    values = [_message("Blend/Val", name, min(max(w, 0), 1)) for name, w in weights.items()]
    return list(_bundles([*eyes, *values, _message("Blend/Apply", None)]))


@cache
def _other_side(name: str) -> str:
    return name.replace("Left", "Right") if "Left" in name else name.replace("Right", "Left")


def _bones(rotations: Mapping[str, Array], mirror: bool) -> list[bytes]:
    messages = []
    for name, rotation in rotations.items():
        x, y, z, w = rigid.quaternion_xyzw(rotation)
        if mirror:
            name, y, z = _other_side(name), -y, -z
        messages.append(_message("Bone/Pos", name, *_REST_M[name], x, y, z, w))
    return messages


def _message(address: str, name: str | None, *numbers: float, kind: str = "f") -> bytes:
    """Receivers drop a message that has an integer where a float belongs."""
    kinds = kind * len(numbers)
    return _start(address, name, kinds) + struct.pack(f">{kinds}", *numbers)


@cache
def _start(address: str, name: str | None, kinds: str) -> bytes:
    """All of a message but its numbers, which alone change from frame to frame."""
    strings = [f"/VMC/Ext/{address}", *([f",s{kinds}", name] if name else [f",{kinds}"])]
    return b"".join(map(osc_types.write_string, strings))


def _bundles(messages: Iterable[bytes]) -> Iterator[bytes]:
    """The messages in order, in as few bundles as hold them."""
    bundle = _BUNDLE_START
    for element in map(_element, messages):
        if len(bundle) + len(element) > _MAX_BYTES:
            yield bundle
            bundle = _BUNDLE_START
        bundle += element
    yield bundle


def _element(message: bytes) -> bytes:
    return len(message).to_bytes(4) + message
