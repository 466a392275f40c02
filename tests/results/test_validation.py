"""Calibration, gains, decision curves and risk groups. `tests/peers` has their values by R."""

import dataclasses
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.special import expit

from pyapple import assess, fit_path, load, multi_split
from tests.draws import ALL_FAMILIES, draw

SHORT = {"n_lambda": 6, "lambda_min_ratio": 0.02}
QUICK = SHORT | {"outer": 3, "rule": "ebic"}
OLD, NEW = slice(150), slice(150, None)
RELEASED = Path(__file__).parents[1] / "released" / "ba77eb4"


def fitted(family, n=350, **options):
    X, y = draw(family, n, 4, 0)
    options |= {"event": 1} if family == "fine_gray" else {}
    return fit_path(X[OLD], y[OLD], family, **SHORT | options), X, y


def missing_figures(result):
    tables = [result.scores["estimate"], result.calibration["estimate"]]
    names = {name for table in tables for name in table.index[table.isna()]}
    if result.risk_groups is not None:
        names |= {"hazard_ratio"} if result.risk_groups["hazard_ratio"].isna().any() else set()
        names |= {"log_rank_p"} if np.isnan(result.log_rank_p) else set()
    return names


@pytest.mark.parametrize("family", sorted({*ALL_FAMILIES, "fine_gray"}))
def test_an_unpenalized_fit_is_calibrated_on_its_own_rows(family):
    fit, X, y = fitted(family, lam_list=[100, 0], tol=1e-9)
    result = fit.evaluate(X[OLD], y[OLD], 1, draws=0)
    table = result.calibration
    assert list(table) == list(result.scores) and "miscalibrated" not in str(result)
    assert_allclose(table["estimate"]["slope"], 1, 1e-5)
    assert_allclose(table["estimate"].filter(like="intercept"), 0, atol=1e-5)
    assert table.loc["slope", "lower"] < 1 < table.loc["slope", "upper"]


@pytest.mark.parametrize("family", ["binomial", "gaussian", "poisson", "multinomial", "mgaussian", "cox", "fine_gray"])
def test_a_clear_failure_is_said_in_words(family):
    fit, X, y = fitted(family, 900)
    shifted = X[NEW] + [1.5 * X[:, 0].std(), 0, 0, 0]
    assert "miscalibrated: it predicts a" in str(fit.evaluate(shifted, y[NEW], -1, draws=0))
    assert "too extreme" in str(fit.evaluate(X.mean(axis=0) + 3 * (X[NEW] - X.mean(axis=0)), y[NEW], -1, draws=0))


def test_a_gain_has_the_interval_of_the_paired_differences():
    fit, X, y = fitted("gaussian", 900)
    other = dataclasses.replace(fit, chosen_loc=2)
    result = fit.evaluate(X[NEW], y[NEW], -1, against=other)
    differences = (fit.predict(X[NEW], 2) - y[NEW]) ** 2 - (fit.predict(X[NEW], -1) - y[NEW]) ** 2
    reach = 1.96 * stats.sem(differences)
    assert_allclose(result.gains.loc["mse"], differences.mean() + np.array([0, -reach, reach]), atol=0.15 * reach)
    assert_allclose(result.scores, fit.evaluate(X[NEW], y[NEW], -1).scores)


@pytest.mark.parametrize("family", ["binomial", "multinomial", "cox", "fine_gray"])
def test_gains_are_over_the_baseline_and_none_over_the_fit_itself(family):
    fit, X, y = fitted(family)
    options = {"draws": 50, "times": None if fit.classes is not None else [0.5, 1]}
    result = fit.evaluate(X[NEW], y[NEW], **options)
    assert_allclose(result.gains["estimate"], (result.scores["estimate"] - result.scores["baseline"]).abs())
    assert result.gains.index.equals(result.scores.index) and result.gains.eval("lower < estimate < upper").all()
    assert (fit.evaluate(X[NEW], y[NEW], against=fit, **options).gains == 0).all(axis=None)


