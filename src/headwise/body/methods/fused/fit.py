"""The likeliest skeleton, given each view's joints, the bone lengths and the learned postures.

Each term is rows J and residuals r, already divided by their sigmas, on the 36 coordinates. They
enter the Kalman update as Λ = JᵀJ and η = Jᵀr, and it is iterated.
"""

from collections.abc import Sequence

import numpy as np

from headwise.body.methods.fused.arms import BONES, Arms
from headwise.body.methods.fused.detector import OBSERVED
from headwise.body.methods.fused.settings import Settings
from headwise.body.methods.fused.view_tracker import JointObservation, View
from headwise.body.model import skeleton
from headwise.body.model.skeleton import COUNT, PARENTS
from headwise.estimation import kalman
from headwise.geometry import rigid
from headwise.geometry.arrays import Array

Term = tuple[Array, Array]
_ALL, _PICK = np.arange(3 * COUNT), np.eye(COUNT)
_TRANSLATIONS = np.tile(np.eye(3), (COUNT, 1))
_BONES = (_PICK - _PICK[PARENTS])[1:]
# Among the observed joints: the shoulders' and hips' spans, and the trunk's sides.
_SPANS = np.array([(0, 4), (3, 7), (0, 3), (4, 7)]).T
_SPANNING = _PICK[OBSERVED][_SPANS[0]] - _PICK[OBSERVED][_SPANS[1]]
_ARM_BONES = np.kron(_BONES[BONES.ravel() - 1], np.eye(3)).reshape(2, 6, -1)
_IN_ARM = np.isin(np.arange(COUNT), BONES)
_CAUCHY_SCALE = 3.0  # sigmas at which an observation's weight halves


class PosturePrior:
    """A Gaussian prior of the model's postures. It shapes the trunk; arms have their own prior."""

    def __init__(self, examples: Array, lengths: Array, settings: Settings) -> None:
        postures = skeleton.posture(skeleton.with_lengths(examples, lengths))
        self.mean = postures.mean(0).ravel()
        apart = postures.reshape(len(examples), -1) - self.mean
        covariance = np.einsum("ki,kj->ij", apart, apart) / len(examples)
        sigmas = np.where(_IN_ARM, settings.arm_posture_sigma_mm, settings.posture_sigma_mm)
        covariance += np.diag(sigmas.repeat(3) ** 2)
        self._whiten = np.linalg.inv(np.linalg.cholesky(covariance))

    def term(self, joints: Array) -> Term:
        """What a rigid motion could explain is taken out, so the torso's axes are not pinned."""
        axes = skeleton.torso_axes(joints)
        posture = (joints - joints[skeleton.NECK]) @ axes
        rotations = skeleton.cross(np.eye(3)[:, None], posture).reshape(3, -1).T
        rigid_moves = self._whiten @ np.hstack([rotations, _TRANSLATIONS])
        rest = self._whiten - rigid_moves @ np.linalg.solve(
            rigid_moves.T @ rigid_moves, rigid_moves.T @ self._whiten
        )
        rows = (rest.reshape(-1, 3) @ axes.T).reshape(rest.shape)
        return rows, rest @ (self.mean - posture.ravel())


def fitted(
    start: Array,
    covariance: Array,
    views: Sequence[View],
    prior: PosturePrior,
    arms: Arms,
    lengths: Array,
    settings: Settings,
    iterations: int,
) -> Array:
    """The joints, from a prediction `start` and its covariance."""
    sigmas = np.where(_IN_ARM, settings.arm_bone_sigma_mm, settings.bone_sigma_mm)
    joints, (arm_rows, arm_targets) = start, arm_term(arms, lengths, settings)
    for _ in range(iterations):
        terms = [prior.term(joints), length_term(joints, lengths, sigmas)]
        terms.append((arm_rows, arm_targets - arm_rows @ joints.ravel()))
        for camera_T_first, observation in views:
            terms += [
                ray_term(joints, camera_T_first, observation),
                depth_term(joints, camera_T_first, observation, settings),
            ]
        rows, residuals = map(np.concatenate, zip(*terms, strict=True))
        information_vector = rows.T @ (residuals + rows @ (joints - start).ravel())
        step = kalman.update(covariance, _ALL, rows.T @ rows, information_vector, False)
        joints = start + step.reshape(-1, 3)
    return joints


def _rows(blends: Array, directions: Array) -> Array:
    """The derivatives of directionsₙ · (blendsₙ @ joints)."""
    return (blends[:, :, None] * directions[:, None]).reshape(len(blends), -1)


def arm_term(arms: Arms, lengths: Array, settings: Settings) -> Term:
    """The arms' bones should point as `arms` expects. It is linear, and taken at joints of zero."""
    covariances = arms.covariances + settings.direction_sigma**2 * np.eye(6)
    whiten = np.linalg.inv(np.linalg.cholesky(covariances))
    rows = whiten @ (_ARM_BONES / lengths[BONES].repeat(3, 1)[..., None])
    return rows.reshape(12, -1), (whiten @ arms.means[..., None]).ravel()


def length_term(joints: Array, lengths: Array, sigmas: Array) -> Term:
    bones = _BONES @ joints
    present = np.linalg.norm(bones, axis=1) + 1e-9
    rows = _rows(_BONES, bones / (present * sigmas[1:])[:, None])
    return rows, (lengths[1:] - present) / sigmas[1:]


def ray_term(joints: Array, camera_T_first: Array, observation: JointObservation) -> Term:
    """The reprojection error. It is in angles, so moving nearer to the camera gains nothing."""
    points = rigid.transform(camera_T_first, joints[OBSERVED])
    depths = points[:, 2:].clip(100.0)
    seen, scales = points[:, :2] / depths, depths.mean() / observation.sigmas_mm[:, None]
    residuals = (observation.rays[:, :2] - seen) * scales
    weights = 1 / np.sqrt(1 + np.square(residuals).sum(1, keepdims=True) / _CAUCHY_SCALE**2)
    directions = camera_T_first[:2, :3] - seen[..., None] * camera_T_first[2, :3]
    slopes = directions * (weights * scales / depths)[..., None]
    return _rows(_PICK[OBSERVED].repeat(2, 0), slopes.reshape(-1, 3)), (weights * residuals).ravel()


def depth_term(
    joints: Array, camera_T_first: Array, observation: JointObservation, settings: Settings
) -> Term:
    """The network's slant of each edge of the trunk. Its own lengths are not this person's."""
    spans, ends = _SPANNING @ joints, observation.points[_SPANS]
    along = skeleton.unit(ends.sum(0))
    slants = (skeleton.unit(ends[0] - ends[1]) * along).sum(1, keepdims=True)
    sigmas = np.hypot(settings.depth_sigma_mm, observation.point_sigmas_mm[_SPANS].max(0))
    directions = (along @ camera_T_first[:, :3] - slants * skeleton.unit(spans)) / sigmas[:, None]
    return _rows(_SPANNING, directions), -(spans * directions).sum(1)
