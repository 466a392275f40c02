"""What `kkt` cannot see: each extreme input gives the same model as an equivalent plain fit."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from pyapple import cv_path, fit_path
from r_reference.cases import drawn

GRID = {"n_lambda": 12, "lambda_min_ratio": 0.05}
problems = st.tuples(st.sampled_from(["binomial", "poisson"]), st.integers(80, 200), st.just(10), st.integers(0, 999))


@given(problems, st.sampled_from([1e6, 1e15, 1e100, 1e300, np.inf]), st.sampled_from(["LASSO", "MCP"]))
def test_a_huge_factor_leaves_the_path_of_the_other_columns(problem, huge, penalty):
    X, y, *_ = drawn(*problem)
    fit = fit_path(X, y, problem[0], penalty, penalty_factor=[1] * 5 + [huge] * 5, **GRID)
    plain = fit_path(X[:, :5], y, problem[0], penalty, **GRID)
    assert_allclose(fit.beta[:5], plain.beta, atol=1e-5)
    assert not fit.beta[5:].any()
    if huge == np.inf:
        assert_allclose(fit.lambda_, plain.lambda_)
        assert_allclose(fit.ebic, plain.ebic, atol=1e-3)


@given(problems, st.sampled_from([1e-9, 1e-15, 1e-200]))
def test_a_tiny_factor_is_no_penalty(problem, tiny):
    X, y, *_ = drawn(*problem)
    plain = fit_path(X, y, problem[0], penalty_factor=[0] + [1] * 9, **GRID)
    fit = fit_path(X, y, problem[0], penalty_factor=[tiny] + [1] * 9, lam_list=plain.lambda_)
    assert_allclose(fit.beta, plain.beta, atol=1e-5)


@given(problems, st.integers(0, 8))
def test_unstandardised_units_are_penalty_factors(problem, decades):
    X, y, *_ = drawn(*problem)
    Z, units = (X - X.mean(axis=0)) / X.std(axis=0), np.logspace(-decades, decades, 10)
    lams = np.array([0.3, 0.05, 1e-3, 0])
    fit = fit_path(Z * units, y, problem[0], standardize=False, lam_list=lams)
    plain = fit_path(Z, y, problem[0], penalty_factor=1 / units, lam_list=lams * np.mean(1 / units))
    assert_allclose(fit.beta * units[:, None], plain.beta, atol=1e-5)
    assert_allclose(plain.beta[:, -1], fit_path(Z, y, problem[0], lam_list=0).beta[:, 0], atol=1e-6)


def test_an_excluded_column_is_out_of_every_fold(small):
    X, y = small
    fit = cv_path(np.column_stack([y, X]), y, K=3, l1_ratio=0.5, penalty_factor=[np.inf] + [1] * 8, **GRID)
    assert_allclose(fit.cv, cv_path(X, y, K=3, l1_ratio=0.5, **GRID).cv, rtol=1e-5)


@pytest.mark.parametrize(
    ("factor", "message"),
    [
        ([np.inf] * 8, "infinite for every"),
        ([np.inf] + [0] * 7, "0 for every"),
        ([-np.inf] + [1] * 7, "column 0"),
        ([1, np.nan] * 4, "column 1"),
        ([1e-300, 1e300] * 4, "times smaller"),
    ],
)
def test_factors_that_mean_nothing_are_refused(small, factor, message):
    with pytest.raises(ValueError, match=message):
        fit_path(*small, penalty_factor=factor)
