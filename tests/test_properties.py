"""What must hold of both solvers, with no oracle."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pyapple
from r_reference.cases import drawn

pytestmark = pytest.mark.parametrize("function", [pyapple.apple, pyapple.fit_path])
problems = st.tuples(
    st.sampled_from(["binomial", "poisson"]), st.integers(40, 90), st.integers(2, 60), st.integers(0, 999)
)
GRID = {"n_lambda": 15, "lambda_min_ratio": 0.15}


@given(problems, st.integers(-40, 40), st.sampled_from([-1, 1]))
def test_rescaling_a_column_rescales_its_coefficient(function, problem, power, sign):
    X, y, *_ = drawn(*problem)
    factors = np.append(sign * 2.0**power, np.ones(X.shape[1] - 1))
    fit, scaled = function(X, y, problem[0], **GRID), function(X * factors, y, problem[0], **GRID)
    assert_allclose(scaled.beta * factors[:, None], fit.beta, atol=1e-9)
    assert_allclose(scaled.ebic, fit.ebic)


@given(problems)
def test_memory_layout_does_not_matter(function, problem):
    X, y, *_ = drawn(*problem)
    by_rows, by_columns = (function(np.array(X, order=order), y, problem[0], **GRID) for order in "CF")
    assert_allclose(by_rows.beta, by_columns.beta, atol=1e-9)


@given(problems)
def test_the_fields_agree_with_each_other(function, problem):
    X, y, *_ = drawn(*problem)
    fit = function(X, y, problem[0], **GRID)
    eta = fit.a0 + X @ fit.beta
    loss = (np.logaddexp(0, eta) if problem[0] == "binomial" else np.exp(eta)) - y[:, None] * eta
    assert_allclose(fit.predict(X), eta, atol=1e-12)
    assert_allclose(fit.loss, loss.sum(axis=0), atol=1e-9)
    assert fit.df.tolist() == np.count_nonzero(fit.beta, axis=0).tolist()
    assert fit.ebic_loc == np.argmin(fit.ebic) and (np.diff(fit.lambda_) < 0).all()
