import pickle
import re
import warnings

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn.metrics import log_loss, roc_auc_score
from sklearn.model_selection import GroupKFold, TimeSeriesSplit

from pyapple import ConvergenceWarning, GridEndWarning, assess, cv_path, fit_path
from pyapple.evaluation.life_table import LifeTable
from pyapple.model.response import Response
from tests.draws import ALL_FAMILIES, draw, draw_options

GRID = {"n_lambda": 6, "lambda_min_ratio": 0.05}
QUICK = GRID | {"outer": 3, "K": 3}
ROWS = np.arange(90)


@pytest.mark.parametrize("rule", ["cv", "1se", "ebic"])
def test_each_outer_fold_is_the_whole_procedure_on_its_training_rows(small, rule):
    X, y = small
    search = {} if rule == "ebic" else {"l1_ratio": [0.3, 1], "K": 3}
    result, supports, aucs = assess(X, y, rule=rule, outer=3, **GRID, **search), [], []
    for test in (result.folds == fold for fold in range(3)):
        fit = (fit_path if rule == "ebic" else cv_path)(X[~test], y[~test], **GRID, **search)
        expected = fit.predict(X[test], rule, "response")
        assert_allclose(result.predictions[test], expected, atol=1e-5)
        supports.append(fit.coef(rule) != 0)
        aucs.append(roc_auc_score(y[test], expected))
    assert_allclose(result.frequency, np.mean(supports, axis=0))
    assert_allclose(result.by_fold["auc"], aucs)
    auc = result.scores.loc["auc", ["estimate", "se", "baseline"]]
    assert_allclose(auc, [np.mean(aucs), np.sqrt(2) * stats.sem(aucs), 0.5])
    assert_allclose(result.scores.loc["deviance", "estimate"], 2 * log_loss(y, result.predictions))


def test_empty_models_have_an_auc_of_one_half_where_pooling_gives_less():
    X, y = np.random.default_rng(0).normal(size=(40, 200)), np.arange(40) < 13
    result = assess(X, y, rule="ebic", **GRID)
    assert result.scores.loc["auc", "estimate"] == 0.5 > roc_auc_score(y, result.predictions)


def test_noise_is_not_found_predictive():
    random, aucs = np.random.default_rng(0), []
    for _ in range(12):
        X, y = random.normal(size=(60, 100)), np.arange(60) % 2
        aucs.append(assess(X, y, measure="auc", **QUICK | {"lambda_min_ratio": 0.3}).scores.loc["auc", "estimate"])
    assert abs(np.mean(aucs) - 0.5) < 3 * stats.sem(aucs) < 0.08


@pytest.mark.parametrize("family", ALL_FAMILIES)
def test_every_family_beats_its_baseline_prints_and_plots(family):
    X, y = draw(family, 150, 6, 2)
    y, options = draw_options(family, X, y, 2)
    kept = ("sample_weight", "offset", "trials", "strata", "ties")
    result = assess(X, y, family, **QUICK, **{name: options[name] for name in kept if name in options})
    scores = result.scores
    assert np.isfinite(scores).all(axis=None) and scores.eval("lower < estimate < upper").all()
    assert scores.loc["deviance", "estimate"] < scores.loc["deviance", "baseline"]
    assert b"deviance" in str(result).encode("cp1252") and len(result.predictions) == 150
    axes = result.plot()
    assert axes.size == (3 if family in ("binomial", "multinomial") else 2) and all(ax.has_data() for ax in axes)


def test_the_multinomials_auc_and_probabilities_are_in_the_users_terms():
    X, y = draw("multinomial", 90, 6, 0)
    X, labels = pd.DataFrame(X, ROWS + 100), np.array(["a", "b", "c"])[y]
    result = assess(X, labels, "multinomial", **QUICK)
    predictions, test = result.predictions, result.folds == 0
    assert predictions.index.equals(X.index) and list(predictions) == ["a", "b", "c"]
    assert_allclose(result.by_fold["auc"][0], roc_auc_score(labels[test], predictions[test], multi_class="ovr"))


def test_cox_predictions_do_not_depend_on_the_origin_of_x():
    X, y = draw("cox", 90, 6, 0)
    assert_allclose(*(assess(X + shift, y, "cox", **QUICK).predictions for shift in (0, 1000)), rtol=1e-4)


def test_kaplan_meier_counts_only_rows_that_have_entered():
    start, stop, event = np.array([[0, 0, 0, 2], [1, 2, 4, 3], [1, 1, 0, 1]], dtype=float)
    curve = LifeTable(Response("cox", event, np.ones(4), start=start, stop=stop)).curve()
    assert_allclose(1 - curve.estimate, [2 / 3, 1 / 3, 1 / 6, 1 / 6])


def test_the_roc_curve_has_the_area_of_the_table(small):
    result = assess(*small, **QUICK)
    false, true = result.plot("roc").lines[-2].get_data()
    assert np.diff(false) @ (true[1:] + true[:-1]) / 2 == pytest.approx(result.scores.estimate["auc"], abs=0.002)


def test_groups_hold_in_outer_and_inner_folds():
    random, patients = np.random.default_rng(1), ROWS // 3
    X, y = random.normal(size=(30, 60))[patients] + 0.1 * random.normal(size=(90, 60)), patients % 2
    assert assess(X, y, **QUICK).scores.estimate["auc"] > 0.9
    result = assess(X, y, groups=patients, folds=GroupKFold(3), **QUICK)
    test = result.folds == 0
    fit = cv_path(X[~test], y[~test], groups=patients[~test], folds=GroupKFold(3), **GRID)
    assert result.scores.estimate["auc"] < 0.7 and result.by_fold["lambda"][0] == pytest.approx(fit.lambda_[fit.cv_loc])


