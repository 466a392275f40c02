"""A NaN never passes for convergence."""

import numpy as np
import pytest

import pyapple
from pyapple.exact.linear.hessian import cholesky
from pyapple.exact.objective import largest
from pyapple.model.likelihoods import NegativeBinomial, Poisson
from tests.draws import draw


@pytest.mark.parametrize("size", [3, 70])
def test_a_nan_anywhere_is_noticed(size):
    for place in (0, size // 2, size - 1):
        values, matrix = np.ones(size), np.eye(size)
        values[place] = matrix[place, 0] = matrix[0, place] = np.nan
        assert largest(values) == np.inf
        assert cholesky(matrix) is None


def test_a_point_with_nan_scores_is_missed(monkeypatch):
    X, y = draw("poisson", 60, 4, 0)
    residual = Poisson.residual
    monkeypatch.setattr(Poisson, "residual", lambda self, eta: residual(self, eta) * (np.ptp(eta) < 0.5 or np.nan))
    with pytest.warns(pyapple.ConvergenceWarning):
        fit = pyapple.fit_path(X, y, "poisson", "MCP", lam_list=[0.01], max_iter=20)
    assert not fit.kkt[0] <= 1e-6


def test_a_nan_in_the_condition_of_theta_is_a_miss(monkeypatch):
    monkeypatch.setattr(NegativeBinomial, "nuisance_violation", lambda self, eta: np.nan)
    with pytest.warns(pyapple.ConvergenceWarning):
        pyapple.fit_path(*draw("negative_binomial", 60, 4, 0), "negative_binomial", n_lambda=3)
