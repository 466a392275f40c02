"""What takes data again, on a tuned fit of a table with categories and missing values."""

import functools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pyapple
from tests.draws import ALL_FAMILIES, draw

pytestmark = pytest.mark.filterwarnings("ignore:For the .* family", "ignore::pyapple.GridEndWarning")


@functools.cache
def tuned(family):
    (X, y), random = draw(family, 120, 8, 0), np.random.default_rng(1)
    X[::17, 0] = np.nan
    stage, treatment = random.choice(["I", "II", "III", None], 120), random.choice(["drug", "placebo"], 120)
    table = pd.DataFrame(X).add_prefix("g").assign(stage=stage, treatment=treatment)
    options = {"l1_ratio": [0.5, 1], "K": 3, "n_lambda": 5, "lambda_min_ratio": 0.1}
    return table, y, pyapple.tune(table, y, family, unpenalized="treatment", relax=True, **options)


@pytest.mark.parametrize("family", ALL_FAMILIES)
def test_a_saved_fit_needs_no_which_and_brings_its_blend(family, tmp_path):
    table, y, fit = tuned(family)
    fit.save(tmp_path / "fit.rds")
    back = pyapple.load(tmp_path / "fit.rds")
    result = back.evaluate(table, y, draws=0)
    assert_allclose(result.predictions, fit.predict(table, "cv", relax=fit.cv_relax))
    assert f"relax = {fit.cv_relax:g}." in str(result)
    assert_allclose(back.refit(table, y).table, fit.refit(table, y, fit.cv_loc).table)
    assert_allclose(back.mfdr(table, y), fit.mfdr(table, y))
    assert back.local_mfdr(table, y).equals(fit.local_mfdr(table, y, fit.cv_loc))


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson", "cox"])
def test_intervals_are_those_of_the_chosen_point_without_its_blend(family):
    table, y, fit = tuned(family)
    options = {"categorical": "auto", "missing": "mean", "standardize_response": True, "unpenalized": "treatment"}
    plain = pyapple.fit_path(table, y, family, l1_ratio=fit.l1_ratio, lam_list=[fit.lambda_min], **options)
    assert_allclose(fit.intervals(table, y), plain.intervals(table, y), atol=1e-4)


@pytest.mark.parametrize("relax", [None, 0, 1])
def test_a_blend_has_its_own_baseline_hazard(relax):
    table, y, _ = tuned("cox")
    y = y + np.outer(np.arange(120), [1e-4, 0])  # without ties
    fit = pyapple.tune(table, y, l1_ratio=1, relax=True, K=3, n_lambda=5, lambda_min_ratio=0.1)
    risk, times = fit.predict(table, relax=relax), np.sort(y[y[:, 1] == 1, 0])
    curves = np.exp(-np.outer(risk, np.cumsum([1 / risk[y[:, 0] >= time].sum() for time in times])))
    assert_allclose(fit.survival(table, times, relax=relax), curves)
    assert_allclose(fit.median_survival(table, relax=relax), np.append(times, np.inf)[(curves > 0.5).sum(axis=1)])
