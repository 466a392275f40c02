"""Cross-validation of rescaled paths, which can jump, or end for want of a solution."""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pyapple import ShortPathWarning, cv_path, fit_path
from pyapple.datasets import load_leukemia
from pyapple.exact.path import Tracer
from pyapple.resampling.choice import chosen_points, count_stable


def test_an_unstable_point_must_win_by_a_standard_error():
    curve, se = np.array([1.0, 0.62, 0.6, 0.7, 0.55]), np.ones(5)
    assert chosen_points(curve, 0.1 * se, 3) == (2, 1)
    assert chosen_points(curve, 0.01 * se, 3) == (4, 4)
    assert chosen_points(curve, 0.1 * se, 5) == (4, 1)


@pytest.mark.parametrize(
    ("left", "n_stable"), [([1, 0.9, 0.8, 0.7], 4), ([1, 0.9, 0.5, 0.45], 2), ([0.12, 0.11, 0.101, 0.09], 3)]
)
def test_a_path_is_unstable_from_a_jump_or_near_separation(small, left, n_stable):
    fit = fit_path(*small, penalty="MCP", rescale=True, n_lambda=4, lambda_min_ratio=0.8)
    fit = dataclasses.replace(fit, deviance=fit.null_deviance * np.array(left))
    assert count_stable(fit) == n_stable and count_stable(dataclasses.replace(fit, rescale=False)) == 4


def test_a_nearly_separating_model_is_passed_over_on_leukemia():
    study = load_leukemia()
    fit = cv_path(study.train.X, study.train.y, penalty="MCP", rescale=True, K=3, n_lambda=25, seed=2)
    assert fit.cv_1se_loc <= fit.cv_loc < count_stable(fit) <= fit.cv.argmin()
    assert fit.cv[fit.cv_loc] <= fit.cv.min() + fit.cv_se[fit.cv.argmin()]


def test_folds_that_end_early_are_scored_by_their_last_model_with_one_warning(small, monkeypatch):
    options = {"penalty": "MCP", "rescale": True, "K": 3, "n_lambda": 8, "lambda_min_ratio": 0.2}
    whole, begin, tracers = cv_path(*small, **options), Tracer.begin, []

    def ends_after_two_points_in_the_first_fold(tracer, grid, solved=()):
        tracers.append(tracer)
        begin(tracer, grid[:2] if len(tracers) == 2 else grid, solved)

    monkeypatch.setattr(Tracer, "begin", ends_after_two_points_in_the_first_fold)
    with pytest.warns(ShortPathWarning, match="In 1 of 3 folds.*first 2 points") as caught:
        fit = cv_path(*small, keep=True, **options)
    links = fit.cv_link[fit.folds == 0]
    assert len(caught) == 1 and (links[:, 2:] == links[:, [1]]).all()
    assert_allclose(fit.cv[:2], whole.cv[:2])
