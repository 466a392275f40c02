from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats

import pyapple
from pyapple import fit_path
from pyapple.inference import false_discoveries, training
from r_reference.inference import LOCAL_POINT, problem, recorded
from tests.draws import FAMILIES, by_row, draw

SHORT = {"n_lambda": 6, "lambda_min_ratio": 0.2}


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson", "cox"])
def test_the_rates_agree_with_ncvreg(family):
    (X, y, _), theirs = problem(f"rates-{family}"), recorded(f"rates-{family}")
    fit = fit_path(X, y, family, lam_list=theirs["lambda"], penalty_factor=np.arange(60) > 0)
    local = fit.local_mfdr(X, y, LOCAL_POINT)
    assert_allclose(local["z"], theirs["z"], atol=1e-5)
    assert_allclose(local["mfdr"], theirs["local"], atol=3e-3)  # R bins its density
    if family != "poisson":  # ncvreg has none
        rates = fit.mfdr(X, y)[1:]  # at ncvreg's first λ, rounding decides whether a feature is in
        assert_array_equal(rates["selected"], theirs["selected"][1:])
        assert_allclose(rates["expected_false"], theirs["expected"][1:], rtol=1e-5, atol=1e-12)
        assert_allclose(rates["mfdr"], theirs["expected"][1:] / theirs["selected"][1:], rtol=1e-5, atol=1e-12)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_expected_number_is_near_that_of_noise_features_selected(family):
    found, expected = 0, 0
    for seed in range(4):
        X, y = draw(family, 400, 3, seed)
        X = np.column_stack([X, np.random.default_rng(99 + seed).normal(size=(400, 500))])
        fit = fit_path(X, y, family, n_lambda=14, lambda_min_ratio=0.08, penalty_factor=np.arange(503) > 2, max_num=30)
        found, expected = found + fit.df[-1] - 3, expected + fit.mfdr(X, y)["expected_false"].iloc[-1]
        assert 0.75 < fit.local_mfdr(X, y, 1)["z"].std() < 1.25
    assert found > 50 and 0.75 * found < expected <= found


@pytest.mark.parametrize("family", FAMILIES)
def test_equivalent_fits_have_the_same_rates(family):
    X, y = draw(family, 80, 30, 0, density=0.5)
    weights = np.arange(80) % 3
    rows = np.repeat(np.arange(80), weights)

    def rates(X, y, **options):
        fit = fit_path(X, y, family, ties="breslow", **SHORT, **options)
        local = fit.local_mfdr(X, y, 3, **by_row(options))
        return np.concatenate([fit.mfdr(X, y, **by_row(options))["expected_false"], local["z"], local["mfdr"]])

    plain = rates(X[rows], y[rows])
    assert_allclose(rates(sparse.csr_array(X), y, sample_weight=weights), plain, atol=1e-4)
    assert_allclose(rates(X[rows] * 1e3 + 1e8, y[rows], sample_weight=np.full(rows.size, 0.01)), plain, atol=1e-4)
    assert_allclose(rates(X[rows] / X[rows].std(axis=0) * 7, y[rows], standardize=False), plain, atol=1e-4)
    wider = np.column_stack([X, np.ones(80), X[:, 0] ** 2])[rows]
    assert_allclose(rates(wider, y[rows], penalty_factor=[1] * 31 + [np.inf]), plain, atol=1e-4)


@pytest.mark.parametrize("family", ["poisson", "negative_binomial"])
def test_counts_take_the_larger_of_the_models_variance_and_the_residuals(family):
    X, y = draw(family, 100, 30, 0)
    fit = fit_path(X, y, family, l1_ratio=0.7, **SHORT)
    mu = fit.predict(X, type="response")
    damping = 1 if fit.theta is None else 1 + mu / fit.theta
    excess = (((y[:, None] - mu) / damping) ** 2).sum(axis=0) / (mu / damping).sum(axis=0)
    tau = np.sqrt(stats.zscore(X).T ** 2 @ (mu / damping) * np.maximum(excess, 1) / 100)
    expected = 2 * stats.norm.cdf(-10 * fit.lambda_ * 0.7 / tau).sum(axis=0)
    assert_allclose(fit.mfdr(X, y)["expected_false"], np.minimum(expected, fit.df), 1e-6)


