"""Least squares on a y in large or small units."""

import dataclasses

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