def test_few_groups_get_fewer_inner_folds(small):
    assert len(assess(*small, groups=ROWS // 15, outer=2, **GRID).by_fold) == 2


def test_repeats_and_time_series(small):
    result = assess(*small, repeats=2, **QUICK)
    assert result.folds.shape == result.link.shape == (2, 90) and len(result.by_fold) == 6
    assert result.scores.se["auc"] == pytest.approx(result.by_fold["auc"].std(ddof=0))
    ahead = assess(*small, outer=TimeSeriesSplit(2, test_size=15), folds=TimeSeriesSplit(2), **GRID)
    assert_array_equal(ahead.predictions.isna(), ROWS < 60)


def test_leaving_one_out_has_no_auc(small):
    result = assess(small[0][:24], small[1][:24], rule="ebic", outer=24, **GRID)
    assert result.scores["estimate"].isna().tolist() == [True, False, False, False, False]
    assert result.plot().size == 3


def test_perfect_folds_still_leave_an_interval():
    y = np.arange(40) % 2
    X = np.random.default_rng(0).normal(size=(40, 3)) + 10 * y[:, None]
    auc = assess(X, y, **QUICK).scores.loc["auc"]
    assert (auc["estimate"], auc["se"], auc["upper"]) == pytest.approx((1, 0, 1))
    assert auc["lower"] == pytest.approx(stats.binomtest(30, 30).proportion_ci(method="wilson").low)


def test_one_held_out_cohort_has_an_interval_that_widens_with_a_rare_class():
    X, outer = np.random.default_rng(0).normal(size=(400, 200)), [(np.arange(200), np.arange(200, 400))]
    for every in (2, 10):
        auc = assess(X, np.arange(400) % every == 0, rule="ebic", outer=outer, max_num=3).scores.loc["auc"]
        sd_by_chance = np.sqrt((every / 200 + every / (200 * (every - 1))) / 12)
        assert auc["upper"] - 0.5 == pytest.approx(1.96 * sd_by_chance, rel=0.04)


def test_any_n_jobs_gives_the_same_result_which_pickles_and_cannot_change(small, capsys):
    X, y, weights = *small, np.ones(90)
    one = assess(X, y, sample_weight=weights, **QUICK)
    with joblib.parallel_config(backend="threading"):
        two = pickle.loads(pickle.dumps(assess(X, y, n_jobs=2, progress=True, **QUICK)))
    assert "3/3" in capsys.readouterr().err and weights.flags.writeable and not two.link.flags.writeable
    changed = one.scores
    changed[:] = 0
    assert one.scores.equals(two.scores) and one.predictions.equals(two.predictions)


def test_each_warning_comes_once(small):
    with warnings.catch_warnings(record=True, action="always") as caught:
        assess(*small, max_iter=1, tol=1e-13, **QUICK | {"lambda_min_ratio": 0.6})
    assert [warning.category for warning in caught] == [ConvergenceWarning, GridEndWarning]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rule": "aic"}, "'ebic', 'cv', '1se'"),
        ({"outer": 1}, "outer must be at least 2"),
        ({"outer": ROWS % 2, "repeats": 2}, "outer gives them"),
        ({"K": 80}, "outer fold 0 cannot be cross-validated. K must be .* at most 72"),
        ({"y": ROWS < 2}, "outer fold .* at least 2 rows of each class"),
        ({"nfolds": 3}, "spelled 'K'"),
    ],
)
def test_bad_options(small, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        assess(small[0], **{"y": small[1]} | options)


def test_scikit_learns_name_for_the_auc(small):
    named = cv_path(*small, measure="roc_auc", K=3, **GRID)
    assert named.measure == "auc"
    assert_array_equal(named.cv, cv_path(*small, measure="auc", K=3, **GRID).cv)


def test_folds_without_an_error_leave_room_for_one():
    """The loss of new rows comes mostly from errors so rare that 60 rows often hold none."""
    random, y, held = np.random.default_rng(0), np.arange(4060) % 2, []
    options = {"rule": "ebic", "lam_list": [0.003]}
    for _ in range(20):
        X = random.normal(size=(y.size, 3)) + 2.7 * y[:, None]
        deviance = assess(X[:60], y[:60], **options).scores.loc["deviance"]
        truth = 2 * log_loss(y[60:], fit_path(X[:48], y[:48], lam_list=[0.003]).predict(X[60:], 0, "response"))
        held.append(deviance["lower"] <= truth <= deviance["upper"] < 1)
    assert sum(held) >= 18


@pytest.mark.parametrize(
    ("l1_ratio", "name"),
    [(0.5, r"elastic net \(l1_ratio = 0.5\)$"), (0, "ridge"), ([0.05, 0.5], r"elastic net \(l1_ratio = 0.*best of 2")],
)
def test_the_heading_names_what_was_fitted(l1_ratio, name):
    X, y = draw("binomial", 80, 5, 0)
    result = assess(X, y, rule="tune", l1_ratio=l1_ratio, outer=3, K=3, n_lambda=8)
    assert re.match(f"binomial {name}", result.model) and result.model in repr(result)
    assert all(f"{ratio:g}" in result.model for ratio in result.by_fold["l1_ratio"])


def test_the_printout_says_that_an_order_of_classes_is_unused():
    X, y = draw("multinomial", 90, 6, 0)
    assert "ignores the order" in str(assess(X, pd.Categorical(y, ordered=True), "multinomial", **QUICK))
