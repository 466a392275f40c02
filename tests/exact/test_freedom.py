"""Effective degrees of freedom under a ridge term."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from pyapple import fit_path
from r_reference.cases import drawn


def traces(fit, X, l1_ratio, factor):
    Z, result = (X - X.mean(axis=0)) / X.std(axis=0), []
    for lam, beta, mu in zip(fit.lambda_, fit.beta.T, fit.predict(X, type="response").T, strict=True):
        columns = np.column_stack([np.ones(len(X)), Z[:, beta != 0]])
        hessian = columns.T * (mu * (1 - mu)) @ columns / len(X)
        ridge = np.append(0, lam * (1 - l1_ratio) * factor[beta != 0] / factor.mean())
        result.append(np.trace(np.linalg.solve(hessian + np.diag(ridge), hessian)) - 1)
    return result


@pytest.mark.parametrize(
    ("n", "p", "l1_ratio", "store", "accuracy"),
    [
        (100, 80, 0, np.asarray, 1e-5),
        (40, 300, 0.05, np.asarray, 1e-5),
        (90, 30, 0.6, np.asarray, 1e-5),
        (200, 500, 0, np.asarray, 0.01),
        (500, 400, 0, sparse.csc_array, 0.05),
    ],
)
def test_it_is_the_trace_of_the_hat_matrix(n, p, l1_ratio, store, accuracy):
    X, y, *_ = drawn("binomial", n, p, 1)
    factor = np.append(0, np.linspace(0.5, 2, p - 1))
    fit = fit_path(store(X), y, l1_ratio=l1_ratio, penalty_factor=factor, n_lambda=25, lambda_min_ratio=1e-2)
    assert_allclose(fit.effective_df, traces(fit, X, l1_ratio, factor), rtol=accuracy, atol=accuracy)


@pytest.mark.parametrize("l1_ratio", [0, 0.001])
def test_ebic_does_not_take_the_last_point_of_a_ridge_on_noise(l1_ratio):
    random = np.random.RandomState(0)
    fit = fit_path(random.standard_normal((100, 80)), random.randint(2, size=100), l1_ratio=l1_ratio)
    assert fit.effective_df[fit.ebic_loc] < 3 and fit.df[-1] >= 79


def test_without_a_ridge_term_it_is_df(small):
    assert fit_path(*small).effective_df is None
