"""A relaxed fit's blends of each point with its refit."""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pyapple
from pyapple.prediction import locate_one, log_hazard_at
from pyapple.record.fields import BLENDS
from tests.draws import draw
from tests.results.test_saved_fits import assert_identical


def relaxed(family):
    """With refits of three times the coefficients, so that a blend g multiplies η by 3 - 2g."""
    X, y = draw(family, 80, 4, 0)
    fit = pyapple.cv_path(X, y, family, K=3, n_lambda=5)
    refits = {"relaxed_a0": 3 * fit.a0, "relaxed_beta": 3 * fit.sparse_beta, "has_refit": np.arange(5) < 4}
    if family == "cox":
        refits["relaxed_log_hazard"] = np.array([fit.baseline_log_hazard - (1 - blend) ** 2 for blend in BLENDS])
    return X, fit, dataclasses.replace(fit, **refits, cv_loc=3, cv_relax=0.5, cv_1se_loc=3, cv_1se_relax=0.75)


@pytest.mark.parametrize("family", ["binomial", "multinomial", "cox"])
def test_rules_bring_their_blends_and_relax_overrides_them(family, tmp_path):
    X, plain, fit = relaxed(family)
    link, lam = plain.predict(X, 3), plain.lambda_[2:4].mean()
    assert_allclose(fit.predict(X, [3, "cv", "1se"]), link[..., None] * [1, 2, 1.5], atol=1e-12)
    assert_allclose(fit.predict(X, "cv", relax=1), link)
    assert_allclose(fit.coef(lam=lam, intercept=True, relax=0), 3 * plain.coef(lam=lam, intercept=True))
    assert_allclose(fit.selected(), 2 * plain.selected(3))
    assert_allclose(dataclasses.replace(fit, chosen_loc=3, chosen_relax=0.75).selected(), 1.5 * plain.selected(3))
    assert_allclose(fit.cv_beta, fit.coef("cv"))
    assert_allclose(fit.cv_a0, 2 * plain.a0[..., 3])
    assert "cv chose relax = 0.5, and 1se 0.75" in str(fit) and "No refit exists at 1 of the 5 points" in str(fit)
    fit.save(tmp_path / "fit.rds")
    assert_identical(fit, pyapple.load(tmp_path / "fit.rds"))


def test_a_blend_has_its_own_baseline_hazard():
    _, plain, fit = relaxed("cox")
    for relax, shift in [(1, 0), (None, 0.25), (0.125, (1 + 0.75**2) / 2)]:
        assert_allclose(log_hazard_at(fit, locate_one(fit, "cv", None, relax)), plain.baseline_log_hazard[:, 3] - shift)


def test_the_printout_says_which_blend_its_table_describes():
    X, y = draw("gaussian", 40, 4, 0)
    assert "relax=0 in predict or coef gives the refits" in str(pyapple.fit_path(X, y, "gaussian", relax=True))
    fit = relaxed("binomial")[2]
    assert "its cv is that of relax = 0.5" in str(fit) and "the chosen one too" not in str(fit)
    assert "the chosen one too" in str(dataclasses.replace(fit, cv_loc=4))


def test_refusals():
    X, plain, fit = relaxed("binomial")
    with pytest.raises(ValueError, match="make the fit with relax=True"):
        plain.predict(X, relax=0.5)
    with pytest.raises(ValueError, match="relax must be at least 0 and at most 1"):
        fit.coef(relax=2)
