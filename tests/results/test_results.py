import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import comb, expit

import pyapple
from pyapple import cv_path, fit_path
from r_reference.cases import drawn


def test_a_fit_is_immutable_and_holds_no_x(solve):
    X, y, *_ = drawn("binomial", 300, 400, 1)
    fit = solve(X, y, lambda_min_ratio=0.4)
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.ebic_loc = 0
    for array in (fit.a0, fit.beta, pickle.loads(pickle.dumps(fit)).lambda_):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 1
    assert len(pickle.dumps(fit)) < X.nbytes / 20


def test_a_fit_prints_as_a_short_table(solve, small):
    fit = solve(*small)
    assert len(repr(fit).splitlines()) < 15 and "ebic" in repr(fit) and fit.stop_reason in repr(fit)
    assert "<table>" in fit._repr_html_() and len(fit.to_frame()) == fit.a0.size


def test_which_and_type(small):
    X, y = pd.DataFrame(small[0], columns=list("abcdefgh")), small[1]
    fit = cv_path(X, y, K=3)
    links = pyapple.predict(fit, X)
    assert_allclose(fit.predict(X, ["ebic", "cv", "1se", -1]), links[:, [fit.ebic_loc, fit.cv_loc, fit.cv_1se_loc, 99]])
    assert_allclose(fit.predict(X, "cv", "response"), expit(fit.cv_a0 + X @ fit.cv_beta))
    assert_array_equal(fit.coef("ebic"), fit.ebic_beta)
    assert fit.coef([1, 2]).index.tolist() == list("abcdefgh") and fit.selected().index[0] == "a"
    with pytest.raises(ValueError, match="needs cv_path"):
        fit_path(X, y).predict(X, "cv")
    with pytest.raises(TypeError, match="use lam="):
        fit.predict(X, 0.05)
    with pytest.raises(ValueError, match="poisson"):
        fit_path(X, y, "poisson").predict(X, type="class")


def test_between_grid_points(small):
    X, y = small
    fit = fit_path(X, y)
    lam = 0.25 * fit.lambda_[20] + 0.75 * fit.lambda_[21]
    assert_allclose(fit.coef(lam=lam), 0.25 * fit.beta[:, 20] + 0.75 * fit.beta[:, 21])
    assert_allclose(fit.predict(X, lam=lam), fit_path(X, y, lam_list=lam).predict(X, 0), atol=0.01)
    assert_array_equal(fit.coef(lam=fit.lambda_), fit.beta)
    assert not fit.coef(lam=100).any()


def test_an_offset_is_needed_at_predict(small):
    (X, y), offset = small, np.linspace(-1, 1, 90)
    fit = fit_path(X, y, offset=offset)
    assert_allclose(fit.predict(X, 30, offset=offset), fit.a0[30] + X @ fit.beta[:, 30] + offset)
    with pytest.raises(ValueError, match="give offset="):
        fit.predict(X)


@pytest.mark.parametrize("weight", [0, 0.5, 1])
def test_ebic_with_any_weight(small, weight):
    fit = fit_path(*small)
    expected = fit.deviance + fit.df * np.log(90) + 2 * weight * np.log(comb(8, fit.df))
    assert_allclose(fit.with_ebic(weight).ebic, expected)
    assert fit.with_ebic(weight).ebic_loc == np.argmin(expected)


def test_weights_that_are_shares_do_not_shrink_ebics_sample(small):
    (X, y), shares = small, np.full(90, 1 / 90)
    fit, plain = fit_path(X, y, sample_weight=shares), fit_path(X, y)
    assert_allclose(fit.ebic, plain.ebic)
    assert_allclose(fit.with_ebic(X=X, y=y, sample_weight=shares).ebic, plain.with_ebic(X=X, y=y).ebic)


@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_refits_agree_with_statsmodels(family):
    X, y, *_ = drawn(family, 200, 10, 2, unscaled=True)
    known = {"sample_weight": 1 + np.arange(200) % 2, "offset": np.linspace(-0.5, 0.5, 200)}
    fit = fit_path(X, y, family, n_lambda=20, **known)
    their_family = sm.families.Binomial() if family == "binomial" else sm.families.Poisson()
    ebic = fit.with_ebic(0, X=X, y=y, **known).ebic
    for point in (0, 3, 19):
        design = np.column_stack([np.ones(200), X[:, fit.beta[:, point] != 0]])
        glm = sm.GLM(y, design, their_family, known["offset"], freq_weights=known["sample_weight"]).fit(tol=1e-12)
        gain = fit.deviance[point] - glm.deviance
        assert ebic[point] == pytest.approx(fit.with_ebic(0).ebic[point] - gain)
        refit = fit.refit(X, y, point, **known)
        assert_allclose(
            refit.table[["estimate", "std_error", "p_value"]].T, [glm.params, glm.bse, glm.pvalues], rtol=1e-4
        )
    assert "ignore the selection" in repr(refit) and "ignore the selection" in refit._repr_html_()


def test_a_refit_of_separated_classes(small):
    X = small[0]
    fit = fit_path(X, X[:, 2] > 0)
    with pytest.raises(ValueError, match=r"separated.*'x2'"):
        fit.refit(X, X[:, 2] > 0)
    assert fit.with_ebic(0, X=X, y=X[:, 2] > 0).ebic[1] == pytest.approx(np.log(90), abs=1e-6)
    counts, marker = np.arange(90) % 5 * (np.arange(90) > 30), np.arange(90)[:, None] <= 30
    with pytest.raises(ValueError, match="zero counts"):
        fit_path(marker, counts, "poisson").refit(marker, counts, 5)
