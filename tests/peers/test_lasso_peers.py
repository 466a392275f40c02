"""Paths and cross-validation against glmnet and glmstar."""

import warnings

import numpy as np
from numpy.testing import assert_allclose

from pyapple import PyAppleWarning, cv_path, fit_path
from r_reference import glmnet, glmstar, glum
from tests.live import skip_cox_deviance_of_glmnet_5
from tests.peers.comparing import (
    AGREEMENT,
    TIGHT,
    each_case,
    meets_conditions,
    require_sound_points,
    worst_difference_on_their_grid,
)


@each_case(glmnet.PATHS, live=True)
def test_coefficients_agree_with_glmnet(asked):
    assert worst_difference_on_their_grid(asked) < AGREEMENT


@each_case(glmnet.MORE_PATHS, live=False)
def test_joined_classes_several_responses_and_amounts_agree_with_glmnet(asked):
    assert worst_difference_on_their_grid(asked) < AGREEMENT


@each_case(glum.PATHS, live=False)
def test_amounts_agree_with_glum(asked):
    assert worst_difference_on_their_grid(asked) < AGREEMENT


@each_case(glmstar.PATHS, live=False)
def test_coefficients_agree_with_glmstar(asked):
    assert worst_difference_on_their_grid(asked) < AGREEMENT


@each_case(glmnet.PATHS, live=False)
def test_the_grid_is_glmnets(asked):
    (X, y, family, options), theirs = asked.problem, asked.answer["lambda"]
    ours = fit_path(X, y, family, **glmnet.GRID, **options).lambda_
    # For the negative binomial, glmnet fits the unpenalized features only roughly before it takes λmax.
    assert_allclose(ours, theirs, rtol=1e-4 if family == "negative_binomial" else 1e-6)


def check_curves(asked, folds):
    (X, y, family, options), answer = asked.problem, asked.answer
    is_sound = np.ones(answer["lambda"].size, dtype=bool)
    for fold in np.unique(folds):
        if (table := answer.get(f"fold-{fold}")) is not None:
            path = {"a0": table[0], "beta": table[1:], "lambda": answer["lambda"]}
            is_sound &= meets_conditions(asked.problem.on_rows(folds != fold), path)
    require_sound_points(is_sound, may_be_few=asked.is_live)

    # On a fresh draw, classes can be tied in a fold's null model, and then rounding decides its errors.
    measures = (answer.keys() & glmnet.MEASURES[family]) - ({"class"} if asked.is_live else set())
    assert measures
    for measure in sorted(measures):
        fit = cv_path(X, y, family, folds=folds, measure=measure, lam_list=answer["lambda"], **options, **TIGHT)
        *curves, is_minimum, is_one_se = answer[measure]
        # The squared error of a count can be in the thousands, so differences are relative above 1.
        differences = np.abs(np.subtract([fit.cv, fit.cv_se], curves)) / np.maximum(np.abs(curves), 1)
        assert differences[:, is_sound].max() < AGREEMENT, measure
        if not asked.is_live:
            assert (fit.cv_loc, fit.cv_1se_loc) == (is_minimum.argmax(), is_one_se.argmax()), measure


@each_case(glmnet.CURVES, live=True)
def test_cross_validation_agrees_with_glmnet(asked):
    if asked.is_live:  # On a fresh draw, the best AUC can lie next to the null model, and the warning is then right.
        warnings.filterwarnings("ignore", ".*by the AUC gives every training row", PyAppleWarning)
        if asked.problem.family == "cox":
            skip_cox_deviance_of_glmnet_5()
    check_curves(asked, asked.problem.folds)


@each_case(glmnet.LEAVE_ONE_OUT, live=False)
def test_leaving_one_out_agrees_with_glmnet(asked):
    check_curves(asked, np.arange(len(asked.problem.y)))