def test_the_other_fit_reads_its_own_columns_and_needs_no_strata():
    X, y = draw("cox", 350, 4, 0)
    X, site = pd.DataFrame(X).add_prefix("g").assign(stage=pd.Categorical(X[:, 0] > 0)), np.arange(350) % 2
    fit = fit_path(X[OLD].drop(columns="stage"), y[OLD], "cox", strata=site[OLD], **SHORT)
    clinical = fit_path(X[OLD][["stage"]], y[OLD], "cox", lam_list=[0])
    result = fit.evaluate(X[NEW], y[NEW], times=1, strata=site[NEW], against=clinical, draws=0)
    alone = clinical.evaluate(X[NEW], y[NEW], times=1, draws=0)
    assert_allclose(result.gains["estimate"]["brier at 1"], (alone.by_time - result.by_time)["brier"])
    assert_allclose(result.net_benefit()["against"], alone.net_benefit()["model"])
    assert "over the other fit" in str(result)
    with pytest.raises(ValueError, match="Only the fit in against= was made with strata"):
        clinical.evaluate(X[NEW], y[NEW], against=fit)


def test_the_net_benefit_at_a_time_without_censoring_counts_rows():
    fit, X, y = fitted("cox")
    y[:, 1], thresholds = 1, np.array([0, 0.3, 0.6])
    table = fit.evaluate(X[NEW], y[NEW], -1, draws=0).net_benefit(thresholds, time=1)
    payoffs = np.where(y[NEW, :1] <= 1, 1, -thresholds / (1 - thresholds))
    assert list(table) == ["model", "baseline", "all"]
    assert_allclose(table["model"], (payoffs * (1 - fit.survival(X[NEW], [1], -1) >= thresholds)).mean(axis=0))
    assert_allclose(table["all"], payoffs.mean(axis=0))


@pytest.mark.parametrize("relax", [1, 0.25])
def test_risk_groups_are_cut_at_the_training_quantiles_after_saving(relax, tmp_path):
    (X, y), weights, offset = draw("cox", 350, 4, 0), np.arange(150) % 3, np.linspace(0, 1, 350)
    fit_path(X[OLD], y[OLD], "cox", sample_weight=weights, offset=offset[OLD], relax=True, **SHORT).save(
        tmp_path / "f.rds"
    )
    fit, shares = load(tmp_path / "f.rds"), [0.16, 1 / 3, 0.875]
    eta = fit.predict(X, 3, offset=offset, relax=relax)
    expected = np.bincount(np.searchsorted(np.quantile(eta[OLD].repeat(weights), shares), eta[NEW]))
    result = fit.evaluate(X[NEW], y[NEW], 3, relax=relax, offset=offset[NEW], cutpoints=shares, draws=0)
    assert_array_equal(result.risk_groups["n"], expected)


def test_rows_at_a_cut_stay_together_in_the_lower_group():
    X, y = draw("cox", 300, 1, 0)
    stage = 2010.0 + np.digitize(X, np.quantile(X, [0.4, 0.8]))
    groups = fit_path(stage, y, "cox", **SHORT).evaluate(stage, y, -1, draws=0).risk_groups
    assert groups["n"].tolist() == [120, 120, 60]


def test_a_fit_from_an_earlier_release_uses_the_cohorts_quantiles_and_says_so():
    fit, X, y = fitted("cox")
    old = dataclasses.replace(fit, risk_quantiles=None, follow_up=None)
    result = old.evaluate(X[NEW] + 1, y[NEW], -1, cutpoints=0.5, times=1, draws=0)
    assert result.risk_groups["n"].tolist() == [100, 100] and "own quantiles" in str(result)


@pytest.mark.parametrize("name", ["evaluation_cox", "evaluation_binomial", "assessment_cox"])
def test_a_result_from_an_earlier_release_gives_what_its_predictions_can(name):
    result = pickle.loads((RELEASED / "tables" / f"{name}.pickle").read_bytes())
    assert result.gains["estimate"].notna().all() and result.calibration["lower"].isna().all()
    assert missing_figures(result) == set(result.reasons) and "earlier release" in str(result)


