"""The sparse fit, against SciPy's."""

import numpy as np
import pytest
from scipy.optimize import nnls

from headwise.estimation.lasso import non_negative_lasso


@pytest.mark.parametrize("seed", range(5))
def test_it_agrees_with_another_solver(seed):
    random = np.random.default_rng(seed)
    design = random.normal(size=(40, 12)) + random.normal(size=(40, 1))
    measured = design @ random.uniform(-0.5, 1, 12)
    gram, costs = design.T @ design, random.uniform(0, 12, 12)
    # The costs amount to a shift of the measurements.
    theirs, _ = nnls(design, measured - design @ np.linalg.solve(gram, costs))
    ours = non_negative_lasso(gram, design.T @ measured, costs)
    assert ours == pytest.approx(theirs, abs=1e-3)
    assert 0 < np.count_nonzero(ours) < 12
