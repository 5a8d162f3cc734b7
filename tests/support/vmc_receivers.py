"""Models of what two avatar programs do with VMC messages, at their default settings.

They follow a reading of EVMC4U's ExternalReceiver.cs and SnekStudio's VMCController.gd, and share
no code with those or with the product. Axes are Unity's: x is the avatar's right, y up, z forward.
"""

import numpy as np
from pythonosc.osc_packet import OscPacket
from scipy.spatial.transform import Rotation

# An invented avatar with a large head: each bone's parent, and its offset in metres.
SKELETON = {
    "Hips": (None, (0, 0.8, 0)),
    "Spine": ("Hips", (0, 0.06, 0.01)),
    "Chest": ("Spine", (0, 0.1, 0)),
    "UpperChest": ("Chest", (0, 0.1, -0.01)),
    "Neck": ("UpperChest", (0, 0.11, -0.03)),
    "Head": ("Neck", (0, 0.07, 0.01)),
}
for side, sign in (("Left", -1), ("Right", 1)):
    SKELETON |= {
        f"{side}Eye": ("Head", (sign * 0.015, 0.055, 0.02)),
        f"{side}Shoulder": ("UpperChest", (sign * 0.02, 0.09, -0.02)),
        f"{side}UpperArm": (f"{side}Shoulder", (sign * 0.08, -0.01, 0)),
        f"{side}LowerArm": (f"{side}UpperArm", (sign * 0.22, 0, 0)),
        f"{side}Hand": (f"{side}LowerArm", (sign * 0.21, 0, 0)),
    }
LOOKS = {name.lower(): name for name in ("lookLeft", "lookRight", "lookUp", "lookDown")}
VOWELS = {"a": "aa", "i": "ih", "u": "ou", "e": "ee", "o": "oh"}
VRM_0 = {"blink_l": "blinkLeft", "blink_r": "blinkRight", **VOWELS, **LOOKS}
VRM_1 = {name.lower(): name for name in VRM_0.values()}


class Receiver:
    """Moves only the bones that arrive, and keeps each value until it is sent again."""

    copies_positions = False

    def __init__(self, skeleton=SKELETON):
        self.skeleton = skeleton
        self.offsets = {bone: np.array(offset, float) for bone, (_, offset) in skeleton.items()}
        self.rotations = dict.fromkeys(skeleton, Rotation.identity())
        self.face, self._weights = {}, {}

    def receive(self, datagrams):
        for datagram in datagrams:
            assert len(datagram) <= 1500
            for timed in OscPacket(datagram).messages:
                self._handle(timed.message.address.removeprefix("/VMC/Ext/"), *timed.message)
        return self

    def placed(self, bone):
        """Its rotation and position, from the root."""
        parent = self.skeleton[bone][0]
        rotation, position = self.placed(parent) if parent else (Rotation.identity(), 0)
        return rotation * self.rotations[bone], position + rotation.apply(self.offsets[bone])

    def arm(self, side):
        """The direction from the shoulder to the hand."""
        span = self.placed(f"{side}Hand")[1] - self.placed(f"{side}UpperArm")[1]
        return span / np.linalg.norm(span)

    def displaced(self):
        """By how many metres each bone has left its own place on its parent, if it has."""
        moved = {b: np.linalg.norm(self.offsets[b] - at) for b, (_, at) in self.skeleton.items()}
        return {bone: metres for bone, metres in moved.items() if metres}

    def _handle(self, address, name=None, *values):
        if not all(isinstance(value, float) for value in values):
            return
        if address == "Bone/Pos" and name in self.skeleton:
            self.rotations[name] = Rotation.from_quat(values[3:])
            if self.copies_positions:
                self.offsets[name] = np.array(values[:3])
        elif address == "Blend/Val" and (feature := self.feature(name)):
            self._weights[feature] = values[0]
        elif address == "Blend/Apply":
            self.face = {feature: weight for feature, weight in self._weights.items() if weight}


class OldEvmc4u(Receiver):
    """The versions for VRM 0 alone."""

    copies_positions = True

    def feature(self, name):
        return VRM_0.get(name.lower())


class Evmc4u(OldEvmc4u):
    """It translates between the names of VRM 0 and VRM 1."""

    def feature(self, name):
        return (VRM_0 | VRM_1).get(name.lower())


class SnekStudio(Receiver):
    """It has VRM 1's names, and translates only the vowels, if they are capitals."""

    def feature(self, name):
        return VRM_1.get(VOWELS.get(name.lower(), name).lower() if name.isupper() else name.lower())


class PerfectSync(Receiver):
    """An avatar that has every name, so that it shows all that is sent."""

    def feature(self, name):
        return name


RECEIVERS = OldEvmc4u, Evmc4u, SnekStudio