def test_the_rate_of_a_poisson_fit_holds_under_overdispersion():
    false, selected = 0, 0
    for seed in range(10):
        X, y = draw("negative_binomial", 300, 3, seed)
        X = np.column_stack([X, np.random.default_rng(99 + seed).normal(size=(300, 300))])
        fit = fit_path(X, y, "poisson", n_lambda=15, lambda_min_ratio=0.08)
        chosen = fit.beta[:, np.flatnonzero(fit.mfdr(X, y)["mfdr"] <= 0.1)[-1]] != 0
        false, selected = false + chosen[3:].sum(), selected + chosen.sum()
    assert selected > 20 and false <= 0.15 * selected


def test_a_bound_at_zero_leaves_one_tail():
    X, y = draw("poisson", 100, 20, 0)
    X[:, 1] = X[:, 0] ** 2
    free, bounded = (fit_path(X, y, "poisson", lower=lower, n_lambda=2, lambda_min_ratio=0.9) for lower in (None, 0))
    assert_allclose(free.beta, bounded.beta)
    assert bounded.mfdr(X, y)["mfdr"][1] == pytest.approx(free.mfdr(X, y)["mfdr"][1] / 2, abs=0)


def test_two_classes_have_the_same_rates_as_a_multinomial():
    X, y = draw("binomial", 100, 30, 0)
    binomial, multinomial = (fit_path(X, y, family, **SHORT) for family in ("binomial", "multinomial"))
    assert_allclose(multinomial.mfdr(X, y), binomial.mfdr(X, y), atol=1e-5)


def test_every_entry_point_gives_tables_and_a_plot(solve, small):
    X, y = pd.DataFrame(small[0], columns=list("abcdefgh")), small[1]
    fit = solve(X, y)
    rates, local = fit.mfdr(X.iloc[:, ::-1], y), fit.local_mfdr(X, y)
    assert_array_equal(rates["selected"], fit.df)
    assert local.index[local["selected"]].tolist() == sorted(fit.selected().index) and local["mfdr"].idxmin() == "a"
    assert_array_equal(fit.plot_mfdr(X, y).lines[0].get_ydata(), rates["mfdr"])


def test_other_data_are_refused(small):
    X, y = small
    fit = fit_path(X, y, sample_weight=1 + np.arange(90) % 3, **SHORT)
    for method in (fit.mfdr, fit.local_mfdr):
        with pytest.raises(ValueError, match=r"not the data.*sample_weight"):
            method(X, y)
    with pytest.raises(ValueError, match="Fit it again"):
        pyapple.load(Path(__file__).with_name("saved") / "v1_cv.rds").mfdr(X, y)


def test_local_rates_at_an_overfitted_point_come_with_a_warning():
    data = pyapple.datasets.simulate("binomial", 100, 300)
    fit = fit_path(data.X, data.y, n_lambda=12)
    assert fit.local_mfdr(data.X, data.y)["mfdr"].median() > 0.8
    with pytest.warns(pyapple.OverfitWarning, match="earlier point"):
        fit.local_mfdr(data.X, data.y, -1)


def test_many_features_are_taken_in_parts(monkeypatch):
    X, y = draw("cox", 40, 400, 0)
    fit = fit_path(X, y, "cox", n_lambda=4, lambda_min_ratio=0.6)
    rates, local = fit.mfdr(X, y), fit.local_mfdr(X, y, 2)
    monkeypatch.setattr(false_discoveries, "BLOCK_ENTRIES", 2000)
    monkeypatch.setattr(training, "BLOCK_ENTRIES", 2000)
    monkeypatch.setattr(false_discoveries, "_EXACT_DENSITY_UP_TO", 100)
    assert_allclose(fit.mfdr(X, y), rates)
    assert_allclose(fit.local_mfdr(X, y, 2)["mfdr"], local["mfdr"], atol=1e-3)


def test_a_saturated_point_gives_finite_rates():
    X, y = draw("binomial", 100, 10, 0)
    X[y.argmin(), 0] = -1e4
    fit = fit_path(X, y, lam_list=[0.02], standardize=False)
    assert fit.predict(X, 0).min() < -710
    assert np.isfinite(fit.local_mfdr(X, y, -1)["mfdr"]).all() and np.isfinite(fit.mfdr(X, y)["mfdr"]).all()
