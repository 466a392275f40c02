import dataclasses
import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats
from sklearn import metrics

from pyapple import PyAppleWarning, apple, fit_path, load
from pyapple.evaluation.ranking import concordance, concordance_gradient
from pyapple.model.response import Response
from r_reference.store import load_arrays
from r_reference.validation import TIMES, cohorts
from tests.draws import ALL_FAMILIES, by_row, draw, draw_options

SHORT = {"n_lambda": 6, "lambda_min_ratio": 0.05}
OLD, NEW = slice(120), slice(120, None)


def test_classes_are_scored_as_scikit_learn_scores_them():
    X, y = draw("binomial", 220, 6, 0)
    X, labels, w = pd.DataFrame(X).add_prefix("g"), np.array(["well", "ill"])[y], np.arange(100) % 3
    fit = fit_path(X[OLD], labels[OLD], **SHORT)
    result = fit.evaluate(X[NEW].iloc[:, ::-1], labels[NEW], 4, sample_weight=w)
    chance, predicted = fit.predict(X[NEW], 4, "response"), fit.predict(X[NEW], 4, "class")
    expected = [
        metrics.roc_auc_score(labels[NEW], chance, sample_weight=w),
        2 * metrics.log_loss(labels[NEW], chance, sample_weight=w),
        metrics.zero_one_loss(labels[NEW], predicted, sample_weight=w),
    ]
    assert_allclose(result.scores["estimate"][:3], expected)
    null = metrics.log_loss(labels[NEW], np.full(100, 1 - y[OLD].mean()), sample_weight=w)
    assert_allclose(result.scores["baseline"][:2], [0.5, 2 * null])
    assert_array_equal(result.confusion, metrics.confusion_matrix(labels[NEW], predicted, sample_weight=w))
    assert result.predictions.index.equals(X.index[NEW]) and "observed" in str(result) and "66 rows" in str(result)


def test_survival_scores_are_scikit_survivals():
    (X, y, X_new, y_new), theirs = cohorts(), load_arrays("scikit-survival")
    result = fit_path(X, y, "cox", ties="breslow", lam_list=[0], tol=1e-10).evaluate(X_new, y_new, times=TIMES)
    assert_allclose(result.by_time[["brier", "auc"]].T, [theirs["brier"], theirs["auc"]], atol=1e-8)
    assert_allclose(result.scores.loc[["C", "brier at 0.35"], "estimate"], [theirs["C"], theirs["brier"][1]])
    for name in ("integrated_brier", "uno_c"):
        assert_allclose(result.calibration["estimate"][name], theirs[name], atol=1e-8)


def test_censorings_that_tie_with_events_leave_the_scores_of_the_uncensored_rows():
    event, censoring, x = np.array(list(itertools.product([1, 2, 3, 4], [1, 2, 3, 4], [0, 1, 2]))).T
    X, whole = (x - event / 2)[:, None], np.column_stack([event, np.ones(48)])
    fit, censored = (
        fit_path(X, whole, "cox", **SHORT),
        np.column_stack([np.minimum(event, censoring), event <= censoring]),
    )
    for point in (0, 4):
        assert_allclose(*(fit.evaluate(X, y, point, times=[1, 2, 3], draws=0).by_time for y in (censored, whole)))


@pytest.mark.parametrize("family", ALL_FAMILIES)
def test_every_family_beats_its_baseline_after_saving(family, tmp_path):
    X, y = draw(family, 320, 6, 2)
    y, options = draw_options(family, X, y, 2)
    old, new = ({name: value[rows] for name, value in by_row(options).items()} for rows in (OLD, NEW))
    fit = fit_path(X[OLD], y[OLD], family, **SHORT, **old)
    fit.save(tmp_path / "fit.rds")
    new |= {"draws": 100, "times": [0.5, 1] if family == "cox" else None}
    result = load(tmp_path / "fit.rds").evaluate(sparse.csr_array(X[NEW]), y[NEW], 4, **new)
    scores = pickle.loads(pickle.dumps(result)).scores
    assert_allclose(scores, fit.evaluate(X[NEW], y[NEW], 4, **new).scores)
    assert np.isfinite(scores).all(axis=None) and scores.eval("lower < estimate < upper").all()
    assert scores.loc["deviance", "estimate"] < scores.loc["deviance", "baseline"]
    assert b"deviance" in str(result).encode("ascii") and all(ax.has_data() for ax in result.plot())


