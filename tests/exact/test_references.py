"""`fit_path` against statsmodels, and its own invariances."""

import numpy as np
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose

from pyapple import fit_path
from r_reference.cases import FAMILIES, drawn

each_family = pytest.mark.parametrize("family", FAMILIES)


@each_family
@pytest.mark.parametrize(("penalty", "lam"), [("LASSO", 1e-8), ("LASSO", 0), ("MCP", 1e-5), ("SCAD", 1e-5)])
def test_the_end_of_the_path_is_the_glm(family, penalty, lam):
    X, y, *_ = drawn(family, 300, 6, 4, unscaled=True)
    weights, offset = np.random.RandomState(0).uniform(0.5, 2, (2, 300))
    their_family = sm.families.Binomial() if family == "binomial" else sm.families.Poisson()
    glm = sm.GLM(y, sm.add_constant(X), their_family, offset, freq_weights=weights).fit(tol=1e-12)
    fit = fit_path(X, y, family, penalty, lam_list=lam, sample_weight=weights, offset=offset)
    assert np.abs((fit.beta[:, 0] - glm.params[1:]) * fit.feature_sd).max() < 1e-5
    assert_allclose(fit.predict(X, 0, "response", offset=offset), glm.fittedvalues, rtol=1e-5)
    assert_allclose(fit.deviance[0], glm.deviance)


@each_family
@pytest.mark.parametrize("penalty", ["LASSO", "MCP"])
def test_a_weight_is_a_repeated_row(family, penalty):
    X, y, *_ = drawn(family, 120, 15, 5)
    weights = np.arange(120) % 3
    weighted = fit_path(X, y, family, penalty, sample_weight=weights, tol=1e-8)
    repeated = fit_path(X.repeat(weights, axis=0), y.repeat(weights), family, penalty, tol=1e-8)
    assert_allclose(weighted.beta, repeated.beta, atol=1e-6)
    assert_allclose(weighted.ebic, repeated.ebic)


@each_family
@pytest.mark.parametrize(
    "options",
    [
        {"penalty": "MCP", "gamma": 1e12},
        {"penalty": "SCAD", "gamma": 1e12},
        {"corrector": "hybrid"},
        {"corrector": "hybrid", "cha_poi": 0.2},
        {"corrector": "descent"},
        {"predictor": "linear"},
        {"predictor": "none"},
    ],
)
def test_other_ways_to_the_lasso_path(family, options):
    X, y, *_ = drawn(family, 80, 120, 6, rho=0.5)
    grid = {"n_lambda": 40, "lambda_min_ratio": 0.05, "tol": 1e-9}
    assert_allclose(fit_path(X, y, family, **grid, **options).beta, fit_path(X, y, family, **grid).beta, atol=1e-6)


@each_family
def test_the_order_of_rows_and_columns_does_not_matter(family):
    X, y, *_ = drawn(family, 80, 120, 7, rho=0.5)
    rows, columns = np.random.RandomState(0).permutation(80), np.random.RandomState(0).permutation(120)
    shuffled = fit_path(X[rows][:, columns], y[rows], family, tol=1e-9)
    assert_allclose(shuffled.beta, fit_path(X, y, family, tol=1e-9).beta[columns], atol=1e-6)