@pytest.mark.parametrize("family", ["binomial", "multinomial", "poisson", "cox", "fine_gray"])
@pytest.mark.filterwarnings("ignore::pyapple.ShiftWarning")
@pytest.mark.parametrize("kind", ["one outcome", "one row", "empty model", "separated", "shifted"])
def test_a_figure_that_cannot_be_had_is_nan_with_its_reason(family, kind):
    fit, X, y = fitted(family, 220)
    has_times, eta = y.ndim == 2, fit.predict(X, -1).reshape(220, -1)
    rows = {"one outcome": np.flatnonzero((y[:, 1] if has_times else y) == 0), "one row": [0]}.get(kind, NEW)
    if kind == "separated":
        ordered = np.column_stack([np.exp(-eta[:, 0]), np.ones(220)])
        y = ordered if has_times else eta.argmax(axis=1) if family == "multinomial" else (eta[:, 0] > 0) * 1
    options = {"times": [0.3, 1]} if has_times and kind != "one row" else {}
    X[:, 0] += 1000 * (kind == "shifted")
    result = fit.evaluate(X[rows], y[rows], 0 if kind == "empty model" else -1, draws=20, **options)
    assert missing_figures(result) == set(result.reasons) and result.scores["estimate"].notna().any() | has_times
    assert all(reason in str(result) for name, reason in result.reasons.items() if name in ("slope", "hazard_ratio"))
    if kind in ("one outcome", "one row", "empty model") or (kind == "separated" and family != "poisson"):
        assert "slope" in result.reasons


def test_an_empty_risk_group_leaves_the_others():
    fit, X, y = fitted("cox")
    eta = fit.predict(X, -1)
    low, high = np.quantile(eta[OLD], [1 / 3, 2 / 3])
    rows = 150 + np.flatnonzero((eta[NEW] < low) | (eta[NEW] > high))
    result = fit.evaluate(X[rows], y[rows], -1, draws=0)
    assert result.risk_groups["hazard_ratio"].isna().tolist() == [False, True, False] and result.log_rank_p < 0.01
    assert result.reasons["hazard_ratio"] == "the risk group 'middle' has no row" and result.plot("survival").has_data()


def test_rows_that_enter_late_have_groups_and_a_slope_but_no_risks():
    X, y = draw("cox", 350, 4, 0, start=True)
    result = fit_path(X[OLD], y[OLD], "cox", **SHORT).evaluate(X[NEW], y[NEW], -1, draws=20)
    assert missing_figures(result) == set(result.reasons) == {"uno_c", "integrated_brier"}
    assert result.plot_kinds == ["survival"]


def test_the_printout_keeps_to_one_screen_and_the_figure_has_the_numbers_at_risk():
    fit, X, y = fitted("cox")
    result = fit.evaluate(X[NEW] + 0.5, y[NEW], -1, times=np.linspace(0.1, 2, 20), draws=20)
    lines = repr(result).splitlines()
    assert len(lines) <= 24 and max(map(len, lines)) <= 120
    survival, *others = result.plot()
    written = [text.get_text() for text in survival.texts]
    assert [written[written.index(name) + 1] for name in ("low", "high")] == [*map(str, result.risk_groups["n"][::2])]
    assert len(survival.collections) == 6 and [ax.get_title() for ax in others] == ["Calibration", "Decision curve"]


@pytest.mark.parametrize(
    ("family", "call", "message"),
    [
        ("cox", lambda run: run(cutpoints=3), "For four equal groups"),
        ("binomial", lambda run: run(cutpoints=0.5), "survival times"),
        ("binomial", lambda run: run(against=fitted("poisson")[0]), "family of this fit"),
        ("binomial", lambda run: run().net_benefit(20), "For 20%, give 0.2"),
        ("binomial", lambda run: run().net_benefit(0.2, time=1), "time= is for"),
        ("poisson", lambda run: run().net_benefit(), "two classes or survival times"),
        ("cox", lambda run: run(times=[1, 2]).net_benefit(), "give time="),
        ("cox", lambda run: run().net_benefit(time=1e3), "same units"),
    ],
)
def test_what_has_no_meaning_is_refused(family, call, message):
    fit, X, y = fitted(family)
    with pytest.raises(ValueError, match=message):
        call(lambda **options: fit.evaluate(X[NEW], y[NEW], draws=0, **options))


