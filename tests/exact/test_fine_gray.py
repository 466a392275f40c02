import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pyapple
from pyapple import cv_path, fit_path
from r_reference import cmprsk
from r_reference.store import load_arrays
from tests.draws import draw, draw_options
from tests.oracle import kkt

CAUSE = {"family": "fine_gray", "event": 1}
TIGHT = {"tol": 1e-10, "n_lambda": 6, "lambda_min_ratio": 0.05}
X, Y = draw("fine_gray", 120, 6, 0)
WORDS = pd.DataFrame({"time": Y[:, 0], "status": np.array(["alive", "relapse", "death"])[Y[:, 1].astype(int)]})


@pytest.mark.parametrize("case", cmprsk.CASES)
def test_no_penalty_gives_crr(case):
    (X, y), theirs = cmprsk.draw(case), load_arrays("cmprsk", f"{case}/")
    fit = fit_path(X, y, lam_list=[0], tol=1e-9, **CAUSE)
    assert_allclose(fit.beta[:, 0], theirs["beta"], atol=1e-8)
    assert_allclose(-fit.loss, theirs["loglik"], rtol=1e-10)
    assert_allclose(fit.cumulative_incidence(X[: cmprsk.N_CURVES], theirs["times"]), theirs["incidence"], atol=1e-8)


@pytest.mark.filterwarnings("ignore::pyapple.PyAppleWarning")
@pytest.mark.parametrize("seed", range(18))
def test_every_point_is_optimal(seed):
    X, y = draw("fine_gray", 60, (8, 90)[seed % 2], seed)
    y, options = draw_options("fine_gray", X, y, seed)
    options |= {"penalty": ("LASSO", "MCP", "SCAD")[seed % 3], "rescale": seed % 4 == 1}
    fit = fit_path(X, y, "fine_gray", n_lambda=15, **options)
    assert_allclose(kkt(fit, X, y, **options), fit.kkt, atol=1e-8)
    assert fit.kkt.max() <= 1e-6


def test_without_competing_events_it_is_cox():
    y = np.column_stack([Y[:, 0], Y[:, 1] > 0])
    ours, cox = fit_path(X, y, "fine_gray", **TIGHT), fit_path(X, y, "cox", ties="breslow", **TIGHT)
    assert_allclose(ours.beta, cox.beta, atol=1e-9)
    assert_allclose(ours.cumulative_incidence(X, [0.5, 2], 3), 1 - cox.survival(X, [0.5, 2], 3), atol=1e-9)


def test_whole_weights_are_repeated_rows():
    weights, strata = np.arange(120) % 3, np.arange(120) // 50
    rows = np.repeat(np.arange(120), weights)
    weighted = fit_path(X, Y, sample_weight=weights, strata=strata, **CAUSE, **TIGHT)
    repeated = fit_path(X[rows], Y[rows], strata=strata[rows], **CAUSE, **TIGHT)
    assert_allclose(weighted.ebic, repeated.ebic)
    assert_allclose(*(fit.cumulative_incidence(X, 1, -1, strata=strata) for fit in (weighted, repeated)), atol=1e-9)


@pytest.mark.parametrize("options", [{}, {"strata": np.arange(120) % 3}])
def test_a_fold_is_the_fit_to_its_rows(options):
    folds = np.arange(120) % 4
    fit = cv_path(X, Y, folds=folds, keep=True, **CAUSE, **TIGHT, **options)
    own = {name: value[folds > 0] for name, value in options.items()}
    plain = fit_path(X[folds > 0], Y[folds > 0], lam_list=fit.lambda_, tol=1e-10, **CAUSE, **own)
    assert_allclose(fit.cv_link[folds == 0], plain.predict(X[folds == 0]), atol=1e-7)


def test_words_give_the_same_fit_which_survives_saving(tmp_path):
    fit = pyapple.tune(X, WORDS, event="relapse", censored="alive", K=3, n_lambda=8)
    assert "Events: 'relapse'. Censored: 'alive'. Competing: 'death'." in repr(fit)
    assert_allclose(fit.beta, pyapple.tune(X, Y, K=3, n_lambda=8, **CAUSE).beta)
    fit.save(tmp_path / "fit.rds")
    for copy in (pyapple.load(tmp_path / "fit.rds"), pickle.loads(pickle.dumps(fit))):
        assert_allclose(copy.cumulative_incidence(X, [0.3, 1]), fit.cumulative_incidence(X, [0.3, 1]))
        assert copy.competing_labels.tolist() == ["death"]


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (Y, {}, "Name the cause to model among 0.*2"),
        (Y, {"event": 3}, "event names 3"),
        (Y, {"event": 0}, "both the event and censored"),
        (WORDS, {"event": "relapse"}, "Say which of them marks a censored row"),
        (WORDS, {"event": "relapse", "censored": "Alive"}, "censored names 'Alive'"),
        (np.column_stack([-np.ones(120), Y]), {"event": 1}, "no start time"),
        (Y, {"event": 1, "sample_weight": Y[:, 1] != 1}, "censored or have a competing event"),
    ],
)
def test_bad_causes_are_named(y, options, message):
    with pytest.raises(ValueError, match=message):
        fit_path(X, y, "fine_gray", **options)


def test_survival_and_incidence_each_refuse_the_other_family():
    fit, cox = fit_path(X, Y, n_lambda=3, **CAUSE), fit_path(X, Y, "cox", event=1, n_lambda=3)
    for method in (lambda X: fit.survival(X, 1), fit.median_survival, fit.plot_survival):
        with pytest.raises(ValueError, match="Use cumulative_incidence"):
            method(X)
    with pytest.raises(ValueError, match="needs family='fine_gray'"):
        cox.cumulative_incidence(X, 1)
    assert list(fit.baseline_hazard()) == ["time", "cumulative_hazard", "cumulative_incidence"]
    assert "cause-specific" in repr(cox) and "fine_gray" in repr(cox)
    assert "cause-specific" not in repr(fit_path(X, Y, "cox", event=[1, 2], n_lambda=3))


def test_the_simulation_has_its_coefficients():
    data = pyapple.datasets.simulate("fine_gray", 4000, 5)
    assert_allclose(fit_path(data.X, data.y, lam_list=[0], **CAUSE).beta[:, 0], data.beta, atol=0.1)
