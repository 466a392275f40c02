import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pyapple import fit_path
from pyapple.exceptions import OutOfRangeWarning
from r_reference.inference import TIMES, problem, recorded
from tests.draws import draw


@pytest.fixture
def stratified():
    """X, the strata and a fit. The stratum "quiet" has no event."""
    X, y = draw("cox", 90, 4, 0)
    X, sites = pd.DataFrame(X, index=[f"p{row}" for row in range(90)]), np.array(["north", "south", "quiet"] * 30)
    y[sites == "quiet", 1] = 0
    return X, pd.Series(sites, X.index), fit_path(X, y, "cox", strata=sites, n_lambda=8)


@pytest.mark.parametrize("ties", ["efron", "breslow"])
@pytest.mark.parametrize("kind", ["refit", "delayed"])
def test_curves_agree_with_survfit(kind, ties):
    """With weights, an offset, strata, ties and times of 0, or with (start, stop] rows."""
    X, y, options = problem(f"{kind}-cox-{ties}")
    fit = fit_path(X, y, "cox", lam_list=[0], **options)
    curves = fit.survival(X[:6], TIMES, strata=options["strata"][:6], offset=options["offset"][:6])
    assert_allclose(curves, recorded(f"{kind}-cox-{ties}")["curves"], atol=1e-6)


def test_the_null_models_hazard_is_nelson_aalens():
    X, y = draw("cox", 60, 3, 0)
    table = fit_path(X, y, "cox", ties="breslow", n_lambda=3).baseline_hazard(0)
    times, deaths = np.unique(y[y[:, 1] == 1, 0], return_counts=True)
    hazard = np.cumsum(deaths / (y[:, 0] >= times[:, None]).sum(axis=1))
    assert_allclose(table[["time", "cumulative_hazard", "survival"]].T, [times, hazard, np.exp(-hazard)])


def test_a_feature_with_a_huge_mean_changes_no_curve():
    X, y = draw("cox", 60, 3, 0)
    plain, shifted = (fit_path(X + shift, y, "cox", n_lambda=30) for shift in (0, 1e6))
    lam = plain.lambda_[10:12].mean()
    assert_allclose(shifted.survival(X + 1e6, TIMES, lam=lam), plain.survival(X, TIMES, lam=lam), atol=1e-6)
    assert_allclose(
        plain.survival(X, TIMES, lam=lam), fit_path(X, y, "cox", lam_list=lam).survival(X, TIMES), atol=3e-3
    )


def test_strata_go_by_label(stratified):
    X, sites, fit = stratified
    curves = fit.survival(X, [2, -1, 0.5], 5, strata=sites[::-1])
    assert (curves[sites == "quiet"] == 1).all() and (curves[:, 1] == 1).all()
    assert_array_equal(fit.survival(X.iloc[1::3], 2, 5, strata="south"), curves[1::3, 0])
    south = fit.baseline_hazard(5).query("stratum == 'south' and time <= 2").iloc[-1]
    assert_allclose(curves[1::3, 0], south["survival"] ** fit.predict(X.iloc[1::3], 5, "response"))


def test_what_cannot_be_answered_is_named(stratified, small):
    X, sites, fit = stratified
    with pytest.raises(ValueError, match="give strata="):
        fit.survival(X, [1])
    with pytest.raises(ValueError, match=r"'west' at row 1 \('p1'\).*'north'"):
        fit.survival(X, [1], strata=sites.replace("south", "west"))
    with pytest.raises(ValueError, match="times has a missing value"):
        fit.survival(X, [1, np.nan], strata=sites)
    with pytest.raises(ValueError, match="family='cox'"):
        fit_path(*small, n_lambda=3).survival(small[0], [1])


def test_the_plot_draws_each_rows_curve(stratified):
    X, sites, fit = stratified
    ax = fit.plot_survival(X[:3], 5, strata=sites[:3])
    times, values = ax.lines[1].get_data()
    assert_allclose(values[1:], fit.survival(X[1:2], times[1:], 5, strata="south")[0])
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["p0", "p1", "p2"]
    assert len(fit.plot_survival(X, strata=sites).lines) == 90


@pytest.mark.parametrize(("sign", "fault"), [(1, "underflows to 0"), (-1, "overflows to inf")])
def test_a_calendar_year_spoils_only_the_baseline_and_is_named(sign, fault):
    X, y = draw("cox", 80, 3, 0)
    X[:, 0] *= sign / X[:, 0].std()
    years = X + np.array([2010, 0, 0])
    plain, dated = (fit_path(Z, y, "cox", lam_list=[0.01]) for Z in (X, years))
    with pytest.warns(OutOfRangeWarning, match=f"{fault}.*calendar year"):
        dated.baseline_hazard()
    assert_allclose(*(f.cumulative_hazard(Z, TIMES) for f, Z in ((dated, years), (plain, X))), 1e-6)


def test_the_cumulative_hazard_outlasts_the_survival():
    X, y = draw("cox", 80, 3, 0)
    fit = fit_path(X, y, "cox", lam_list=[0.01])
    rows = np.outer([-60, 0, 10], [1 / fit.beta[0, 0], 0, 0])
    hazards = fit.cumulative_hazard(rows, 100)
    assert_allclose(hazards, fit.baseline_hazard()["cumulative_hazard"].iloc[-1] * np.exp([-60, 0, 10]))
    assert hazards[2] > 745 and fit.survival(rows, 100)[[0, 2]].tolist() == [1, 0]


def test_a_time_within_rounding_of_an_event_is_not_before_it():
    fit = fit_path([[1], [0], [2], [1.5]], [[0.1 + 0.2, 1], [0.5, 1], [0.7, 1], [1, 0]], "cox", n_lambda=2)
    before, rounded, exact = fit.survival([[1]], [0.2999, 0.3, 0.1 + 0.2])[0]
    assert before == 1 > rounded == exact


def test_the_median_is_where_a_curve_first_reaches_one_half(stratified):
    X, sites, fit = stratified
    times, medians = np.unique(fit.baseline_times), fit.median_survival(X, 5, strata=sites)
    is_reached = fit.survival(X, times, 5, strata=sites) <= 0.5
    assert_array_equal(medians, np.where(is_reached.any(axis=1), times[is_reached.argmax(axis=1)], np.inf))
    assert np.isinf(medians[sites == "quiet"]).all() and np.unique(medians).size > 5


def test_durations_are_days():
    X, y = draw("cox", 60, 3, 0)
    fit, hours = fit_path(X, y, "cox", n_lambda=3), pd.to_timedelta([12, 24], unit="h")
    assert_array_equal(fit.survival(X, hours, 2), fit.survival(X, [0.5, 1], 2))
    assert_array_equal(fit.survival(X, hours[1], 2), fit.survival(X, 1, 2))
    with pytest.raises((ValueError, TypeError), match="date"):
        fit.survival(X, pd.to_datetime(["2020-01-01"]))
