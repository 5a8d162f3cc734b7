"""Keep the map's corrections from making the reported pose jump.

Part of a correction moves every pose alike. That only redraws the head's axes, so the output keeps
the axes that it has had, within a limit that narrows as the map ages. The rest reaches the output
during the head's own motion.
"""

import math

import numpy as np

from headwise._compiled import kernel
from headwise.geometry import focal, rigid
from headwise.geometry.arrays import Array
from headwise.head.methods.fused.keyframes.map import Correction
from headwise.head.methods.fused.settings import EasingSettings
from headwise.head.model.mesh import HeadModel


class Easing:
    """The offset from the map's pose to the reported one: one part lasts, and one decays."""

    def __init__(self, settings: EasingSettings, *, holds_axes: bool = True) -> None:
        self._settings, self._age_s, self._holds_axes = settings, 0.0, holds_axes
        self._releasing = False
        self._axes: Array = np.zeros(6)  # the lasting step
        self._step, self._focal_change = np.zeros(6), 0.0  # what is still to reach the output
        self._heads: tuple[HeadModel, HeadModel] | None = None  # the map's, and the reported one

    def defer(self, correction: Correction) -> None:
        lasting = correction.common_step * self._holds_axes
        self._axes, self._heads = self._axes - lasting, None
        self._step -= correction.step - lasting
        self._focal_change -= correction.focal_change

    def release_wrong_axes(self) -> None:
        """The map's axes are now good. If the reported ones are far off, they move to them."""
        self._releasing |= math.hypot(*self._axes[:3].tolist()) > self._settings.wrong_axes_angle

    def adopt_axes(self) -> None:
        """Take the map's axes at once."""
        self._axes, self._heads = np.zeros(6), None

    def skip(self) -> None:
        """The pose jumps anyway, so nothing needs to be deferred."""
        self._step, self._focal_change = np.zeros(6), 0.0

    def advance(
        self, camera_T_head: Array, velocity: Array, elapsed_s: float
    ) -> tuple[Array, float]:
        """The pose to report, and the change of log focal scale that goes with it."""
        self._age_s += elapsed_s
        eased, self._focal_change, limited = _advance(
            self._step, self._axes, self._focal_change, self._age_s, self._releasing,
            camera_T_head, velocity, elapsed_s, tuple(self._settings),
        )  # fmt: skip
        self._releasing, self._heads = self._releasing and limited, None if limited else self._heads
        return eased, self._focal_change

    def reported(self, head: HeadModel) -> HeadModel:
        """The map's head, in the axes of the reported pose."""
        if self._heads is None or self._heads[0] is not head:
            self._heads = head, head.transformed(_inverse(rigid.moved(np.eye(3, 4), self._axes)))
        return self._heads[1]


def _inverse(a_T_b: Array) -> Array:
    return rigid.pose_from(a_T_b[:, :3].T, -a_T_b[:, 3] @ a_T_b[:, :3])


@kernel
def _advance(
    step: Array,
    axes: Array,
    focal_change: float,
    age_s: float,
    releasing: bool,
    camera_T_head: Array,
    velocity: Array,
    elapsed_s: float,
    fields: tuple[float, ...],
) -> tuple[Array, float, bool]:
    """Shrink the step in place. A small one waits for motion, and a large one decays anyway.

    Returns the pose, the change of focal scale, and whether the axes were past their limit.
    """
    settings = EasingSettings(*fields)
    speed = _magnitude(velocity, settings.radian_mm)
    limit = settings.max_axes_angle * max(settings.axes_settling_s / (age_s + 1.0), 1.0)
    most = settings.release_share * speed * elapsed_s
    limited = _shrink(axes, 0.0 if releasing else limit, most, settings.radian_mm)
    rate = speed / settings.motion_angle
    urgency = (_magnitude(step, settings.radian_mm) / settings.jump_angle) ** 2
    for k in range(6):
        step[k] *= math.exp(-elapsed_s * (rate + urgency))
    focal_change *= math.exp(-elapsed_s * min(rate, 1 / settings.focal_s))
    eased = rigid.moved(rigid.moved(camera_T_head, step), axes)
    return focal.rescaled_pose(eased, focal_change), focal_change, limited


@kernel
def _shrink(step: Array, limit: float, most: float, radian_mm: float) -> bool:
    """Take up to `most` of what is past the limit from a step, and return whether any was."""
    size = _magnitude(step, radian_mm)
    if size - limit <= 1e-6:
        return False
    for k in range(6):
        step[k] *= 1 - min(size - limit, most) / size
    return True


@kernel
def _magnitude(step: Array, radian_mm: float) -> float:
    rotation = step[0] ** 2 + step[1] ** 2 + step[2] ** 2
    translation = step[3] ** 2 + step[4] ** 2 + step[5] ** 2
    return math.sqrt(rotation + translation / radian_mm**2)
