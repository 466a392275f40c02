"""Every figure of `evaluate` against R's, with weights, groups and strata."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from pyapple import fit_path
from r_reference.cohorts import COX_CASES, CUTPOINTS, FINE_GRAY_CASES, MEAN_CASES, THRESHOLDS, TIME, study
from r_reference.store import load_arrays


def validated(case, **options):
    family, X, y, training, X_new, y_new, given = study(case)
    fit = fit_path(X, y, family, lam_list=[100, 0], tol=1e-10, **training)
    return fit.evaluate(X_new, y_new, 1, draws=0, **given, **options), load_arrays("cohorts", f"{case}/")


@pytest.mark.parametrize("case", MEAN_CASES)
def test_calibration_is_glms(case):
    result, theirs = validated(case)
    ours = result.calibration
    assert_allclose(ours.loc[["slope", "intercept"], ["estimate", "se"]], [theirs["slope"], theirs["intercept"]], 1e-5)
    if case.startswith("binomial"):
        assert_allclose([ours["estimate"]["brier"], result.scores["estimate"]["mse"] / 2], theirs["brier"][0], 1e-6)
        assert_allclose(result.net_benefit(THRESHOLDS)["model"], theirs["benefit"], 1e-9)


@pytest.mark.parametrize("case", COX_CASES + FINE_GRAY_CASES)
def test_survival_figures_are_those_of_survival_and_cmprsk(case):
    result, theirs = validated(case, times=TIME, cutpoints=CUTPOINTS)
    at_time, groups, is_cox = result.by_time.loc[TIME], result.risk_groups, case in COX_CASES
    ours = {name: at_time[name] for name in ("brier", "auc", "null_brier")}
    ours |= {name: 1 - at_time[name] if is_cox else at_time[name] for name in ("observed", "predicted")}
    ours |= {"C": result.scores["estimate"]["C"], "uno_c": result.calibration["estimate"]["uno_c"]}
    ours |= {"slope": result.calibration.loc["slope", ["estimate", "se"]], "n": groups["n"], "events": groups["events"]}
    ours |= {"benefit": result.net_benefit(THRESHOLDS)["model"], "chi_square": stats.chi2.isf(result.log_rank_p, 2)}
    if not is_cox and "groups" not in case:  # Gray's is another test, with a curve for each group's censoring
        assert_allclose(ours["chi_square"], theirs["gray"], 0.1)
    if case == "fine_gray/counts":  # coxph's score test lacks survdiff's allowance for ties
        del ours["chi_square"]
    for name, value in ours.items():
        assert_allclose(value, theirs[name], 1e-5, err_msg=name)

    units = 60 if "groups" in case else groups["n"].sum() if "counts" in case else 180
    is_robust = not is_cox or "groups" in case or "weights" in case
    quantile = stats.t.ppf(0.975, units - 1 if "groups" in case else units - 2) if is_robust else stats.norm.ppf(0.975)
    expected = theirs["log_ratios"] @ [[1, 1, 1], [0, -quantile, quantile]]
    assert_allclose(np.log(groups[["hazard_ratio", "lower", "upper"]][1:]), expected, atol=1e-4)
    if is_cox:
        assert_allclose(groups["median"].replace(np.inf, np.nan), theirs["median"])


@pytest.mark.parametrize("case", ["cox/plain", "cox/counts"])
def test_the_bands_are_survfits(case):
    result, theirs = validated(case, cutpoints=CUTPOINTS)
    assert_allclose([curve.at(TIME) for curve in result._groups.curves], theirs["band"], 1e-7)


def test_competing_risks_have_the_errors_of_survfit_and_nearly_those_of_crr():
    result, theirs = validated("fine_gray/plain", cutpoints=CUTPOINTS)
    risk, lower, _ = np.transpose([curve.at(TIME) for curve in result._groups.curves])
    hazard = -np.log1p(-risk)
    errors = np.log(hazard / -np.log1p(-lower)) / stats.norm.ppf(0.975) * hazard * (1 - risk)
    assert_allclose(np.transpose([risk, errors]), theirs["curve"], 1e-7)
    # crr also counts the error in the censoring's curve.
    assert_allclose(result.calibration.loc["slope", ["estimate", "se"]], theirs["crr"], 0.005)


def test_a_fine_gray_refit_is_crrs():
    _, X, y, training, X_new, y_new, _ = study("fine_gray/plain")
    table = fit_path(X, y, "fine_gray", lam_list=[0], **training).refit(X_new, y_new).table
    estimates, errors = load_arrays("cohorts", "fine_gray/plain/")["refit"].T
    assert_allclose(table["estimate"], estimates, 1e-5)
    assert_allclose(table["std_error"], errors, 0.005)
