"""Each technique for large models gives the answer of the plain solver, and meets the conditions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from pyapple import fit_path
from pyapple.design import dense_block
from pyapple.exact.api import request_for
from pyapple.exact.linear import updating
from pyapple.exact.problem import Problem
from pyapple.support.products import blends, dots
from tests import oracle
from tests.draws import FAMILIES, draw, draw_options

pytestmark = pytest.mark.filterwarnings("ignore::pyapple.OverdispersionWarning")
GRID = {"n_lambda": 15, "lambda_min_ratio": 0.05}


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("seed", "p", "tol"), [(0, 8, 1e-6), (1, 400, 1e-6), (2, 40, 1e-10), (5, 40, 1e-6)])
def test_float32_steps_reach_the_float64_answer(family, seed, p, tol, monkeypatch):
    X, y = draw(family, 70, p, seed)
    X[:, -1] = 3 * X[:, 0] + 1
    y, options = draw_options(family, X, y, seed)
    options |= {"standardize": True, "intercept": True}
    plain = fit_path(X, y, family, tol=1e-10, **GRID, **options)
    monkeypatch.setattr(dense_block, "FLOAT32_FROM", 0)
    monkeypatch.setattr(updating, "_LARGE", 4)
    fit = fit_path(np.asfortranarray(X) if seed % 2 else X, y, family, tol=tol, **GRID, **options)
    assert_allclose(oracle.kkt(fit, X, y, **options), fit.kkt, atol=1e-11 if fit.width != 4 else tol)
    assert fit.kkt.max() <= tol
    assert_allclose(fit.deviance, plain.deviance, rtol=1e-5)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("l1_ratio", [0, 0.01])
def test_more_active_features_than_rows(family, l1_ratio):
    X, y = draw(family, 30, 400, 0)
    options = {"l1_ratio": l1_ratio, "penalty_factor": np.append(0, np.ones(399))}
    fit = fit_path(X, y, family, n_lambda=30, **options)
    assert fit.df[-1] > 150 and oracle.kkt(fit, X, y, **options).max() <= 1e-6
    assert fit.n_iter.mean() < 6


def n_rows_seen(X, y):
    data, request = request_for(fit_path, X, y, "gaussian", "LASSO", None)
    return Problem.of(request.model, data.X.values, data.response).design.rows.size


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("penalty", ["LASSO", "MCP"])
def test_stand_in_rows_give_the_least_squares_path(seed, penalty):
    X, y = draw("gaussian", 700, 10, seed)
    X[:, 5] = 14.62 * (seed % 2)
    y, options = draw_options("gaussian", X, y, seed)
    options["intercept"] = options.get("intercept", True) or seed % 2 == 1
    assert n_rows_seen(X, y) == 12
    fit, plain = (fit_path(matrix, y, "gaussian", penalty, **options) for matrix in (X, sparse.csc_array(X)))
    assert oracle.kkt(fit, X, y, **options).max() <= 1e-6
    assert_allclose(fit.beta, plain.beta, atol=1e-6)
    assert_allclose(fit.ebic, plain.ebic, atol=1e-3)


def test_collinear_rows_have_no_stand_ins():
    X, y = draw("gaussian", 700, 10, 0)
    assert n_rows_seen(X[:, [0, 1, 0]], y) == 700


@pytest.mark.parametrize("count", [1, 3, 10, 30])
def test_products_in_strips(count):
    rng = np.random.default_rng(0)
    rows, long, short = rng.normal(size=(403, 1000)), rng.normal(size=(count, 1000)), rng.normal(size=(count, 403))
    assert_allclose(dots(long, rows), long @ rows.T, atol=1e-10)
    assert_allclose(blends(short, rows), short @ rows, atol=1e-10)
