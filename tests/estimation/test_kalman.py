"""The linear algebra kernels, the Kalman update, and the motion filter that uses them."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from headwise.estimation import kalman, linalg
from headwise.estimation.motion import MotionFilter, pivoting
from headwise.geometry import rigid

generators = st.integers(0, 10_000).map(np.random.default_rng)
START = rigid.pose_from(np.eye(3), np.array([0.0, 0, 600]))
NOISE = np.repeat([0.002, 0.1], 3)


@given(generators, st.integers(1, 12), st.integers(1, 12))
def test_linear_algebra_agrees_with_numpy(random, n, m):
    a, b = random.normal(size=(n, n)), random.normal(size=(n, m))
    a[0, 0] *= n == 1  # a zero in the corner needs a pivot
    assert_allclose(linalg.product(a, b), a @ b, atol=1e-12)
    assert_allclose(linalg.row_gram(b.T.copy()), b.T @ b, atol=1e-12)
    assert_allclose(linalg.solve(a, b), np.linalg.solve(a, b), rtol=1e-6, atol=1e-9)


@given(generators, st.integers(1, 23), st.integers(0, 2))
def test_choleskys_factor_and_its_inverse_agree_with_numpy(random, n, extra):
    a, b = random.normal(size=(n, n + 3)), random.normal(size=(n, extra))
    root, system = np.linalg.cholesky(a @ a.T).T, np.c_[np.triu(a @ a.T), b]
    linalg.cholesky(system, n)
    assert_allclose(system, np.c_[root, np.linalg.solve(root.T, b)], atol=1e-8)
    inverse = np.linalg.inv(root)
    assert_allclose(linalg.square_root_of_inverse(a @ a.T), inverse, atol=1e-8)
    assert_allclose(linalg.rows_of_inverse(system, n, n // 2, 1)[0], inverse[n // 2], atol=1e-8)


@given(generators, st.integers(1, 8))
def test_the_update_is_the_textbook_one_even_when_part_is_unobserved(random, rows):
    root, seen = random.normal(size=(9, 9)), np.array([7, 1, 4, 2])
    covariance, jacobian = root @ root.T, np.zeros((rows, 9))
    jacobian[:, seen] = part = random.normal(size=(rows, 4))
    residual = random.normal(size=rows)
    gain = (
        covariance @ jacobian.T @ np.linalg.inv(jacobian @ covariance @ jacobian.T + np.eye(rows))
    )
    expected = covariance - gain @ jacobian @ covariance
    correction = kalman.update(covariance, seen, part.T @ part, part.T @ residual, True)
    assert_allclose(correction, gain @ residual, atol=1e-8)
    assert_allclose(covariance, expected, atol=1e-8)


def test_pivoting_leaves_the_pivot_still():
    pivot = (10.0, 60.0, 85.0)
    moves_pivot = np.hstack([np.cross(np.eye(3), pivot).T, np.eye(3)])
    assert_allclose(moves_pivot @ pivoting(0.3, 0.0, pivot) @ moves_pivot.T, 0, atol=1e-9)


def filtered(yaws, elapsed_s=1 / 30):
    random, found = np.random.default_rng(0), []
    motion = MotionFilter(START, pivoting(0.04, 2.0, (0, 0, 0)), coasting_s=0.2)
    for yaw in yaws:
        measured = rigid.moved(START, np.r_[0, yaw, 0, 0, 0, 0] + NOISE * random.normal(size=6))
        motion.update(elapsed_s, measured, np.diag((2 * NOISE) ** -2))
        found.append(rigid.angles_from_rotation(motion.pose)[0])
    return np.array(found), motion


def test_a_resting_pose_is_smoothed():
    assert filtered(np.zeros(300))[0][30:].std() < 0.6 * NOISE[0]


def test_a_sudden_turn_is_followed_at_once_and_without_overshoot():
    yaws = np.r_[np.zeros(30), np.linspace(0, 0.8, 6), np.full(30, 0.8)]
    assert np.abs(filtered(yaws)[0] - yaws).max() < 0.015


def test_a_stall_does_not_carry_the_prediction_away():
    motion = filtered(np.linspace(0, 0.3, 10))[1]  # one radian a second
    assert 0.02 < rigid.angle_between(motion.pose, motion.predicted(1 / 30)) < 0.04
    assert rigid.angle_between(motion.pose, motion.predicted(5.0)) < 0.25


@given(st.sampled_from([0.0, 1e-9, 1e3, 1e300]))
def test_any_time_step_keeps_the_filter_sound(elapsed_s):
    yaws = np.linspace(0, 0.3, 10)
    found, motion = filtered(yaws, elapsed_s)
    assert np.abs(found - yaws).max() < 0.03
    assert np.linalg.eigvalsh(motion.covariance).min() > 0
