"""Align one frame: resample the head, then start as cheaply as the last frame suggests."""

from typing import Any, NamedTuple

import numpy as np

from headwise._compiled import kernel
from headwise.estimation.motion import pivoting
from headwise.geometry.arrays import Array, Floats, Indices, Records
from headwise.geometry.rigid import moved, step_between
from headwise.head.detection.landmark_pose import view_angle
from headwise.head.estimate import Scene
from headwise.head.methods.fused.alignment import gauss_newton
from headwise.head.methods.fused.keyframes import selection
from headwise.head.methods.fused.keyframes.map import KeyframeMap
from headwise.head.methods.fused.patches.common_error import common_rotation_sigma
from headwise.head.methods.fused.patches.residuals import RESIDUALS
from headwise.head.methods.fused.settings import (
    AlignmentSettings,
    CommonErrorSettings,
    PatchSettings,
    ResidualSettings,
    SelectionSettings,
    Settings,
)
from headwise.head.model.mesh import NECK_MM
from headwise.head.model.shapes import EXPRESSIONS
from headwise.head.model.surface import sample_head
from headwise.imaging.pyramid import LEVELS, Pyramid, compress

_TOP_LEVEL = LEVELS - 1


class Alignment(NamedTuple):
    """The pose that the patches give for one frame. Its uncertainty takes the map to be exact."""

    camera_T_head: Array
    expression: Array  # the weights of the main expressions
    information: Array  # (6, 6), on the part of its error that is new in this frame
    variance: float  # of the rotation about one axis, with the patches' common error
    keyframes: Indices  # those that were aligned, the one with most weight first
    qualities: Array  # one for each of them
    quality: float  # the best of those
    keyframe_angle: float  # from the starting pose to the nearest keyframe
    view_angle: float  # between where the face points and where the camera is
    level_needed: int = 0  # the coarsest level that it takes to get here from that pose


class Aligner:
    """Holds the current frame's image pyramid, and aligns a map's keyframes to it."""

    def __init__(self, settings: Settings) -> None:
        self.pyramid = Pyramid()
        self._settings, own = settings, settings.alignment
        # Numba takes plain tuples far faster than named ones, whose every name it reads.
        groups = own, settings.selection, settings.patches, settings.residuals
        self._packed = tuple(map(tuple, (*groups, settings.common_error)))
        covariance = pivoting(own.prior_rotation_sigma, own.prior_translation_sigma_mm, NECK_MM)
        self._prior = np.linalg.inv(covariance)
        self._residuals = np.zeros(2, RESIDUALS)
        self._level = _TOP_LEVEL  # the coarsest level that the last prediction needed
        self.expression: Array = np.zeros(EXPRESSIONS)  # from which each alignment starts
        self._time_s = 0.0

    def sample(self, scene: Scene, camera_T_head: Array) -> None:
        """Resample the part of the picture where the head is expected."""
        self._time_s, margin = scene.time_s, self._settings.alignment.margin
        sample_head(self.pyramid, scene.picture, scene.camera, camera_T_head, margin)
        if self._settings.alignment.compress:
            compress(self.pyramid.images, self.pyramid.viewports, self._settings.alignment.black)

    def align(
        self, keyframes: KeyframeMap, start: Array, previous: Array | None = None
    ) -> Alignment:
        """`previous` is the last frame's pose, if `start` was predicted from it."""
        level = _TOP_LEVEL if previous is None else self._level
        alignment = self._from(keyframes, start, level)
        if alignment.level_needed > level:
            alignment = self._from(keyframes, start, _TOP_LEVEL)
        self._level = alignment.level_needed
        # The head may have outrun the keyframes that were chosen for the start, or stopped dead.
        settings = self._settings.alignment
        for _ in range(settings.max_retries):
            if alignment.quality >= settings.retry_quality:
                break
            before, alignment = alignment, self.retry(keyframes, alignment, alignment.camera_T_head)
            if alignment is before:
                break
        if alignment.quality < settings.retry_quality and previous is not None:
            alignment = self.retry(keyframes, alignment, previous)
        return alignment

    def retry(self, keyframes: KeyframeMap, alignment: Alignment, start: Array) -> Alignment:
        """The alignment from another start if that is clearly better, and else the one given."""
        other = self._from(keyframes, start, _TOP_LEVEL)
        better = other.quality > self._settings.alignment.retry_gain * alignment.quality
        return other if better else alignment

    def explore(self, keyframes: KeyframeMap, alignment: Alignment) -> Alignment:
        """Start again a little to each side, since a rough start may end in a local minimum."""
        middle, angle = alignment.camera_T_head, self._settings.alignment.explore_angle
        for step in (*np.eye(2, 6), *-np.eye(2, 6)):
            alignment = self.retry(keyframes, alignment, moved(middle, angle * step))
        return alignment

    def _from(self, keyframes: KeyframeMap, start: Array, coarsest: int) -> Alignment:
        pyramid, store = self.pyramid, keyframes.store
        return Alignment._make(
            _align_to_nearest(
                pyramid.images, pyramid.viewports, self._time_s, start, self.expression, coarsest,
                store.surfels, store.reliefs, store.patch_sets, store.poses, store.expressions,
                keyframes.usage, self._prior, self._packed, self._residuals,
            )
        )  # fmt: skip


@kernel
def _align_to_nearest(
    images: Floats,
    viewports: Records,
    time_s: float,
    start: Array,
    start_expression: Array,
    coarsest: int,
    surfels: Records,
    reliefs: Array,
    patch_sets: Records,
    keyframes_T_head: Array,
    keyframe_expressions: Array,
    usage: Records,
    prior: Array,
    groups: tuple[Any, ...],
    residuals: Records,
) -> tuple[Array, Array, Array, float, Indices, Array, float, float, float, int]:
    """Choose keyframes, align to them and judge the result. Returns an alignment's fields."""
    settings, choice = AlignmentSettings(*groups[0]), SelectionSettings(*groups[1])
    chosen, shares, angle = selection.best_two(keyframes_T_head, usage, start, time_s, choice)
    camera_T_head, expression, information, qualities, variance = gauss_newton.align(
        images, viewports, surfels, reliefs, patch_sets, keyframes_T_head, keyframe_expressions,
        chosen, shares, start, start_expression, prior, coarsest,
        settings, PatchSettings(*groups[2]), ResidualSettings(*groups[3]), residuals,
    )  # fmt: skip
    quality = max(qualities[0], qualities[-1])
    variance += common_rotation_sigma(quality, CommonErrorSettings(*groups[4])) ** 2
    error_mm = gauss_newton.displacement_mm(step_between(start, camera_T_head))
    level = (error_mm > settings.basin_mm[0]) + (error_mm > settings.basin_mm[1])
    level = _TOP_LEVEL if quality < settings.all_levels_quality else level
    return (
        camera_T_head, expression, information, variance, chosen, qualities, quality,
        angle, view_angle(camera_T_head), level,
    )  # fmt: skip
