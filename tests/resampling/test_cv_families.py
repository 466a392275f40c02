"""Cross-validation beyond two classes and Poisson counts, against plain fits, SciPy's densities and glmnet."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, stats

from pyapple import cv_path, fit_path
from pyapple.evaluation.ranking import auc, concordance
from pyapple.model.response import Response
from pyapple.parity.rbridge import to_r
from tests.draws import FAMILIES, draw, draw_options
from tests.live import live_r, skip_cox_deviance_of_glmnet_5

SHORT = {"K": 3, "n_lambda": 5, "lambda_min_ratio": 0.1}
BY_ROW = ("sample_weight", "offset", "trials", "strata")


def on_rows(options, rows):
    return {name: value[rows] if name in BY_ROW else value for name, value in options.items()}


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("family", FAMILIES)
def test_a_fold_predicts_as_a_fit_on_its_own_rows(family, seed):
    X, y = draw(family, 90, 6, seed, start=bool(seed))
    y, options = draw_options(family, X, y, seed)
    fit = cv_path(sparse.csr_array(X) if seed else X, y, family, keep=True, **SHORT, **options)
    test = fit.folds == 2
    without = fit_path(X[~test], y[~test], family, lam_list=fit.lambda_, **on_rows(options, ~test))
    expected = without.predict(X[test], offset=on_rows(options, test).get("offset"))
    assert_allclose(fit.cv_link[test], expected, atol=1e-4)


@pytest.mark.parametrize("family", ["multinomial", "cox"])
def test_folds_are_balanced_on_classes_and_events(family):
    X, y = draw(family, 90, 6, 1)
    kinds, folds = y if y.ndim == 1 else y[:, -1], cv_path(X, y, family, **SHORT | {"K": 7}).folds
    assert max(np.ptp(np.bincount(folds[kinds == kind], minlength=7)) for kind in np.unique(kinds)) <= 1


def test_the_negative_binomial_is_scored_by_its_whole_likelihood():
    X, y = draw("negative_binomial", 90, 6, 0)
    fit, deviance = cv_path(X, y, "negative_binomial", **SHORT), 0
    for test in (fit.folds == fold for fold in range(3)):
        without = fit_path(X[~test], y[~test], "negative_binomial", lam_list=fit.lambda_)
        mu, theta, counts = without.predict(X[test], type="response"), without.theta, y[test, None]
        ratio = stats.poisson.logpmf(counts, counts) - stats.nbinom.logpmf(counts, theta, theta / (theta + mu))
        deviance += 2 * ratio.sum(axis=0)
    assert_allclose(fit.cv, deviance / 90, atol=1e-5)


@pytest.mark.parametrize("measure", ["auc", "misclassification"])
def test_trials_are_scored_as_their_single_outcomes(small, measure):
    X, trials = small[0], np.arange(90) % 3 + 1
    successes = np.random.default_rng(0).binomial(trials, 0.2 + 0.6 * small[1])
    fit = cv_path(X, successes, trials=trials, measure=measure, **SHORT)
    rows = np.repeat(np.arange(90), trials)
    outcomes = np.concatenate([np.arange(n) < k for n, k in zip(trials, successes, strict=True)])
    assert_allclose(fit.cv[1:], cv_path(X[rows], outcomes, measure=measure, folds=fit.folds[rows], **SHORT).cv[1:])


@pytest.mark.parametrize("seed", range(4))
def test_measures_of_ranks_count_every_pair(seed):
    random = np.random.default_rng(seed)
    start, stop, event = draw("cox", 60, 3, seed, start=True)[1].T
    eta, weights, strata = random.normal(size=(60, 3)).round(seed), random.uniform(0.5, 2, 60), np.arange(60) % 2
    wins = (np.sign(eta[:, None] - eta) + 1) / 2

    def share_won(is_pair):
        pairs = is_pair * np.outer(weights, weights)
        return np.tensordot(pairs, wins) / pairs.sum()

    outlives = (stop > stop[:, None]) | ((stop == stop[:, None]) & (event == 0))
    is_pair = event[:, None] * outlives * (start < stop[:, None]) * (strata == strata[:, None])
    survival = Response("cox", event, weights, start=start, stop=stop, strata=strata)
    assert_allclose(concordance(survival, eta), share_won(is_pair))
    assert_allclose(auc(Response("binomial", event, weights), eta), share_won(np.outer(event, 1 - event)))


def test_a_weight_in_coxs_deviance_is_a_repeated_row():
    (X, y), counts = draw("cox", 60, 4, 0), np.arange(60) % 3 + 1
    fit, rows = cv_path(X, y, "cox", ties="breslow", sample_weight=counts, **SHORT), np.repeat(np.arange(60), counts)
    assert_allclose(fit.cv, cv_path(X[rows], y[rows], "cox", ties="breslow", folds=fit.folds[rows], **SHORT).cv)


def test_cox_leaves_one_out_by_deviance_but_not_by_concordance():
    X, y = draw("cox", 30, 4, 0)
    fit = cv_path(X, y, "cox", **SHORT | {"K": 30})
    assert np.isfinite(fit.cv).all() and (fit.cv_se > 0).all()
    with pytest.raises(ValueError, match="'C' needs an event that another row outlives in every fold"):
        cv_path(X, y, "cox", K=30, measure="cindex")


@pytest.mark.parametrize(
    ("family", "measure", "message"),
    [("cox", "mse", "'deviance' or 'C'"), ("multinomial", "auc", "exactly two"), ("gaussian", "C", "survival times")],
)
def test_a_measure_of_another_family_is_refused(family, measure, message):
    with pytest.raises(ValueError, match=message):
        cv_path(*draw(family, 30, 4, 0), family, measure=measure)


@pytest.mark.parametrize(
    ("family", "measure"),
    [("gaussian", "mse"), ("gaussian", "mae"), ("cox", "deviance"), ("cox", "C")]
    + [("multinomial", measure) for measure in ("deviance", "class", "mse", "mae")],
)
def test_curves_are_those_of_cv_glmnet(family, measure):
    r = live_r("glmnet", "survival")
    X, y = draw(family, 150, 6, 0)
    if family == "cox":
        y[:, 0] += 0.1  # glmnet refuses a time of 0
    weights = np.random.default_rng(0).uniform(0.5, 2, 150)
    if (family, measure) == ("cox", "deviance"):
        skip_cox_deviance_of_glmnet_5()
        weights = np.ones(150)  # glmnet rescales them in the deviance but not in the events, so doubling halves it
    fit = cv_path(X, y, family, measure=measure, sample_weight=weights, ties="breslow", K=3, lam_list=[0.1, 0.05, 0.01])
    theirs = r("""function(X, y, w, folds, lambda, family, measure) {
        if (family == "cox") y <- survival::Surv(y[, 1], y[, 2])
        fit <- glmnet::cv.glmnet(X, y, weights = w, foldid = folds, lambda = lambda, family = family,
                                 type.measure = measure, thresh = 1e-14)
        rbind(fit$cvm, fit$cvsd)
    }""")(*map(to_r, (X, y, weights, fit.folds + 1, fit.lambda_)), family, measure)
    assert_allclose([fit.cv, fit.cv_se], np.array(theirs), atol=1e-5)
