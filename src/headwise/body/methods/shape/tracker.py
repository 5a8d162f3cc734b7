"""One CONDENSATION tracker a view, and the choice among them (section 5.6)."""

import math
from collections.abc import Sequence

import numpy as np

from headwise.body.methods.extrinsics import Extrinsics, PersonObservation
from headwise.body.methods.interface import Body, head_centre
from headwise.body.methods.shape.condensation import Condensation, ViewEstimate
from headwise.body.methods.shape.cues import CueReader
from headwise.body.methods.shape.settings import Settings
from headwise.body.model import hybrid, skeleton
from headwise.body.model.eigenspace import BodyModel
from headwise.geometry.arrays import Array
from headwise.head.estimate import Estimate
from headwise.head.pose import Report
from headwise.imaging.picture import Picture


class ShapeBodyTracker:
    """Tracks a body in each view by its outline and hands, and reports the best view."""

    def __init__(
        self,
        model: BodyModel,
        extrinsics: Extrinsics,
        settings: Settings,
        backgrounds: Sequence[Picture | None],
    ) -> None:
        self._extrinsics, self._settings = extrinsics, settings
        self._readers = list(map(CueReader, backgrounds))
        self._filters = [Condensation(model, settings) for _ in backgrounds]
        self._scores: dict[int, float] = {}
        self._joints: Array | None = None
        self._time_s = -math.inf

    @property
    def unused_views(self) -> Sequence[int]:
        return self._extrinsics.disagreeing

    def update(self, heads: Sequence[Report]) -> Body | None:
        centres = list(map(head_centre, heads))
        self._extrinsics.verify(list(map(_person_observation, heads, centres)))
        found: dict[int, tuple[hybrid.HeadCamera, ViewEstimate, Array]] = {}
        for k, (report, centre) in enumerate(zip(heads, centres, strict=True)):
            camera_T_first = self._extrinsics.cameras_T_first[k]
            if centre is not None and camera_T_first is not None:
                head_camera = hybrid.HeadCamera(centre)
                if cues := self._readers[k].read(report.scene, head_camera, report.found[0]):
                    found[k] = head_camera, self._filters[k].update(cues), camera_T_first
        elapsed_s, self._time_s = heads[0].scene.time_s - self._time_s, heads[0].scene.time_s
        kept = math.exp(-elapsed_s / self._settings.choice_s)
        self._scores = {
            k: estimate.score + kept * (self._scores.get(k, estimate.score) - estimate.score)
            for k, (_, estimate, _) in found.items()
        }
        if not found:
            self._joints = None
            return None
        view = max(found, key=self._scores.__getitem__)
        head_camera, estimate, camera_T_first = found[view]
        in_camera = head_camera.joints_of(estimate.vector)
        joints: Array = (in_camera - camera_T_first[:, 3]) @ camera_T_first[:, :3]
        if self._joints is not None:
            joints += math.exp(-elapsed_s / self._settings.smoothing_s) * (self._joints - joints)
        self._joints = joints = skeleton.with_lengths(joints, skeleton.ADULT_MM)
        return Body(
            joints, estimate.ambiguity, view, _outline(*found[0][:2]) if 0 in found else None
        )


def _person_observation(report: Report, centre: Array | None) -> PersonObservation | None:
    head = report.found[0]
    if isinstance(head, Estimate) and centre is not None:
        return PersonObservation(centre, head.camera_T_head[:, 0])
    return None


def _outline(head_camera: hybrid.HeadCamera, estimate: ViewEstimate) -> Array:
    flat = estimate.vector[hybrid.OUTLINE].reshape(-1, 2)
    return np.asarray(flat @ head_camera.camera_R_virtual[:, :2].T + head_camera.head)
