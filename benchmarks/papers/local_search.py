"""The error before and after one pose-from-shading search (Torma and Szepesvári, Figure 1).

The mask is turned at random, and the search starts from no rotation.
"""

from functools import cache

import numpy as np

from benchmarks.papers import facial_mask as scene
from benchmarks.tables import Table
from headwise.head.methods.shading.hough import search_rotation
from headwise.head.methods.shading.states import at_rest

EDGES = [0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, np.inf]  # radians
SIGMA = 0.15  # of each angle. The paper calls this a variance, but its errors suggest otherwise


def searched(turn):
    start, view = at_rest(scene.posed(np.zeros(3)), 1), scene.film(scene.posed(turn))
    return search_rotation(start, scene.VOTING, view, scene.REACH)[0, :3]


@cache
def errors_of(effort, sigma):
    """The errors before and after, and whether each rotation is within the search's reach."""
    turns = np.random.default_rng(0).normal(0, sigma, (effort.pick(5000, 100), 3))
    after = np.linalg.norm([searched(turn) - turn for turn in turns], axis=1)
    return np.linalg.norm(turns, axis=1), after, (np.abs(turns) <= scene.REACH).all(1)


def medians(effort):
    def row(label, before, after):
        return [label, len(before), *(f"{np.median(errors):.3f}" for errors in (before, after))]

    before, after, near = errors_of(effort, SIGMA)
    rows = [
        row("All", before, after),
        row("Within λ on every axis", before[near], after[near]),
        row("Beyond λ", before[~near], after[~near]),
        row(f"All, with {SIGMA} read as a variance", *errors_of(effort, SIGMA**0.5)[:2]),
    ]
    return Table(["Rotations", "Count", "Median error before, rad", "After"], rows)


def histogram(effort):
    before, after, _ = errors_of(effort, SIGMA)
    rows = [
        [label, *(f"{100 * count / len(errors):.0f}" for count in np.histogram(errors, EDGES)[0])]
        for label, errors in (("Before, %", before), ("After, %", after))
    ]
    return Table(["Error from, rad", *EDGES[:-1]], rows)