@pytest.mark.parametrize("family", ["binomial", "multinomial", "poisson", "cox"])
def test_a_whole_weight_is_a_repeated_row_and_a_group_is_drawn_whole(family):
    X, y = draw(family, 180, 4, 0)
    fit, w = fit_path(X[OLD], y[OLD], family, ties="breslow", **SHORT), 1 + np.arange(60) % 3
    rows, more = np.repeat(np.arange(120, 180), w), {"draws": 50, "times": 0.5 if family == "cox" else None}
    weighted = fit.evaluate(X[NEW], y[NEW], 4, sample_weight=w, **more)
    repeated = fit.evaluate(X[rows], y[rows], 4, **more)
    for name in ("scores", "gains", "calibration", *["by_time", "risk_groups", "log_rank_p"] * (family == "cox")):
        assert_allclose(getattr(weighted, name), getattr(repeated, name), atol=1e-9, err_msg=name)
    weighted = fit.evaluate(X[NEW], y[NEW], 4, sample_weight=w, groups=np.arange(60), **more)
    repeated = fit.evaluate(X[rows], y[rows], 4, groups=rows, **more)
    assert_allclose(weighted.scores, repeated.scores)
    assert_allclose(weighted.calibration, repeated.calibration)


def test_a_table_of_large_counts_is_as_precise_as_its_rows():
    X, y, counts = np.array([[0.0], [0], [1], [1]]), np.array([0, 1, 0, 1]), np.array([7000, 3000, 2000, 8000])
    errors = (
        fit_path(X, y, sample_weight=counts).evaluate(X, y, -1, sample_weight=counts).scores.loc["misclassification"]
    )
    assert errors["se"] == pytest.approx(np.sqrt(0.25 * 0.75 / 20_000), rel=0.15)


@pytest.mark.parametrize("is_told", [True, False])
def test_matched_pairs_vary_as_independent_pairs_do(is_told):
    (X, y), pairs = draw("cox", 320, 4, 0), np.arange(320) // 2
    y[:, 0] += np.linspace(0.01, 0.02, 320)
    fit, new = fit_path(X[OLD], y[OLD], "cox", strata=pairs[OLD], **SHORT), pairs[NEW]
    result = fit.evaluate(X[NEW], y[NEW], 4, strata=new, groups=new if is_told else None)
    first = 2 * np.arange(100) + y[NEW, 0].reshape(100, 2).argmin(axis=1)
    margins = (result.link[first] - result.link[first ^ 1])[y[NEW][first, 1] > 0]
    expected = [stats.sem(margins > 0), stats.sem(2 * np.logaddexp(0, -margins) * margins.size / y[NEW, 1].sum())]
    assert_allclose(result.scores["se"][0:1], expected[:1], rtol=0.1)
    assert_allclose(result.scores["se"][1:2], expected[1:], rtol=0.2)


def test_times_beyond_the_training_follow_up_get_a_warning():
    X, y = draw("cox", 220, 4, 0)
    short = np.column_stack([np.minimum(y[OLD, 0], 1), y[OLD, 1] * (y[OLD, 0] < 0.9)])
    fit = fit_path(X[OLD], short, "cox", **SHORT)
    result = fit.evaluate(X[NEW], y[NEW], times=1, draws=0)
    for call in (lambda: fit.evaluate(X[NEW], y[NEW], times=[1, 2], draws=0), lambda: result.net_benefit(0.5, 2)):
        with pytest.warns(PyAppleWarning, match="follow-up ends at 1, so at time 2"):
            call()


def test_the_bootstraps_error_is_that_of_a_mean():
    X, y = draw("gaussian", 520, 4, 0)
    fit = fit_path(X[OLD], y[OLD], "gaussian", **SHORT)
    squares = (fit.predict(X[NEW], 4) - y[NEW]) ** 2
    assert fit.evaluate(X[NEW], y[NEW], 4).scores.se["mse"] == pytest.approx(stats.sem(squares), rel=0.07)
    assert fit.evaluate(X[NEW], y[NEW], draws=0).scores[["se", "lower", "upper"]].isna().all(axis=None)


def test_the_gradient_of_c_is_its_change_with_each_weight():
    (X, y), weights = draw("cox", 40, 3, 0, start=True), np.random.default_rng(0).uniform(1, 3, 40)
    given, scores = {"start": y[:, 0], "stop": y[:, 1], "strata": np.arange(40) % 2}, X[:, :1].round()
    cohort, *moved = (Response("cox", y[:, 2], w, **given) for w in [weights, *(weights + 1e-6 * np.eye(40))])
    changes = np.concatenate([concordance(other, scores) for other in moved]) - concordance(cohort, scores)
    assert_allclose(concordance_gradient(cohort, scores[:, 0])[1], changes / 1e-6, atol=1e-7)


def test_with_many_errors_an_interval_is_the_bootstraps_own():
    X, y = draw("cox", 900, 4, 0)
    c = fit_path(X[OLD], y[OLD], "cox", **SHORT).evaluate(X[NEW], y[NEW], 4).scores.loc["C"]
    assert c["upper"] - c["lower"] == pytest.approx(2 * 1.96 * c["se"], rel=0.05)


