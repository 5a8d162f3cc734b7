"""Dense linear algebra on one thread.

BLAS would spread products of this size over every core and leave its threads spinning afterwards.
"""

import numpy as np

from headwise._compiled import kernel
from headwise.geometry.arrays import Array

Four = tuple[float, float, float, float]


@kernel
def product(a: Array, b: Array) -> Array:
    """A B, for (n, k) and (k, m)."""
    return row_products(a, transposed(b), False)


@kernel
def transposed(a: Array) -> Array:
    result = np.empty((a.shape[1], a.shape[0]))
    for i in range(a.shape[0]):
        for j in range(a.shape[1]):
            result[j, i] = a[i, j]
    return result


@kernel
def row_products(a: Array, b: Array, lower: bool) -> Array:
    """A Bᵀ, for (n, k) and (m, k). With `lower`, only the lower triangle is meaningful.

    Blocks of 4×4 stay in registers, so that each number loaded serves four products.
    """
    n, m = len(a), len(b)
    result = np.empty((n, m))
    for top in range(0, n, 4):
        i = _four_from(top, n - 1)
        for left in range(0, top + 1 if lower else m, 4):
            j = _four_from(left, m - 1)
            first = second = third = fourth = (0.0, 0.0, 0.0, 0.0)
            for k in range(a.shape[1]):
                shared = b[j[0], k], b[j[1], k], b[j[2], k], b[j[3], k]
                first = _added(first, a[i[0], k], shared)
                second = _added(second, a[i[1], k], shared)
                third = _added(third, a[i[2], k], shared)
                fourth = _added(fourth, a[i[3], k], shared)
            for place in range(4):
                result[i[0], j[place]], result[i[1], j[place]] = first[place], second[place]
                result[i[2], j[place]], result[i[3], j[place]] = third[place], fourth[place]
    return result


@kernel
def _four_from(start: int, last: int) -> tuple[int, int, int, int]:
    """A block that overhangs the edge repeats the last row."""
    return start, min(start + 1, last), min(start + 2, last), min(start + 3, last)


@kernel
def _added(a: Four, factor: float, b: Four) -> Four:
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2], a[3] + factor * b[3]


@kernel
def solve(a: Array, b: Array) -> Array:
    """A⁻¹ B, for (n, n) and (n, m), by Gaussian elimination with partial pivoting."""
    a, b = a.copy(), b.copy()
    n, m = b.shape
    for k in range(n):
        pivot = k
        for i in range(k + 1, n):
            if abs(a[i, k]) > abs(a[pivot, k]):
                pivot = i
        inverse = 1.0 / a[pivot, k]
        for j in range(n):
            a[pivot, j], a[k, j] = a[k, j], a[pivot, j] * inverse
        for j in range(m):
            b[pivot, j], b[k, j] = b[k, j], b[pivot, j] * inverse
        _eliminate(b, a, k, k + 1, n, 0)
        _eliminate(a, a, k, k + 1, n, k + 1)
    for k in range(n - 1, 0, -1):
        _eliminate(b, a, k, 0, k, 0)
    return b


@kernel
def _eliminate(target: Array, a: Array, k: int, top: int, bottom: int, left: int) -> None:
    """Take a[i, k] times row k from each row i of the target, from the column `left` on."""
    # Unsigned indices cannot count from the end, so the loop vectorises.
    for i in range(top, bottom):
        factor = a[i, k]
        for j in range(np.uint64(left), np.uint64(target.shape[1])):
            target[i, j] -= factor * target[k, j]


@kernel
def row_gram(a: Array) -> Array:
    """A Aᵀ."""
    result = row_products(a, a, True)
    for i in range(len(result)):
        for j in range(i):
            result[j, i] = result[i, j]
    return result


@kernel
def cholesky(a: Array, n: int) -> None:
    """Factorise A = Rᵀ R in place, for A = a[:n, :n]. Only upper triangles are read and written.

    Any further columns B of `a` become R⁻ᵀ B. Four rows at a time are taken from those below them,
    so that each number that is loaded and stored serves four products.
    """
    width, diagonal = np.uint64(a.shape[1]), np.empty(n)
    for i in range(n):
        diagonal[i] = a[i, i]
    for top in range(0, n, 4):
        for i in range(top, min(top + 4, n)):
            for k in range(top, i):
                factor = a[k, i]
                for j in range(np.uint64(i), width):
                    a[i, j] -= factor * a[k, j]
            # Rounding may leave a direction that nothing measures slightly negative.
            a[i, i] = max(a[i, i], 1e-12 * diagonal[i])
            scale = 1.0 / np.sqrt(a[i, i])
            for j in range(np.uint64(i), width):
                a[i, j] *= scale
        for i in range(top + 4, n):
            p, q, r, s = a[top, i], a[top + 1, i], a[top + 2, i], a[top + 3, i]
            for j in range(np.uint64(i), width):
                a[i, j] -= p * a[top, j] + q * a[top + 1, j] + r * a[top + 2, j] + s * a[top + 3, j]


@kernel
def rows_of_inverse(root: Array, n: int, first: int, count: int) -> Array:
    """Some rows (count, n) of R⁻¹, for the upper triangle R of root[:n, :n]."""
    rows = np.zeros((count, n))
    for i in range(count):
        rows[i, first + i] = 1.0
    for k in range(first, n):
        for i in range(count):
            factor = rows[i, k] = rows[i, k] / root[k, k]
            for j in range(np.uint64(k + 1), np.uint64(n)):
                rows[i, j] -= factor * root[k, j]
    return rows


@kernel
def square_root_of_inverse(a: Array) -> Array:
    """The upper triangle U with U Uᵀ = A⁻¹."""
    root = a.copy()
    cholesky(root, len(a))
    return rows_of_inverse(root, len(a), 0, len(a))
