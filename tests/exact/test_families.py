"""Every family meets its conditions, by a check that shares no code with the solver, and equals a plain fit."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize, sparse, stats

from pyapple import RunawayWarning, datasets, fit_path
from tests import oracle
from tests.draws import FAMILIES, draw, draw_options

pytestmark = pytest.mark.filterwarnings("ignore::pyapple.OverdispersionWarning")
every_family = pytest.mark.parametrize("family", [*FAMILIES, "gamma", "tweedie"])
seeds = st.integers(0, 9999)
GRID = {"n_lambda": 10, "lambda_min_ratio": 0.1}


@every_family
@pytest.mark.filterwarnings("ignore::pyapple.RunawayWarning")
@given(seeds, st.sampled_from(["LASSO", "MCP", "SCAD"]), st.sampled_from([6, 90]), st.booleans())
def test_the_conditions_hold_under_any_options(family, seed, penalty, p, is_sparse):
    X, y = draw(family, 70, p, seed, start=seed % 3 == 0, density=0.4 if is_sparse else 1.0)
    y, options = draw_options(family, X, y, seed)
    fit = fit_path(sparse.csr_array(X) if is_sparse else X, y, family, penalty, **GRID, **options)
    assert oracle.kkt(fit, X, y, **options).max() <= 1e-6
    beta = fit.beta.reshape(p, -1).T
    assert (beta >= options.get("lower", -np.inf)).all() and (beta <= options.get("upper", np.inf)).all()
    assert not fit.a0.any() or (options.get("intercept", True) and family != "cox")


@every_family
@pytest.mark.parametrize("seed", range(3))
def test_weights_order_units_and_storage_change_nothing(family, seed, tmp_path):
    X, y = draw(family, 80, 12, seed, start=seed == 1)
    rng, options = np.random.default_rng(seed), {**GRID, "ties": "breslow", "tol": 1e-8}
    counts, columns, units = rng.integers(0, 4, 80), rng.permutation(12), 10.0 ** rng.integers(-8, 9, 12)
    rows = rng.permutation(np.repeat(np.arange(80), counts))
    plain = fit_path(X[rows], y[rows], family, **options)
    weighted = fit_path(X, y, family, sample_weight=counts, **options)
    assert_allclose(weighted.ebic, plain.ebic, rtol=1e-6)
    assert_allclose(weighted.deviance, plain.deviance, rtol=1e-6)
    np.save(tmp_path / "X.npy", X)
    for other in (
        weighted,
        fit_path(X, y, family, sample_weight=counts * 1e-30, **options),
        fit_path(sparse.csc_array(X), y, family, sample_weight=counts, **options),
        fit_path(np.load(tmp_path / "X.npy", mmap_mode="r"), y, family, sample_weight=counts, **options),
    ):
        assert_allclose(other.beta, plain.beta, atol=1e-6)
        assert_allclose(other.a0, plain.a0, atol=1e-5)
    moved = fit_path((X[rows] * units)[:, columns], y[rows], family, **options)
    assert_allclose((moved.beta[columns.argsort()].T * units).T, plain.beta, atol=1e-6)


@pytest.mark.parametrize("penalty", ["LASSO", "MCP"])
@pytest.mark.parametrize(("unit", "level"), [(1e-30, 0), (1e30, 0), (1, 1e7)])
def test_a_gaussian_path_follows_the_units_of_y(penalty, unit, level):
    X, y = draw("gaussian", 60, 100, 0)
    plain, fit = (fit_path(X, values, "gaussian", penalty) for values in (y, y * unit + level))
    assert_allclose(fit.beta / unit, plain.beta, atol=1e-5)
    assert fit.ebic_loc == plain.ebic_loc


@pytest.mark.parametrize(("family", "exponent"), [("gamma", 0), ("tweedie", 0.5)])
@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_the_units_of_an_amount_move_only_the_intercept(family, exponent, unit):
    X, y = draw(family, 60, 100, 0)
    plain, fit = (fit_path(X, values, family, **GRID) for values in (y, y * unit))
    assert_allclose(fit.lambda_, plain.lambda_ * unit**exponent)
    assert_allclose(fit.beta, plain.beta, atol=1e-5)
    assert_allclose(fit.a0, plain.a0 + np.log(unit), atol=1e-4)


def test_the_gaussian_predictor_is_exact_between_events():
    X, y = draw("gaussian", 100, 10, 0)
    fit = fit_path(X, y, "gaussian", predictor="linear")
    has_no_event = (np.diff(np.sign(fit.beta), axis=1) == 0).all(axis=0)
    assert has_no_event.sum() > 60 and not fit.n_iter[1:][has_no_event].any()


@pytest.mark.parametrize("penalty", ["LASSO", "MCP", "SCAD"])
def test_gaussian_ebic_does_not_interpolate(penalty):
    X, y = draw("gaussian", 100, 1000, 0)
    fit = fit_path(X, y, "gaussian", penalty)
    assert 1 <= fit.df[fit.ebic_loc] <= 5


def test_trials_are_repeated_rows():
    X, y = draw("binomial", 40, 5, 0)
    trials = np.arange(40) % 5
    successes = np.random.default_rng(0).binomial(trials, 0.2 + 0.6 * y)
    outcomes = np.concatenate([np.arange(total) < won for won, total in zip(successes, trials, strict=True)])
    fit, plain = fit_path(X, successes, trials=trials, **GRID), fit_path(X.repeat(trials, axis=0), outcomes, **GRID)
    assert_allclose(fit.beta, plain.beta, atol=1e-6)
    assert_allclose(fit.ebic, plain.ebic, rtol=1e-6)


def test_two_classes_give_the_logistic_path():
    X, y = draw("binomial", 80, 8, 0)
    both, plain = fit_path(X, y, "multinomial", **GRID), fit_path(X, y, **GRID)
    assert_allclose(both.beta[:, 1] - both.beta[:, 0], plain.beta, atol=1e-5)
    assert_allclose(both.ebic, plain.ebic, rtol=1e-5)


def test_theta_is_the_most_likely_at_each_point():
    X, y = draw("negative_binomial", 150, 10, 0)
    fit = fit_path(X, y, "negative_binomial", **GRID)
    for mu, theta in zip(np.exp(fit.a0 + X @ fit.beta).T, fit.theta, strict=True):
        best = optimize.minimize_scalar(
            lambda size, mu=mu: -stats.nbinom.logpmf(y, size, size / (size + mu)).sum(), bounds=(0.01, 100)
        )
        assert theta == pytest.approx(best.x, rel=1e-4)


def test_mcp_finds_the_true_features_of_overdispersed_counts():
    draws = [datasets.simulate("negative_binomial", 300, 1000, theta=1.5, seed=seed) for seed in range(4)]
    fits = [fit_path(data.X, data.y, "negative_binomial", "MCP", max_num=30) for data in draws]
    assert 2.5 <= np.mean([fit.df[fit.ebic_loc] for fit in fits]) <= 4


@pytest.mark.parametrize("family", ["binomial", "poisson", "negative_binomial", "cox"])
def test_a_flag_that_separates_rows_only_takes_them_out(family):
    X, y = draw(family, 300, 6, 0)
    is_flagged = np.isin(np.arange(300), np.flatnonzero((y[:, 1] if family == "cox" else y) == 0)[:8])
    with pytest.warns(RunawayWarning, match="x6"):
        fit = fit_path(np.column_stack([X, is_flagged]), y, family, "MCP")
    plain = fit_path(X[~is_flagged], y[~is_flagged], family, lam_list=0)
    assert_allclose(fit.beta[:6, -1], plain.beta[:, 0], atol=1e-5)


def test_counts_that_vary_less_than_poissons_get_its_path():
    X, y = draw("binomial", 150, 10, 0)
    fit, plain = fit_path(X, y + 3, "negative_binomial", **GRID), fit_path(X, y + 3, "poisson", **GRID)
    assert np.isinf(fit.theta).all()
    assert_allclose(fit.beta, plain.beta, atol=1e-7)
    assert_allclose(fit.ebic, plain.ebic)


def test_splitting_follow_up_in_two_changes_nothing():
    X, y = draw("cox", 60, 6, 0)
    stop, event = y[:, 0] + 1, y[:, 1]
    halves = np.column_stack([np.append(0 * stop, stop / 2), np.append(stop / 2, stop), np.append(0 * event, event)])
    plain = fit_path(X, y, "cox", **GRID)
    assert_allclose(fit_path(np.vstack([X, X]), halves, "cox", lam_list=plain.lambda_ / 2).beta, plain.beta, atol=1e-5)


def test_a_record_array_is_times_and_events():
    X, y = draw("cox", 60, 6, 0)
    records = np.array(list(zip(y[:, 1], y[:, 0], strict=True)), dtype=[("dead", bool), ("days", float)])
    assert_allclose(fit_path(X, records, "cox", **GRID).beta, fit_path(X, y, "cox", **GRID).beta)


def test_a_column_of_ones_can_stand_in_for_the_intercept(small):
    X, y = small
    ones = np.column_stack([np.ones(len(X)), X])
    fit = fit_path(ones, y, intercept=False, penalty_factor=[0] + [1] * 8, **GRID)
    plain = fit_path(X, y, **GRID)
    assert_allclose(fit.beta, np.vstack([plain.a0, plain.beta]), atol=1e-5)
    with pytest.warns(UserWarning, match="constant column 0"):
        fit_path(ones, y, intercept=False, **GRID)


@pytest.mark.parametrize(
    ("family", "y", "options", "message"),
    [
        ("cox", [[1, 0]] * 6, {}, "no events"),
        ("cox", [[1, 1]] * 5 + [[-2, 1]], {}, "-2 at row 5"),
        ("cox", [[0, 1, 1]] * 4 + [[3, 3, 1]] * 2, {}, "later than its start, but row 4"),
        ("cox", [[1, 1]] * 5 + [[2, 7]], {}, "7 at row 5"),
        ("cox", [1, 2, 3, 4, 5, 6], {}, "time, event"),
        ("multinomial", list("aabbcb"), {}, "one row of the class 'c': row 4"),
        ("binomial", list("aabbcc"), {}, "multinomial"),
        ("binomial", [0, 0.2, 0.5, 1, 1, 0], {}, "trials="),
        ("binomial", [0, 1, 5, 1, 1, 0], {"trials": 4}, "more successes than trials at row 2"),
        ("negative_binomial", [0, 1, -1, 1, 1, 0], {}, "row 2"),
        ("negative_binomial", [0, 1, 1, 1, 1, 0], {"theta": 0}, "theta"),
        ("poisson", [0, 1, 1, 1, 1, 0], {"strata": [1] * 6}, "family='cox'"),
        ("gaussian", [0, 1, 1, 1, 1, 0], {"lower": [0, 0.5]}, "at most 0.*column 1"),
    ],
)
def test_a_bad_response_or_option_is_named(family, y, options, message):
    with pytest.raises(ValueError, match=message):
        fit_path(np.arange(12.0).reshape(6, 2) ** 2, y, family, **options)