def test_a_perfect_cohort_still_has_intervals():
    y = np.arange(160) % 2
    X = np.random.default_rng(0).normal(size=(160, 3)) + 10 * y[:, None]
    scores = fit_path(X[OLD], y[OLD]).evaluate(X[NEW], y[NEW]).scores
    assert scores.estimate["auc"] == 1 and scores.lower["auc"] < 0.9
    assert scores.upper["misclassification"] > 0.08 and scores.upper["deviance"] > 0.2


@pytest.mark.parametrize("family", ["binomial", "multinomial", "poisson", "cox"])
def test_a_cohort_of_one_kind_has_no_ranks(family):
    X, y = draw(family, 120, 3, 0)
    rows = np.flatnonzero((y[:, 1] if family == "cox" else y) == 0)
    for size in (1, 10):
        result = fit_path(X, y, family, **SHORT).evaluate(X[rows[:size]], y[rows[:size]], draws=20)
        undefined = result.scores.index[result.scores["estimate"].isna()].tolist()
        assert undefined == {"poisson": [], "cox": ["C", "deviance"]}.get(family, ["auc"])


def test_a_path_without_a_null_point_fits_its_baseline_and_says_so():
    X, y = draw("poisson", 220, 4, 0)
    for fit in (fit_path(X[OLD], y[OLD], "poisson", lam_list=[0.01]), apple(X[OLD], y[OLD], "poisson", n_lambda=5)):
        result = fit.evaluate(X[NEW], y[NEW], draws=0)
        assert result.scores.baseline["mse"] == pytest.approx(y[NEW].var()) and "fitted to these rows" in str(result)


def test_cox_scores_do_not_depend_on_units_origins_or_order():
    X, y = draw("cox", 220, 4, 0)
    plain = fit_path(X[OLD], y[OLD], "cox", **SHORT).evaluate(X[NEW], y[NEW], 4, times=[0.5, 1], draws=0)
    X, y = X + 2010, pd.DataFrame({"time": pd.to_timedelta(y[:, 0] * 10, unit="D"), "event": y[:, 1]})
    fit, times = fit_path(X[OLD], y[OLD], "cox", **SHORT), pd.to_timedelta([10, 5], unit="D")
    other = fit.evaluate(X[NEW][::-1], y[NEW][::-1], 4, times=times, draws=0)
    assert_allclose(other.scores, plain.scores, 1e-5)
    assert_allclose(other.predictions[::-1], fit.predict(X[NEW], 4, "risk"))


def test_a_new_stratum_can_be_ranked_but_has_no_absolute_risk():
    X, y = draw("cox", 220, 4, 0)
    fit, new = fit_path(X[OLD], y[OLD], "cox", strata=np.arange(120) % 2, **SHORT), {"strata": [7] * 100, "draws": 0}
    assert fit.evaluate(X[NEW], y[NEW], 4, **new).scores.estimate["C"] > 0.6
    with pytest.raises(ValueError, match="no baseline hazard"):
        fit.evaluate(X[NEW], y[NEW], times=1, **new)


@pytest.mark.parametrize(
    ("family", "start", "times", "message"),
    [
        ("cox", False, 365, "same units"),
        ("cox", False, [1, np.nan], "missing value"),
        ("cox", True, 1, "followed from time 0"),
        ("poisson", False, 1, "family='cox'"),
    ],
)
def test_times_that_have_no_score_are_refused(family, start, times, message):
    X, y = draw(family, 60, 3, 0, start=start)
    with pytest.raises(ValueError, match=message):
        fit_path(X, y, family, **SHORT).evaluate(X, y, times=times)


@pytest.mark.parametrize("family", ["binomial", "multinomial", "cox"])
def test_a_coefficient_that_is_rounding_error_ranks_nothing(family):
    X, y = draw(family, 120, 3, 0)
    fit = fit_path(X, y, family, unpenalized=[0], intercept=family == "cox", lam_list=[100])
    tiny, none = (dataclasses.replace(fit, sparse_beta=fit.sparse_beta * size) for size in (1e-15, 0))
    scores = tiny.evaluate(X, y, draws=20).scores
    assert scores["baseline"].iloc[0] == pytest.approx(0.5, abs=1e-12)
    assert_allclose(scores, none.evaluate(X, y, draws=20).scores, atol=1e-12)


def test_new_rows_need_only_the_columns_in_use_and_an_empty_one_is_named():
    X, y = draw("cox", 220, 6, 0)
    X = pd.DataFrame(X).add_prefix("g")
    fit = fit_path(X[OLD], y[OLD], "cox", missing="mean", **SHORT)
    used = X[NEW][fit.selected(1).index]
    assert 0 < used.shape[1] < 6
    for call in (lambda X: fit.evaluate(X, y[NEW], 1, draws=0).link, lambda X: fit.survival(X, 1, 1)):
        assert_allclose(call(used), call(X[NEW]))
        with pytest.warns(PyAppleWarning, match=f"no value at all for '{used.columns[0]}'"):
            call(used.assign(**{used.columns[0]: np.nan}))
