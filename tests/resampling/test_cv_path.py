import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pyapple import cv_path, fit_path
from r_reference.cases import drawn

SHORT = {"n_lambda": 10, "lambda_min_ratio": 0.05}


def test_each_fold_is_a_fit_on_its_own_rows(small):
    X, y = small
    fit = cv_path(X, y, penalty="MCP", K=3, measure="absolute_error", **SHORT)
    errors = []
    for held_out in (fit.folds == fold for fold in range(3)):
        fold_fit = fit_path(X[~held_out], y[~held_out], penalty="MCP", lam_list=fit.lambda_)
        errors.append(2 * np.abs(y[held_out, None] - fold_fit.predict(X[held_out], type="response")).mean(axis=0))
    assert_allclose(fit.cv, np.mean(errors, axis=0), atol=1e-6)
    assert_allclose(fit.cv_se, np.std(errors, axis=0, ddof=1) / np.sqrt(3), atol=1e-6)
    assert_array_equal(fit.beta, fit_path(X, y, penalty="MCP", **SHORT).beta)


def test_folds_that_separate_early_are_still_scored_at_every_lambda():
    X, y, *_ = drawn("binomial", 40, 200, 1)
    fit = cv_path(X, y, penalty="MCP", K=5)
    assert fit.a0.size < 100 and np.isfinite(fit.cv).all() and np.isfinite(fit.cv_se).all()


def test_rare_classes_are_stratified():
    X, y = drawn("binomial", 66, 10, 1).X, np.arange(66) < 2
    for seed in range(5):
        assert np.unique(cv_path(X, y, seed=seed, **SHORT).folds[:2]).size == 2
    with pytest.raises(ValueError, match=r"65 rows.*1 row"):
        cv_path(X, np.arange(66) < 1)
    with pytest.raises(ValueError, match=r"Without fold 0.*one class"):
        cv_path(X, y, folds=np.arange(66) // 22)
    with pytest.raises(ValueError, match="both classes in every fold"):
        cv_path(X, y, measure="auc")


def test_users_folds_are_honoured(small):
    X, y = pd.DataFrame(small[0], index=np.arange(90) + 100), small[1]
    numbers = np.arange(90) % 3
    plain = cv_path(X, y, folds=numbers, **SHORT)
    for labels in (numbers + 1, np.array(["a", "b", "c"])[numbers], pd.Series(numbers, X.index)[::-1]):
        fit = cv_path(X, y, folds=labels, **SHORT)
        assert_array_equal(fit.cv, plain.cv)
        assert_array_equal(fit.folds, numbers)


def test_leave_one_out(small):
    fit = cv_path(*small, K=90, **SHORT)
    assert sorted(fit.folds) == list(range(90)) and fit.cv_1se_loc <= fit.cv_loc


def test_any_n_jobs_gives_the_same_result(small, capsys):
    one = cv_path(*small, progress=False)
    assert capsys.readouterr().err == ""
    two = cv_path(*small, n_jobs=2, progress=True)
    assert "10/10" in capsys.readouterr().err
    assert_array_equal(one.cv, two.cv)
    assert not np.array_equal(one.folds, cv_path(*small, seed=2, **SHORT).folds)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"measure": "r2"}, "'deviance'"),
        ({"family": "poisson", "measure": "auc"}, "needs classes"),
        ({"folds": np.zeros(90)}, "at least 2"),
        ({"folds": [1, 2]}, "folds has 2 values"),
        ({"nfolds": 5}, "spelled 'K'"),
        ({"sample_weight": -np.ones(90)}, "sample_weight.*row 0"),
        ({"offset": np.full(90, np.inf)}, "offset.*row 0"),
        ({"penalty_factor": np.ones(3)}, "penalty_factor has 3 values"),
        ({"penalty_factor": np.zeros(8)}, "0 for every column"),
        ({"l1_ratio": 2}, "at most 1"),
        ({"corrector": "lbfgs"}, "'hybrid'"),
    ],
)
def test_bad_options(small, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        cv_path(*small, **options)
