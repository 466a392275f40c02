"""The relaxed LASSO: refits against plain unpenalized fits, and the points that have none."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import pyapple
from pyapple import assess, cv_path, fit_path
from pyapple.exact.summary import relaxed
from r_reference.problems import draw
from tests import draws

GRID = {"n_lambda": 8, "lambda_min_ratio": 0.1}
CASES = [
    "gaussian/weights+offset+bounds",
    "gaussian/no-intercept",
    "gaussian/groups+MCP",
    "binomial/narrow+trials",
    "poisson/ridge-mix+unpenalized",
    "negative_binomial/narrow+estimated",
    "multinomial/narrow",
    "mgaussian/unit-free",
    "gamma/plain",
    "tweedie/power",
    "cox/start+strata+efron+weights",
]
PENALIZING = {"l1_ratio", "penalty_factor", "penalty", "gamma", "feature_groups"}


@pytest.mark.parametrize("case", CASES)
def test_a_refit_is_the_unpenalized_fit_of_its_features(case):
    X, y, family, options = draw(case)
    fit = fit_path(X, y, family, relax=True, **GRID, **options)
    assert fit.has_refit.all()
    offset = {"offset": options["offset"]} if "offset" in options else {}
    for point in (2, 7):
        is_out = ~fit.beta[..., point].reshape(X.shape[1], -1).any(axis=1)
        plain = {name: value for name, value in options.items() if name not in PENALIZING}
        free = fit_path(X, y, family, lam_list=[0], penalty_factor=np.where(is_out, np.inf, 1), tol=1e-9, **plain)
        refit, penalized = (fit.predict(X, point, "response", relax=blend, **offset) for blend in (0, 1))
        assert_allclose(refit, free.predict(X, 0, "response", **offset), rtol=1e-5, atol=1e-6)
        assert np.abs(refit - penalized).max() > 1e-3


def test_a_refit_that_separates_the_classes_is_recorded_as_none():
    from scipy.optimize import linprog

    data = pyapple.datasets.simulate("binomial", 40, 200, beta=[1, -1, 0.5], seed=4)
    fit = fit_path(data.X, data.y, relax=True, n_lambda=25)
    for point in range(fit.lambda_.size):
        signed = np.column_stack([np.ones(40), data.X[:, fit.beta[:, point] != 0]]) * (2.0 * data.y - 1)[:, None]
        can_separate = linprog(np.zeros(signed.shape[1]), -signed, -np.ones(40), bounds=(None, None)).success
        assert fit.has_refit[point] != can_separate
    assert 2 < fit.has_refit.sum() < fit.lambda_.size - 2
    assert_array_equal(fit.relaxed_beta.toarray()[:, ~fit.has_refit], fit.beta[:, ~fit.has_refit])
    assert "No refit exists" in repr(fit)


@pytest.mark.parametrize("family", ["binomial", "poisson", "multinomial", "cox"])
@pytest.mark.parametrize("rare", ["a", "z"], ids=["reference", "other"])
def test_a_level_that_separates_its_rows_is_held_and_the_rest_refitted(family, rare):
    X, y = draws.draw(family, 120, 3, 0)
    row = np.flatnonzero((y[:, 1] == 0) & (y[:, 0] > 0.5) if family == "cox" else y == 0)[0]
    table = pd.DataFrame(X).add_prefix("g").assign(site=np.where(np.arange(120) % 2, "b", "c"))
    table.loc[row, "site"] = rare
    with pytest.warns(pyapple.RunawayWarning, match=r"In some refits, the estimate runs off for 'site\["):
        fit = fit_path(table, y, family, categorical="site", relax=True, lam_list=[0.01, 0.001])
    others = np.arange(120) != row
    plain = fit_path(table[others], y[others], family, categorical="site", lam_list=[0], tol=1e-10)
    ours, theirs = fit.relaxed_beta[:, [1]].toarray().reshape(-1, fit.width)[:3], plain.beta[:3, ..., 0].reshape(3, -1)
    is_multinomial = fit.width > 1
    assert fit.has_refit.all()
    assert_allclose(ours - ours[:, :1] * is_multinomial, theirs - theirs[:, :1] * is_multinomial, atol=1e-5)


def test_asking_for_a_refit_that_does_not_exist_gets_a_warning():
    data = pyapple.datasets.simulate("binomial", 40, 200, beta=[1, -1, 0.5], seed=4)
    fit = fit_path(data.X, data.y, relax=True, n_lambda=25)
    assert fit.has_refit[1] and not fit.has_refit[-1]
    fit.coef(1, relax=0), fit.coef(-1, relax=1)
    for ask in (fit.coef, fit.selected, lambda *point, **blend: fit.predict(data.X, *point, **blend)):
        with pytest.warns(pyapple.PyAppleWarning, match="No refit exists at λ"):
            ask(-1, relax=0.5)


def test_copies_of_a_column_do_not_spoil_the_refit():
    X, y, _, _ = draw("gaussian/narrow")
    twice, options = np.column_stack([X, X[:, 0]]), {"l1_ratio": 0.5, "standardize_response": True}
    fit = fit_path(twice, y, "gaussian", relax=True, **GRID, **options)
    used = np.column_stack([np.ones(y.size), twice[:, fit.beta[:, -1] != 0]])
    assert_allclose(fit.predict(twice, -1, relax=0), used @ np.linalg.lstsq(used, y, rcond=None)[0], atol=1e-7)


def test_each_distinct_support_is_refitted_once(monkeypatch):
    X, y, _, _ = draw("gaussian/narrow")
    calls, maximise = [], relaxed._Refitter._maximise
    monkeypatch.setattr(relaxed._Refitter, "_maximise", lambda *given: calls.append(1) or maximise(*given))
    fit = fit_path(X, y, "gaussian", relax=True)
    assert len(calls) == np.unique(fit.beta != 0, axis=1).shape[1] < 10


@pytest.mark.parametrize("case", ["binomial/wide", "cox/plain", "multinomial/narrow", "negative_binomial/estimated"])
def test_the_curves_do_not_depend_on_storage_or_patience(case):
    X, y, family, options = draw(case)
    options |= {"relax": True, "K": 4, "n_lambda": 25, "lambda_min_ratio": 0.05}
    whole = cv_path(X, y, family, **options)
    assert_allclose(cv_path(sparse.csc_array(X), y, family, **options).cv_by_relax, whole.cv_by_relax, rtol=1e-5)
    short = cv_path(X, y, family, patience=4, **options)
    assert_allclose(short.cv_by_relax, whole.cv_by_relax[:, : short.lambda_.size], rtol=1e-5)
    assert_allclose(whole.cv_by_relax[-1], cv_path(X, y, family, **options | {"relax": False}).cv, rtol=1e-5)


def test_with_few_strong_effects_it_selects_fewer_and_predicts_better(tmp_path):
    data = pyapple.datasets.simulate("gaussian", 100, 200, beta=[3, -3, 3], seed=2)
    plain, fit = (cv_path(data.X, data.y, "gaussian", relax=relax) for relax in (False, True))
    assert fit.cv_relax < 1 and fit.df[fit.cv_loc] < plain.df[plain.cv_loc]
    assert np.linalg.norm(fit.cv_beta - data.beta) < np.linalg.norm(plain.cv_beta - data.beta)
    fit.save(tmp_path / "fit.rds")
    assert_array_equal(pyapple.load(tmp_path / "fit.rds").predict(data.X, "cv"), fit.predict(data.X, "cv"))
    errors = [assess(data.X, data.y, "gaussian", K=3, n_lambda=30, relax=relax).scores for relax in (False, True)]
    assert errors[1].loc["mse", "estimate"] < errors[0].loc["mse", "estimate"]


def test_survival_curves_of_a_refit_are_those_of_the_plain_fit():
    X, y, family, options = draw("cox/narrow")
    fit = fit_path(X, y, family, relax=True, **GRID, **options)
    free = fit_path(X, y, family, lam_list=[0], penalty_factor=np.where(fit.beta[:, 3], 1, np.inf), **options)
    assert_allclose(fit.survival(X[:5], [2, 9], 3, relax=0), free.survival(X[:5], [2, 9], 0), atol=1e-5)


def test_patience_waits_for_the_penalized_curve_too():
    data = pyapple.datasets.simulate("gaussian", 100, 200, beta=[3, -3, 3], seed=2)
    plain, fit = (cv_path(data.X, data.y, "gaussian", relax=relax, patience=5) for relax in (False, True))
    assert fit.cv_loc + 5 < plain.cv_loc < plain.lambda_.size <= fit.lambda_.size < 100


def test_an_empty_model_is_not_chosen_for_the_refits_of_its_folds():
    data = pyapple.datasets.simulate("gaussian", 60, 30, beta=[2], seed=0)
    fit = cv_path(data.X, data.y, "gaussian", relax=True, n_lambda=2, lambda_min_ratio=0.01)
    assert fit.df[0] == 0 and fit.cv_by_relax[0, 0] < fit.cv_by_relax[-1, 0]
    assert fit.cv_loc == fit.cv_1se_loc == 1