@pytest.mark.parametrize("family", ["binomial", "cox", "fine_gray"])
def test_one_outer_split_gives_the_figures_of_evaluate(family):
    fit, X, y = fitted(family)
    options = {} if family == "binomial" else {"times": 1, "cutpoints": 0.4}
    outer, more = [(np.arange(150), np.arange(150, 350))], {"event": 1} if family == "fine_gray" else {}
    ours = assess(X, y, family, **QUICK | {"outer": outer}, **options, **more)
    theirs = fit.evaluate(X[NEW], y[NEW], draws=0, **options)
    assert_allclose(ours.calibration["estimate"], theirs.calibration["estimate"], 1e-5)
    assert_allclose(ours.calibration.loc["slope"], theirs.calibration.loc["slope"], 1e-5)
    assert_allclose(ours.net_benefit(), theirs.net_benefit(), atol=1e-9)
    if options:
        assert_allclose(ours.risk_groups, theirs.risk_groups, 1e-6)
        assert_allclose(ours.by_time, theirs.by_time, 0.05)  # all rows estimate the censoring


@pytest.mark.parametrize("family", ["binomial", "gaussian", "cox"])
def test_folds_without_features_have_no_slope(family):
    X, y = draw(family, 61, 4, 0)
    result = assess(X, y, family, outer=4, rule="ebic", lam_list=[100])
    assert result.reasons["slope"] == "every row has the same prediction" and (result.gains == 0).all(axis=None)


def test_repeats_of_the_folds_add_no_data():
    X, y = draw("cox", 240, 4, 0)
    once, thrice = (assess(X, y, "cox", times=[0.5, 1], repeats=count, **QUICK) for count in (1, 3))
    assert thrice.risk_groups["n"].sum() == 240 and thrice.plot().size == 4
    assert_allclose(thrice.by_time["observed"], once.by_time["observed"])
    assert thrice.calibration["se"]["slope"] == pytest.approx(once.calibration["se"]["slope"], rel=0.2)
    assert thrice.gains.eval("lower < estimate < upper").all() and thrice.calibration["se"].notna().all()


def test_the_brier_score_of_trials_is_that_of_the_single_trials():
    X, random = draw("binomial", 40, 3, 0)[0], np.random.default_rng(0)
    successes = random.binomial(3, expit(X[:, 0]))
    single = (np.arange(3) < successes[:, None]).ravel()
    together = fit_path(X, successes, trials=[3] * 40, **SHORT).evaluate(X, successes, 3, trials=[3] * 40, draws=0)
    apart = fit_path(X.repeat(3, axis=0), single, **SHORT).evaluate(X.repeat(3, axis=0), single, 3, draws=0)
    assert_allclose(together.calibration["estimate"], apart.calibration["estimate"], atol=1e-6)


def test_what_rests_on_coxs_variances_refuses_competing_events():
    fit, X, y = fitted("fine_gray")
    for method in (fit.intervals, fit.mfdr, fit.local_mfdr):
        with pytest.raises(ValueError, match=r"competing events.*multi_split"):
            method(X[OLD], y[OLD])
    tests = multi_split(X, y, "fine_gray", event=1, splits=3, K=3, **SHORT)
    assert tests["p_value"]["x0"] < 1e-4 and tests["p_value"]["x3"] > 0.05


def test_without_competing_events_fine_gray_is_judged_as_cox_is():
    (cox, X, y), options = fitted("cox", ties="breslow"), {"times": [0.5, 1], "draws": 20}
    ours = fit_path(X[OLD], y[OLD], "fine_gray", **SHORT).evaluate(X[NEW], y[NEW], **options)
    theirs = cox.evaluate(X[NEW], y[NEW], **options)
    assert_allclose(ours.scores, theirs.scores, 1e-5)
    assert_allclose(ours.by_time["observed"], 1 - theirs.by_time["observed"])


def test_a_fit_from_r_is_ranked_without_a_baseline_hazard():
    fit, X, y = fitted("cox")
    bare = dataclasses.replace(fit, baseline_times=None, baseline_log_hazard=None, risk_quantiles=None)
    assert bare.evaluate(X[NEW], y[NEW], draws=0).plot_kinds == ["survival"]
    with pytest.raises(ValueError, match="no baseline hazard, since R keeps none"):
        bare.evaluate(X[NEW], y[NEW], times=1)


def test_two_measurements_have_a_slope_without_an_interval():
    fit, X, y = fitted("gaussian")
    slope = fit.evaluate(X[-2:], y[-2:], -1, draws=0).calibration.loc["slope"]
    assert_allclose(slope[["estimate", "se"]], [(np.diff(y[-2:]) / np.diff(fit.predict(X[-2:], -1)))[0], np.nan])
