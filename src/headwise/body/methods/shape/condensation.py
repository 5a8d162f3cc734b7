"""CONDENSATION in the coefficient space (section 4.2). A sample is its cluster, then its s."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from headwise._compiled import kernel
from headwise.body.methods.shape.cues import Cues
from headwise.body.methods.shape.fitness import log_fitness
from headwise.body.methods.shape.settings import Settings
from headwise.body.model import hybrid
from headwise.body.model.eigenspace import BodyModel
from headwise.estimation.linalg import product
from headwise.estimation.particles import OfStates, ParticleFilter
from headwise.geometry.arrays import Array, Indices


class ViewEstimate(NamedTuple):
    """The hybrid vector that one view's filter gives, and how good that view is."""

    vector: Array
    ambiguity: float
    score: float  # log(fitness / ambiguity), by which a view is chosen (section 5.6)


class Condensation:
    """The particle filter of one view."""

    def __init__(self, model: BodyModel, settings: Settings, seed: int = 0) -> None:
        self._model, self._settings = model, settings
        self._thresholds = model.transitions.cumsum(1)
        self._hands = hands = model.basis[:, hybrid.HANDS]
        scaled_axes = model.axes.swapaxes(-1, -2) * model.sigmas[:, None] ** 2
        cross_covariance = scaled_axes @ (model.axes @ hands)
        innovation_covariance = hands.T @ cross_covariance + settings.patch_sigma_mm**2 * np.eye(4)
        self._gains = cross_covariance @ np.linalg.inv(innovation_covariance)
        clusters = np.arange(settings.samples) % len(model.centres)
        self._filter = ParticleFilter(np.c_[clusters, model.centres[clusters]], seed)

    def update(self, cues: Cues) -> ViewEstimate:
        patches = cues.hands
        search = partial(self._pulled, patches) if patches is not None and len(patches) else None
        return self.fit(partial(log_fitness, cues=cues, settings=self._settings), search)

    def fit(self, of_vectors: OfStates, search: OfStates | None = None) -> ViewEstimate:
        """Iterate on one frame, given the logarithm of the fitness of hybrid vectors."""
        model, settings, particles = self._model, self._settings, self._filter

        def fitness(samples: Array) -> Array:
            return of_vectors(model.mean + product(samples[:, 1:].copy(), model.basis))

        for iteration in range(settings.iterations):
            particles.step(partial(self._propagated, iteration), fitness, search)
        best = particles.states[np.argsort(-particles.log_weights)[: settings.candidates]]
        ambiguities = model.ambiguity(best[:, 1:])
        scores = fitness(best) - np.log(ambiguities + 0.01)
        sample = particles.mean if settings.report_mean else best[scores.argmax()]
        return ViewEstimate(
            model.vectors(sample[1:]), float(ambiguities.mean()), float(scores.max())
        )

    def _propagated(self, iteration: int, samples: Array, random: np.random.Generator) -> Array:
        model, settings, old = self._model, self._settings, samples[:, 0].astype(np.int64)
        draws = random.random((len(old), 1))
        new = (draws > self._thresholds[old]).sum(1).clip(max=len(model.centres) - 1)
        if iteration == 0:
            restarted = random.random(len(old)) < settings.restart_share
            new[restarted] = random.integers(len(model.centres), size=restarted.sum())
        step = settings.step * settings.cooling**iteration
        noise = step * random.standard_normal(samples[:, 1:].shape)
        kept = math.sqrt(1 - step**2) if settings.revert else 1.0
        clusters = model.centres, model.axes, model.sigmas
        _displace(samples, old, new, kept, noise, *clusters, settings.limit)
        return samples

    def _pulled(self, patches: Array, samples: Array) -> Array:
        """A local search: the likeliest change within the cluster that brings hands to patches."""
        hands = self._model.mean[hybrid.HANDS] + np.einsum("ne,eh->nh", samples[:, 1:], self._hands)
        offsets = patches - hands.reshape(-1, 2, 1, 2)
        apart = np.linalg.norm(offsets, axis=-1)
        nearest = np.take_along_axis(offsets, apart.argmin(2)[..., None, None], 2)[:, :, 0]
        nearest *= (apart.min(2) < self._settings.pull_range_mm)[..., None] * self._settings.pull
        gains = self._gains[samples[:, 0].astype(np.int64)]
        samples[:, 1:] += np.einsum("neh,nh->ne", gains, nearest.reshape(-1, 4))
        return samples


@kernel
def _displace(
    samples: Array,
    old: Indices,
    new: Indices,
    kept: float,
    noise: Array,
    centres: Array,
    axes: Array,
    sigmas: Array,
    limit: float,
) -> None:
    """Eq. 4 to 6: step along the cluster's axes, from its centre after a jump, and stay inside."""
    size = centres.shape[1]
    offset, moved = np.empty(size), np.empty(size)
    for n, b in enumerate(new):
        for j in range(size):
            offset[j] = samples[n, 1 + j] - centres[b, j] if b == old[n] else 0.0
            moved[j] = centres[b, j]
        for i in range(size):
            r = 0.0
            for j in range(size):
                r += axes[b, i, j] * offset[j]
            r = min(max(kept * r / sigmas[b, i] + noise[n, i], -limit), limit) * sigmas[b, i]
            for j in range(size):
                moved[j] += axes[b, i, j] * r
        samples[n, 0], samples[n, 1:] = b, moved
