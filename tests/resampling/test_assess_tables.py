"""`assess` on tables with missing values and categories, and in the families that have several responses."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

from pyapple import WeightScaleWarning, assess, cv_path, fit_path, tune
from r_reference.problems import draw

GRID = {"n_lambda": 10, "lambda_min_ratio": 0.05}


@pytest.mark.parametrize("container", [pd.DataFrame, sparse.csc_array])
@pytest.mark.filterwarnings("ignore::pyapple.ShiftWarning")  # the folds are shifted on purpose
def test_missing_values_are_filled_from_each_outer_training_set(container):
    X, y, family, _ = draw("gaussian/narrow")
    outer = np.arange(y.size) % 2
    X[outer == 1, 0] += 5  # so that the test rows would move the mean
    X[:40, 0] = np.nan
    report = assess(container(X), y, family, rule="ebic", outer=outer, missing="mean", unpenalized=0, **GRID)
    for fold in (0, 1):
        fit = fit_path(X[outer != fold], y[outer != fold], family, missing="mean", unpenalized=0, **GRID)
        assert_allclose(report.link[0, outer == fold], fit.predict(X[outer == fold], "ebic"), atol=1e-5)


@pytest.mark.parametrize("relax", [False, True])
def test_the_rule_tune_scores_what_tune_would_give(relax):
    X, y, _, _ = draw("gaussian/narrow")
    rows = np.arange(y.size)
    X = pd.DataFrame(X).add_prefix("g").assign(stage=np.array(["I", "II", "III", None, "I"])[rows % 5])
    inner, is_tested, options = rows // 2 % 3, rows % 2 == 1, GRID | {"relax": relax}
    report = assess(X, y, rule="tune", outer=rows % 2, folds=inner, **options)
    fit = tune(X[~is_tested], y[~is_tested], folds=inner[~is_tested], **options)
    assert_allclose(report.predictions[is_tested], fit.predict(X[is_tested]), atol=1e-5)
    assert report.by_fold.loc[1].get("relax") == fit.cv_relax


def test_several_responses_are_scored_by_their_summed_error():
    X, y, family, _ = draw("mgaussian/plain")
    folds = np.arange(len(y)) % 3
    fit = cv_path(X, y, family, folds=folds, keep=True, **GRID)
    assert_allclose(fit.cv, ((fit.cv_link - y[..., None]) ** 2).sum(axis=1).mean(axis=0))
    report = assess(X, y, family, outer=folds, K=3, **GRID)
    assert_allclose(report.scores.loc["mse", "estimate"], ((report.predictions - y) ** 2).sum(axis=1).mean())


def test_ebic_is_told_of_weights_that_are_not_counts():
    X, y, family, _ = draw("gaussian/narrow")
    with pytest.warns(WeightScaleWarning):
        assess(X, y, family, rule="ebic", sample_weight=np.linspace(5, 9, y.size), **GRID)


def test_features_that_every_fold_keeps_are_named_by_their_effects():
    X = np.random.default_rng(0).normal(size=(60, 8))
    report = assess(
        X * np.arange(1, 9) ** 2, 3 * X[:, 7] - 2 * X[:, 4], "gaussian", l1_ratio=0, outer=2, K=3, lam_list=[0.1]
    )
    assert "Most chosen: x7 (100%), x4 (100%)" in str(report)
