"""The change of the mouth's weights between two frames, from the flow of patches round the lips.

The head's own motion is taken out by starting each patch where the pose puts it. What is left is

    dᵢ = J Bᵢ Δw + A (1, pᵢ)

where J projects from the head's axes, Bᵢ holds the shapes at the site pᵢ, and the affine map A
takes up errors of pose and of depth. It is solved by least squares, with Cauchy's weights.
"""

import numpy as np

from headwise._compiled import kernel
from headwise.estimation.linalg import row_gram, solve
from headwise.geometry.arrays import Array, Floats, Records
from headwise.geometry.vectors import dot, rotated, row, transformed, unit, viewpoint
from headwise.head.expression.mouth_shapes import MAIN, mouth_shapes
from headwise.head.expression.view import PIXEL_MM, FaceView
from headwise.head.model.mesh import mean_head
from headwise.imaging import patches
from headwise.imaging.viewport import bounds_of, inside, pixel_of

_MAIN = len(MAIN)  # the minor shapes' flow is too like theirs to tell apart
_UNKNOWNS = _MAIN + 8
_STEP_SIGMA = 0.3  # of a weight, in one frame
_SHIFT_SIGMA_MM, _STRAIN_SIGMA = 0.3, 0.05
_LEVELS = 2, 1
_ITERATIONS = 3
_MIN_CORRELATION, _MIN_COSINE = 0.6, 0.2
_LOST_CORRELATION = 0.4  # below it, a level's result is dropped
_CONVERGED = 0.1  # samples
_OUTLIER = 0.3  # the squared whitened residual that halves a site's weight
_MARGIN = patches.RADIUS + 0.6


def weight_steps(previous: FaceView, view: FaceView, points: Array) -> Array:
    """The change of each main shape's weight. The points (468, 3) are in the head's axes."""
    shapes = mouth_shapes()
    sites = points[shapes.sites]
    flow = _flow(
        previous.pyramid.images, previous.pyramid.viewports, previous.camera_T_head,
        view.pyramid.images, view.pyramid.viewports, view.camera_T_head,
        sites, mean_head().normals[shapes.sites],
    )  # fmt: skip
    return _fit(flow, sites, shapes.site_shapes, view.camera_T_head)


@kernel
def _flow(
    previous_images: Floats,
    previous_viewports: Records,
    previous_T_head: Array,
    images: Floats,
    viewports: Records,
    camera_T_head: Array,
    sites: Array,
    normals: Array,
) -> Array:
    """Rows of d in millimetres, then the upper Cholesky factor of its information: xx, xy, yy."""
    flow, towards = np.zeros((len(sites), 5)), unit(viewpoint(camera_T_head))
    template, placement = np.empty((3, patches.SAMPLES), np.float32), np.zeros((6, 1))
    placement[2] = placement[5] = 1.0
    for n in range(len(sites)):
        if dot(row(normals, n), towards) < _MIN_COSINE:
            continue
        du = dv = correlation = 0.0
        hessian = (1.0, 0.0, 1.0)
        for level in _LEVELS:
            x, y = pixel_of(previous_viewports[level], transformed(previous_T_head, row(sites, n)))
            u, v = pixel_of(viewports[level], transformed(camera_T_head, row(sites, n)))
            du, dv, correlation = 2 * du, 2 * dv, 0.0
            if not inside(bounds_of(previous_viewports[level]), x, y, _MARGIN, _MARGIN):
                continue
            patches.learn(previous_images[level], x, y, template)
            hessian = patches.hessian(template)
            for _ in range(_ITERATIONS):
                placement[0, 0], placement[1, 0] = u + du, v + dv
                if not inside(bounds_of(viewports[level]), u + du, v + dv, _MARGIN, _MARGIN):
                    correlation = 0.0
                    break
                samples = patches.sample(images[level], placement, 1)[0]
                correlation, rhs_x, rhs_y = patches.compare(samples, template)
                dx, dy = patches.shift(hessian, rhs_x, rhs_y)
                du, dv = du + dx, dv + dy
                if max(abs(dx), abs(dy)) < _CONVERGED:
                    break
            if correlation < _LOST_CORRELATION:
                du = dv = 0.0
        if correlation > _MIN_CORRELATION:
            mm = PIXEL_MM * 2 ** _LEVELS[-1]
            # What the correlation leaves unexplained is the noise.
            scale = np.sqrt(0.4 / (1.02 - correlation)) / mm
            xx = np.sqrt(hessian[0])
            flow[n, 0], flow[n, 1] = mm * du, mm * dv
            flow[n, 2], flow[n, 3] = scale * xx, scale * hessian[1] / xx
            flow[n, 4] = scale * np.sqrt(hessian[2] - hessian[1] ** 2 / hessian[0])
    return flow


@kernel
def _fit(flow: Array, sites: Array, shapes: Array, camera_T_head: Array) -> Array:
    """Δw, for the flow (n, 5) of the sites (n, 3), whose shapes are (n, k, 3)."""
    # The whitened design matrix, transposed, with the flow as its last row.
    rows = np.zeros((_UNKNOWNS + 1, 2 * len(sites)))
    ray_x, ray_y = camera_T_head[0, 3], camera_T_head[1, 3]
    ray_x, ray_y = ray_x / camera_T_head[2, 3], ray_y / camera_T_head[2, 3]
    for n in range(len(sites)):
        for k in range(_MAIN):
            x, y, z = rotated(camera_T_head, row(shapes[n], k))
            rows[k, 2 * n] = _STEP_SIGMA * (x - ray_x * z)
            rows[k, 2 * n + 1] = _STEP_SIGMA * (y - ray_y * z)
        for axis in range(2):
            rows[_MAIN + axis, 2 * n + axis] = _SHIFT_SIGMA_MM
            for j in range(3):
                offset = sites[n, j] - sites[0, j]
                rows[_MAIN + 2 + 2 * j + axis, 2 * n + axis] = _STRAIN_SIGMA * offset
            rows[_UNKNOWNS, 2 * n + axis] = flow[n, axis]
        for k in range(_UNKNOWNS + 1):
            x, y = rows[k, 2 * n], rows[k, 2 * n + 1]
            rows[k, 2 * n], rows[k, 2 * n + 1] = flow[n, 2] * x + flow[n, 3] * y, flow[n, 4] * y
    weighted = rows.copy()
    for _ in range(_ITERATIONS):
        moments = row_gram(weighted)
        normal = moments[:_UNKNOWNS, :_UNKNOWNS] + np.eye(_UNKNOWNS)
        unknowns = solve(normal, moments[:_UNKNOWNS, _UNKNOWNS:].copy())
        for n in range(len(sites)):
            x, y = rows[_UNKNOWNS, 2 * n], rows[_UNKNOWNS, 2 * n + 1]
            for k in range(_UNKNOWNS):
                x, y = x - rows[k, 2 * n] * unknowns[k, 0], y - rows[k, 2 * n + 1] * unknowns[k, 0]
            root = 1 / np.sqrt(1 + (x * x + y * y) / _OUTLIER)
            for k in range(_UNKNOWNS + 1):
                weighted[k, 2 * n] = root * rows[k, 2 * n]
                weighted[k, 2 * n + 1] = root * rows[k, 2 * n + 1]
    return _STEP_SIGMA * unknowns[:_MAIN, 0]
