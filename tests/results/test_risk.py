"""Cox's risk, relative to the average training row."""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pyapple
from pyapple.exceptions import OutOfRangeWarning
from tests.draws import draw

X, Y = draw("cox", 80, 4, 0)


def test_the_risk_is_relative_to_the_weighted_average_row_and_offset():
    weights, offset = np.arange(80) % 3, 5 + X[::-1, 0]
    fit = pyapple.fit_path(X, Y, "cox", n_lambda=5, sample_weight=weights, offset=offset)
    for where in ({}, {"which": 3}, {"lam": fit.lambda_[:2].mean()}):
        link = fit.predict(X, offset=offset, **where)
        assert_allclose(fit.predict(X, type="risk", offset=offset, **where), np.exp(link - weights @ link / 79))


@pytest.mark.parametrize(("sign", "words"), [(1, "overflows to inf"), (-1, "underflows to 0")])
def test_a_calendar_year_leaves_the_risk_alone(sign, words):
    plain = pyapple.fit_path(X, Y, "cox", lam_list=[0.01])
    shifted = X + sign * 2020 * np.sign(plain.beta[:, 0])
    fit = pyapple.fit_path(shifted, Y, "cox", lam_list=[0.01])
    assert_allclose(fit.predict(shifted, 0, "risk"), plain.predict(X, 0, "risk"), rtol=1e-6)
    with pytest.warns(OutOfRangeWarning, match=f"{words}.*type='risk'"):
        fit.predict(shifted, 0, "response")


def test_fits_without_a_risk_say_why():
    earlier = dataclasses.replace(pyapple.fit_path(X, Y, "cox", n_lambda=3), feature_mean=None)
    with pytest.raises(ValueError, match="fits from earlier releases"):
        earlier.predict(X, type="risk")
    with pytest.raises(ValueError, match="no meaning for the gaussian family"):
        pyapple.fit_path(X, X[:, 0], "gaussian", n_lambda=3).predict(X, type="risk")
