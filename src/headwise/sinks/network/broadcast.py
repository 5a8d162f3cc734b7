"""Send the first head's pose and face, and any body, to games and avatars."""

import time
from contextlib import ExitStack, closing
from dataclasses import dataclass

from headwise._errors import InputError
from headwise.body.methods.interface import Body
from headwise.body.model import rig
from headwise.body.result import BodyReport
from headwise.geometry.arrays import Array
from headwise.head.estimate import Estimate
from headwise.head.face.expression import Expression
from headwise.head.filtering.neutral_pose import NeutralPose
from headwise.head.pose import Report
from headwise.sinks.network import openseeface, opentrack, vmc
from headwise.sinks.network.avatar import Retargeter
from headwise.sinks.network.udp import Sender


@dataclass(frozen=True)
class Routes:
    """Where poses are sent, and in what form.

    An address of None is off, and an empty one is the usual port of this computer.
    """

    opentrack: str | None = None
    invert: tuple[str, ...] = ()
    vmc: str | None = None
    mirror: bool = False
    expression: bool = True
    eye_bones: bool = False  # off, since some receivers would also move the eyeballs
    perfect_sync: bool = False
    openseeface: str | None = None

    @property
    def needs_face(self) -> bool:
        """Whether the estimates that are sent must have an `expression`."""
        return self.openseeface is not None or (self.vmc is not None and self.expression)


def check_axes(axes: tuple[str, ...]) -> None:
    for axis in axes:
        if axis not in opentrack.AXES:
            known = ", ".join(opentrack.AXES)
            raise InputError(f"There is no axis {axis[:20]!r} to invert. Choose from: {known}.")


class Broadcast:
    """Centres each pose and sends it along the routes. End with `close`."""

    def __init__(self, routes: Routes) -> None:
        self._neutral_pose, self._senders = NeutralPose(), ExitStack()
        self._retargeter = Retargeter()
        self._recentre_requested = False
        self._torso: tuple[object, Array] | None = None  # a neutral pose, and the torso's axes then
        self.reroute(routes)

    @property
    def destinations(self) -> list[str]:
        senders = {"opentrack": self._opentrack, "VMC": self._vmc, "OpenSeeFace": self._openseeface}
        return [f"{kind} at {sender.name}" for kind, sender in senders.items() if sender]

    def reroute(self, routes: Routes) -> None:
        """If the new routes cannot be opened, the old ones stay."""
        check_axes(routes.invert)
        with ExitStack() as opened:

            def sender(address: str | None, port: int) -> Sender | None:
                if address is None:
                    return None
                return opened.enter_context(closing(Sender(address, port)))

            senders = (
                sender(routes.opentrack, opentrack.PORT),
                avatar := sender(routes.vmc, vmc.PORT),
                sender(routes.openseeface, openseeface.PORT),
            )
            if avatar and routes.expression:
                opened.callback(_send_face, avatar, None, routes)
            self.close()
            self._senders = opened.pop_all()
        self._routes, (self._opentrack, self._vmc, self._openseeface) = routes, senders

    def restart(self) -> None:
        """Forget the neutral pose, because a new tracker may define straight ahead differently."""
        self._neutral_pose.restart()

    def recentre(self) -> None:
        """May be called from any thread."""
        self._recentre_requested = True

    def send_body(self, report: BodyReport) -> Array | None:
        return self.send(*report)

    def send(self, report: Report, body: Body | None = None) -> Array | None:
        """Send one frame, and return its centred pose."""
        scene, found, routes = report.scene, report.found[0], self._routes
        if self._recentre_requested:
            self._recentre_requested = False
            self._neutral_pose.recentre()
        pose = self._neutral_pose.update(scene, found)
        if self._opentrack and pose is not None:
            self._opentrack.send(opentrack.datagram(pose, routes.invert))
        if self._vmc:
            trunk = self._body_rotations(body) if body and self._neutral_pose.neutral else None
            avatar = self._retargeter.update(self._neutral_pose.last, trunk, scene.time_s)
            self._vmc.send(vmc.pose_bundle(avatar, scene.time_s, mirror=routes.mirror))
            if routes.expression:  # a face that is lost in mid-blink must not keep its eyes shut
                face = found.expression if isinstance(found, Estimate) else None
                _send_face(self._vmc, face, routes)
        # Its receivers centre the pose themselves, and take any number of heads.
        if self._openseeface and (faces := openseeface.datagram(report, time.time())):
            self._openseeface.send(faces)
        return pose

    def _body_rotations(self, body: Body) -> dict[str, Array]:
        rotations = rig.rotations(body.joints)
        if self._torso is None or self._torso[0] is not self._neutral_pose.neutral:
            self._torso = self._neutral_pose.neutral, rotations["UpperChest"]
        return {name: self._torso[1].T @ rotation for name, rotation in rotations.items()}

    def close(self) -> None:
        """An avatar is left with a relaxed face."""
        self._senders.close()


def _send_face(avatar: Sender, face: Expression | None, routes: Routes) -> None:
    for bundle in vmc.face_bundles(
        face, mirror=routes.mirror, eye_bones=routes.eye_bones, perfect_sync=routes.perfect_sync
    ):
        avatar.send(bundle)
