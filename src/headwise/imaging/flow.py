"""Lucas-Kanade alignment of patches: from frame to frame, and against a point's template."""

from typing import NamedTuple

import numpy as np

from headwise._compiled import kernel
from headwise.geometry.arrays import Array, Floats, Indices, Records
from headwise.geometry.vectors import row, transformed
from headwise.imaging import patches
from headwise.imaging.pyramid import LEVELS
from headwise.imaging.viewport import bounds_of, inside, pixel_of

_TEMPLATE_RADIUS = patches.RADIUS + 0.6  # samples that a template and its gradient read


class FlowSettings(NamedTuple):
    """Lucas-Kanade alignment of one patch. It is a named tuple so that kernels can read it."""

    iterations: int = 5  # at most, on each level
    converged: float = 0.05  # samples: a smaller step ends the level
    min_correlation: float = 0.4  # below it, a level's result is dropped
    finest: int = 0  # the level on which the flow ends


@kernel
def flow(
    previous_images: Floats,
    previous_viewports: Records,
    previous_T_head: Array,
    images: Floats,
    viewports: Records,
    camera_T_head: Array,
    positions: Array,
    settings: FlowSettings,
) -> tuple[Array, Array, Array, Array]:
    """Pyramidal KLT of the model's points (n, 3), seeded where the predicted pose puts them.

    Returns their pixels (n, 2) in the last level, their shifts (n, 2) from the seeds, their
    correlations, and their patches' Hessians (n, 3).
    """
    found, shifts = np.empty((len(positions), 2)), np.empty((len(positions), 2))
    correlation, hessians = np.zeros(len(positions)), np.zeros((len(positions), 3))
    template = np.empty((3, patches.SAMPLES), np.float32)
    for n in range(len(positions)):
        du = dv = 0.0  # from the seed
        for level in range(LEVELS - 1, settings.finest - 1, -1):
            x, y = _pixel(previous_viewports[level], previous_T_head, positions, n)
            u, v = _pixel(viewports[level], camera_T_head, positions, n)
            du, dv, correlation[n] = 2 * du, 2 * dv, 0.0
            if inside(
                bounds_of(previous_viewports[level]), x, y, _TEMPLATE_RADIUS, _TEMPLATE_RADIUS
            ):
                patches.learn(previous_images[level], x, y, template)
                hessians[n, 0], hessians[n, 1], hessians[n, 2] = patches.hessian(template)
                start = (u + du, v + dv, 1.0, 0.0, 0.0, 1.0)
                x, y, correlation[n] = _align(
                    images[level], viewports[level], template, start, settings
                )
                if correlation[n] > settings.min_correlation:
                    du, dv = x - u, y - v
            found[n, 0], found[n, 1] = u + du, v + dv
        shifts[n, 0], shifts[n, 1] = du, dv
    return found, shifts, correlation, hessians


@kernel
def refine(
    image: Floats,
    viewport: np.void,
    points: Indices,
    templates: Floats,
    corners: Array,
    camera_T_head: Array,
    starts: Array,
    settings: FlowSettings,
) -> tuple[Array, Array]:
    """Align templates from the starts (n, 2), each warped as the pose warps its tangent plane."""
    found, correlation = np.empty_like(starts), np.empty(len(starts))
    for n, point in enumerate(points):
        u, v = _pixel(viewport, camera_T_head, corners[point], 0)
        right = _pixel(viewport, camera_T_head, corners[point], 1)
        below = _pixel(viewport, camera_T_head, corners[point], 2)
        start = (starts[n, 0], starts[n, 1], right[0] - u, right[1] - v, below[0] - u, below[1] - v)
        found[n, 0], found[n, 1], correlation[n] = _align(
            image, viewport, templates[point], start, settings
        )
    return found, correlation


@kernel
def _align(
    image: Floats,
    viewport: np.void,
    template: Floats,
    start: tuple[float, ...],
    settings: FlowSettings,
) -> tuple[float, float, float]:
    """The pixel and the correlation, which is 0 if the patch leaves the picture."""
    u, v, ux, vx, uy, vy = start
    margin = patches.RADIUS * max(abs(ux) + abs(uy), abs(vx) + abs(vy)) + 0.1
    hessian, correlation = patches.hessian(template), 0.0
    for _ in range(settings.iterations):
        if not inside(bounds_of(viewport), u, v, margin, margin):
            return start[0], start[1], 0.0
        samples = patches.sample(image, np.array((u, v, ux, vx, uy, vy)).reshape(6, 1), 1)[0]
        correlation, rhs_x, rhs_y = patches.compare(samples, template)
        dx, dy = patches.shift(hessian, rhs_x, rhs_y)
        u, v = u + ux * dx + uy * dy, v + vx * dx + vy * dy
        if max(abs(dx), abs(dy)) < settings.converged:
            break
    return u, v, correlation


@kernel
def _pixel(
    viewport: np.void, camera_T_head: Array, positions: Array, n: int
) -> tuple[float, float]:
    return pixel_of(viewport, transformed(camera_T_head, row(positions, n)))
