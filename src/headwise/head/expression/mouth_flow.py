"""The change of the mouth's weights between two frames, from the flow of patches round the lips.

The head's own motion is taken out by starting each patch where the pose puts it. What is left is

    dᵢ = J Bᵢ Δw + A (1, pᵢ)

where J projects from the head's axes, Bᵢ holds the shapes at the site pᵢ, and the affine map A
takes up errors of pose and of depth. It is solved by least squares, with Cauchy's weights.
"""

import numpy as np

from headwise._compiled import kernel
from headwise.estimation.linalg import row_gram, solve
from headwise.geometry.arrays import Array
from headwise.geometry.vectors import Vector, dot, rotated, row
from headwise.head.expression.mouth_shapes import MAIN, mouth_shapes
from headwise.head.expression.view import PIXEL_MM, FaceView
from headwise.head.model.mesh import mean_head
from headwise.imaging.flow import FlowSettings, flow

_MAIN = len(MAIN)  # the minor shapes' flow is too like theirs to tell apart
_UNKNOWNS = _MAIN + 8
_STEP_SIGMA = 0.3  # of a weight, in one frame
_SHIFT_SIGMA_MM, _STRAIN_SIGMA = 0.3, 0.05
_FLOW = FlowSettings(iterations=3, converged=0.1, finest=1)
_SAMPLE_MM = PIXEL_MM * 2**_FLOW.finest
_REWEIGHTINGS = 3
_MIN_CORRELATION, _MIN_COSINE = 0.6, 0.2
_OUTLIER = 0.3  # the squared whitened residual that halves a site's weight


def weight_steps(previous: FaceView, view: FaceView, points: Array) -> Array:
    """The change of each main shape's weight. The points (468, 3) are in the head's axes."""
    shapes = mouth_shapes()
    sites = points[shapes.sites]
    _, shifts, correlations, hessians = flow(
        previous.pyramid.images, previous.pyramid.viewports, previous.camera_T_head,
        view.pyramid.images, view.pyramid.viewports, view.camera_T_head, sites, _FLOW,
    )  # fmt: skip
    normals = mean_head().normals[shapes.sites]
    measured = _measured(shifts, correlations, hessians, normals, view.direction)
    return _fit(measured, sites, shapes.site_shapes, view.camera_T_head)


@kernel
def _measured(
    shifts: Array, correlations: Array, hessians: Array, normals: Array, towards: Vector
) -> Array:
    """Rows of d in millimetres, then the upper Cholesky factor of its information: xx, xy, yy."""
    rows = np.zeros((len(shifts), 5))
    for n in range(len(shifts)):
        if correlations[n] > _MIN_CORRELATION and dot(row(normals, n), towards) >= _MIN_COSINE:
            # What the correlation leaves unexplained is the noise.
            scale = np.sqrt(0.4 / (1.02 - correlations[n])) / _SAMPLE_MM
            xx, xy, yy = row(hessians, n)
            rows[n, 0], rows[n, 1] = _SAMPLE_MM * shifts[n, 0], _SAMPLE_MM * shifts[n, 1]
            rows[n, 2], rows[n, 3] = scale * np.sqrt(xx), scale * xy / np.sqrt(xx)
            rows[n, 4] = scale * np.sqrt(yy - xy**2 / xx)
    return rows


@kernel
def _fit(measured: Array, sites: Array, shapes: Array, camera_T_head: Array) -> Array:
    """Δw, for the measured flow (n, 5) of the sites (n, 3), whose shapes are (n, k, 3)."""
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
            rows[_UNKNOWNS, 2 * n + axis] = measured[n, axis]
        for k in range(_UNKNOWNS + 1):
            x, y = rows[k, 2 * n], rows[k, 2 * n + 1]
            rows[k, 2 * n] = measured[n, 2] * x + measured[n, 3] * y
            rows[k, 2 * n + 1] = measured[n, 4] * y
    weighted = rows.copy()
    for _ in range(_REWEIGHTINGS):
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
