"""Learning a resting value from a stream of samples."""

import numpy as np
import pytest

from headwise.head.expression.rest import Rest
from headwise.head.expression.settings import RestSettings
from headwise.head.expression.view import FRONT


def direction_at(yaw):
    return np.sin(yaw), 0.0, -np.cos(yaw)


def test_it_finds_a_bias_that_changes_with_the_view_under_frequent_expressions():
    random, rest = np.random.default_rng(0), Rest(1, RestSettings(tolerance=0.01, stiffness=0.05))
    for k in range(1500):  # more than it holds
        direction = direction_at(0.6 * np.sin(k / 7))
        value = 2 + 0.5 * direction[0] + random.normal(0, 0.01) + (random.random() < 0.3)
        rest.add(direction, np.array([value]), 0.1)
    for yaw in (-0.5, 0, 0.5):
        assert rest.at(direction_at(yaw))[0] == pytest.approx(2 + 0.5 * np.sin(yaw), abs=0.04)


def test_a_shown_rest_outlasts_a_long_expression_but_not_a_lasting_change():
    rest = Rest(1, RestSettings(tolerance=0.01))
    rest.restart(FRONT, np.zeros(1))
    values = []
    for _ in range(900):
        rest.add(FRONT, np.ones(1), 0.1)
        values.append(rest.at(FRONT)[0])
    assert values[150] < 0.05
    assert values[-1] > 0.95
