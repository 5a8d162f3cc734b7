"""Bundle adjustment of the keyframes' poses and relief, the head's shape and the focal length.

Each keyframe has a factor, which ties it to nearby keyframes by its patches. Factors are precise,
but their errors add up along a chain. The landmark network's poses are rough, but they do not
drift. A step solves the whole map, yet only a few factors are linearised afresh for it.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from headwise.geometry.arrays import Array, Indices
from headwise.head.methods.fused.keyframes import factor, normal_equations, relief, selection
from headwise.head.methods.fused.keyframes.store import KeyframeStore
from headwise.head.methods.fused.patches import surfels
from headwise.head.methods.fused.settings import Settings
from headwise.head.model.mesh import HeadModel

_KNOWN = 1e12  # the information on a focal length that is not to be learned


class _Link(NamedTuple):
    """A host's factor, and the keyframes in which its patches were measured."""

    targets: list[int]
    entries: Indices  # of its unknowns, in the map's state
    surfels: Indices  # of its patches
    factor: factor.Factor


class BundleAdjustment:
    """Corrects a store of keyframes in place, one Gauss-Newton step at a time."""

    def __init__(
        self,
        store: KeyframeStore,
        head: HeadModel,
        settings: Settings,
        focal_scale: float,
        learn_focal: bool,
    ) -> None:
        self._store, self._settings, self._learn_focal = store, settings, learn_focal
        self._modes = head.modes[head.sites] * settings.adjustment.shape_sigma
        self._links: dict[int, _Link] = {}  # by host, in the order in which they were linearised
        self.shape = np.zeros(self._modes.shape[1])  # in standard deviations of its prior
        self.focal_scale = focal_scale
        self._factorised: Array = np.zeros((1, 1))  # the last step's system
        self._covariances: dict[int, Array] = {}  # those that have been asked for since

    def covariance(self, keyframe: int) -> Array:
        """The 6×6 covariance of a keyframe's pose. Few are needed, so each is found on demand."""
        if keyframe not in self._covariances:
            self._covariances[keyframe] = normal_equations.pose_covariance(
                self._factorised, keyframe, len(self.shape) + 1
            )
        return self._covariances[keyframe]

    def forget(self, keyframe: int) -> list[int]:
        """Drop every factor that involves this keyframe, and return the other hosts among them."""
        self._links.pop(keyframe, None)
        hosts = [host for host, link in self._links.items() if keyframe in link.targets]
        for host in hosts:
            del self._links[host]
        return hosts

    def stalest(self, count: int, excluding: list[int]) -> list[int]:
        """The hosts whose factors were linearised longest ago."""
        return [host for host in self._links if host not in excluding][:count]

    def step(self, hosts: Iterable[int]) -> None:
        """Linearise these hosts' factors again, solve the map, and correct it."""
        for host in sorted(set(hosts)):
            self._linearise(host)
        system = self._priors()
        for link in self._links.values():
            factor.add_block(system, link.entries, link.factor.system)
        self._correct(normal_equations.solved(system))
        self._factorised, self._covariances = system, {}

    def _linearise(self, host: int) -> None:
        store, settings = self._store, self._settings.adjustment
        angles, patches = selection.angles_from(store.poses, host), store.patch_sets[host, 0]
        targets = selection.neighbours(
            angles, angles, host, settings.targets, settings.target_angle
        )
        self._links.pop(host, None)
        if len(targets):
            residuals, fit = store.fit_heights(patches, host, targets)
            linearised = factor.linearise(
                residuals, fit, patches, store.reliefs[host], self._modes,
                store.poses, host, targets, settings.occam_share, self._settings.common_error,
            )  # fmt: skip
            entries = normal_equations.entries_of([host, *targets.tolist()], len(self.shape) + 1)
            own = patches["surfel"].copy()
            self._links[host] = _Link(targets.tolist(), entries, own, linearised)

    def _priors(self) -> Array:
        """The focal length's prior is Student's t: most lenses are alike, but any may occur."""
        store, settings = self._store, self._settings.adjustment
        offset, freedom = self.focal_scale, settings.focal_freedom
        focal_information = _KNOWN
        if self._learn_focal and settings.focal_sigma:
            focal_information = (freedom + 1) / (freedom * settings.focal_sigma**2 + offset**2)
        information = np.append(np.ones(len(self.shape)), focal_information)
        return normal_equations.priors(
            np.append(self.shape, offset), information,
            store.poses, store.measurements, settings.network_freedom,
        )  # fmt: skip

    def _correct(self, step: Array) -> None:
        store, count = self._store, len(self.shape)
        shape, focal_change, pose_steps = step[:count], float(step[count]), step[count + 1 :]
        self.shape = self.shape + shape
        self.focal_scale += focal_change
        store.change_focal(focal_change)
        normal_equations.correct_poses(store.poses, store.measurements, pose_steps, focal_change)
        raised = surfels.deform(store.surfels, self._modes, shape)
        for host, link in self._links.items():
            relief.update(
                store.reliefs[host], link.surfels, factor.advance(*link.factor, step, link.entries),
                link.factor.height_information, raised, self._settings.relief.max_step_mm,
            )  # fmt: skip
