"""Least squares on a y in large or small units."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pyapple
from pyapple import cv_path, fit_path
from tests.draws import draw

UNITS = [1e-12, 1e-6, 1e5, 1e13]


def trait():
    random = np.random.default_rng(0)
    X = random.normal(size=(100, 3))
    return X, X[:, 0] + 0.3 * random.normal(size=100)


@pytest.mark.parametrize("unit", UNITS)
def test_the_ridge_grid_does_not_depend_on_the_units_of_y(unit):
    X, y = trait()
    plain, fit = (cv_path(X, scale * y, "gaussian", l1_ratio=0, K=4, n_lambda=30) for scale in (1, unit))
    assert_allclose(fit.lambda_, plain.lambda_)
    assert_allclose(fit.beta / unit, plain.beta, atol=1e-5)
    assert fit.cv_loc == plain.cv_loc and 1 - fit.deviance[fit.cv_loc] / fit.null_deviance > 0.88


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize(("penalty", "l1_ratio"), [("LASSO", 0), ("LASSO", 0.5), ("MCP", 0.5)])
def test_a_standardised_response_has_no_units(unit, penalty, l1_ratio):
    X, y = trait()
    options = {"l1_ratio": l1_ratio, "standardize_response": True, "K": 3, "n_lambda": 20}
    plain, fit = (cv_path(X, scale * y, "gaussian", penalty, **options) for scale in (1, unit))
    assert_allclose(fit.beta / unit, plain.beta, atol=1e-5)
    assert_allclose(fit.cv / unit**2, plain.cv, rtol=1e-4)


def test_each_of_several_responses_is_standardised_apart():
    (X, Y), units = draw("mgaussian", 60, 20, 0), np.array([1e-8, 1, 1e8])
    plain, fit = (fit_path(X, y, "mgaussian", l1_ratio=0.5, standardize_response=True) for y in (Y, Y * units))
    assert_allclose(fit.beta / units[:, None], plain.beta, atol=1e-5)
    assert_allclose(fit.a0 / units[:, None], plain.a0, atol=1e-5)


@pytest.mark.parametrize("unit", [1e-6, 1e5])
def test_an_elastic_net_warns_where_the_units_matter(unit):
    X, y = trait()
    with pytest.warns(pyapple.PyAppleWarning, match="standardize_response=True"):
        fit_path(X, unit * y, "gaussian", l1_ratio=0.5)
