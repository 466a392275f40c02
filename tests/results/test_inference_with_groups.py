"""Refits, rates and curves of fits with categories, missing values, groups, several responses and amounts."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse, stats

from pyapple import OverdispersionWarning, fit_path, multi_split
from pyapple.inference import false_discoveries
from pyapple.inference.chance_entry import expected_entries
from tests.draws import ALL_FAMILIES, by_row, draw, draw_groups, draw_options

SHORT = {"n_lambda": 5, "lambda_min_ratio": 0.02}


def clinical(family, levels="abc"):
    """A table with a category and missing values, the same table encoded by hand, and y."""
    X, y = draw(family, 150, 5, 0)
    stage = np.array(list("abc"))[np.digitize(X[:, 0] + X[:, 4], np.quantile(X[:, 0] + X[:, 4], [0.3, 0.7]))]
    table = pd.DataFrame(X[:, 1:4], columns=["u", "v", "w"]).assign(stage=pd.Categorical(stage, list(levels)))
    table.loc[::10, "u"] = np.nan
    return table, pd.get_dummies(table.fillna({"u": table["u"].mean()}), drop_first=True, dtype=float), y


@pytest.mark.parametrize("family", ALL_FAMILIES)
def test_a_table_is_refitted_as_its_indicators_are_and_its_rates_ignore_the_reference(family):
    (table, plain, y), other = clinical(family), clinical(family, "cba")[0]
    fits = [fit_path(X, y, family, missing="mean", **SHORT) for X in (table, other)]
    theirs = fit_path(plain, y, family, lam_list=[0]).refit(plain, y)
    assert_allclose(fits[0].refit(table, y, -1).table, theirs.table, 1e-4, 1e-7)
    rates = fits[0].mfdr(table, y)
    assert_allclose(rates, fits[1].mfdr(other, y), atol=1e-4)
    assert_array_equal(rates["selected"], fits[0].n_groups)
    assert_allclose(*(fit.with_ebic(X=table, y=y).ebic for fit in fits), 1e-6)
    assert "stage[c]" in fits[0].local_mfdr(table, y, 1).index.get_level_values("feature")


def test_survival_curves_match_levels_by_label_and_fill_missing_values():
    table, plain, y = clinical("cox")
    ours, theirs = (fit_path(X, y, "cox", missing="mean", lam_list=[0]) for X in (table, plain))
    rows = table[:3].astype({"stage": str})
    assert_allclose(ours.survival(rows, [0.5, 1]), theirs.survival(plain[:3], [0.5, 1]), 1e-5)
    assert_array_equal(ours.median_survival(rows), theirs.median_survival(plain[:3]))


@pytest.mark.parametrize("standardize_response", [False, True])
def test_several_responses_are_refitted_one_by_one(standardize_response):
    X, y = draw("mgaussian", 80, 4, 0)
    y = pd.DataFrame(y, columns=list("pqr"))
    fit = fit_path(X, y, "mgaussian", standardize_response=standardize_response, lam_list=[0.1, 0])
    table = fit.refit(X, y[["r", "p", "q"]], -1).table
    for name in y:
        theirs = sm.OLS(y[name], sm.add_constant(X)).fit()
        assert_allclose(
            table.loc[name].iloc[:, :4].T, [theirs.params, theirs.bse, theirs.tvalues, theirs.pvalues], 1e-6
        )
    assert fit.with_ebic(X=X, y=y).ebic[-1] == pytest.approx(fit.ebic[-1])


@pytest.mark.parametrize("unit", [1, 1e-9, 1e9])
@pytest.mark.parametrize(("family", "power"), [("gamma", 2), ("tweedie", 1.3)])
def test_amounts_are_refitted_with_pearsons_dispersion(family, power, unit):
    (X, y), weights = draw(family, 120, 4, 0), 1 + np.arange(120) % 3
    fit = fit_path(X, y * unit, family, sample_weight=weights, **SHORT, **({"power": power} if power < 2 else {}))
    law = sm.families.Tweedie(var_power=power)
    theirs = sm.GLM(y, sm.add_constant(X), law, freq_weights=weights).fit(tol=1e-13, use_t=True)
    table = fit.refit(X, y * unit, -1, sample_weight=weights).table
    assert_allclose(
        table[["estimate", "std_error", "p_value"]][1:].T,
        np.array([theirs.params, theirs.bse, theirs.pvalues])[:, 1:],
        1e-4,
    )


@pytest.mark.parametrize(
    ("family", "options"),
    [
        ("gaussian", {"feature_groups": np.arange(1200) // 4}),
        ("cox", {"feature_groups": np.arange(1200) // 4, "orthonormalize": False}),
        ("multinomial", {"group_classes": True}),
        ("mgaussian", {"standardize_response": True, "feature_groups": np.arange(1200) // 2}),
        ("mgaussian", {}),
        ("gamma", {}),
        ("tweedie", {}),
    ],
)
def test_the_chances_of_entry_add_up_to_the_noise_groups_that_enter(family, options, monkeypatch):
    y, random, totals = draw(family, 500, 3, 0)[1], np.random.default_rng(0), []
    monkeypatch.setattr(
        false_discoveries, "expected_entries", lambda *given: totals.append(expected_entries(*given)) or 0
    )
    X = random.normal(size=(500, 1200)) + random.normal(size=(500, 300)).repeat(4, axis=1) * (
        "orthonormalize" in options
    )
    rates = fit_path(X, y, family, n_lambda=14, lambda_min_ratio=0.4, max_num=60, **options).mfdr(X, y)
    expected, selected = totals[0][-1], rates["selected"].iloc[-1]
    assert selected >= 8 and 0.6 < expected / selected < 2


def test_a_groups_chance_of_entry_is_a_chi_squared_tail():
    X, y = draw("gaussian", 100, 8, 0)
    fit = fit_path(X, y, "gaussian", feature_groups=[0, 0, 0, 1, 1, 1, 1, 2], **SHORT)
    variance = fit.deviance[1] / (100 - fit.df[1] - 1)
    chances = [stats.chi2.sf(100 * size * fit.lambda_[1] ** 2 / variance, size) for size in (3, 4, 1)]
    assert fit.mfdr(X, y)["expected_false"][1] == pytest.approx(sum(chances))


@pytest.mark.filterwarnings("ignore::pyapple.exceptions.WeightScaleWarning")
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("family", ALL_FAMILIES)
def test_random_options_give_finite_rates_and_refitted_ebic(family, seed):
    X, y = draw(family, 150, 16, seed)
    y, options = draw_options(family, X, y, seed)
    X, options = draw_groups(family, X, options, seed)
    fit, given = fit_path(X, y, family, n_lambda=4, lambda_min_ratio=0.2, **options), by_row(options)
    rates = fit.mfdr(X, y, **given)
    assert rates["mfdr"].between(0, 1).all() and np.isfinite(fit.with_ebic(X=X, y=y, **given).ebic).all()
    assert_allclose(fit.mfdr(sparse.csc_array(X), y, **given), rates, atol=1e-8)


def test_a_category_explains_what_would_pass_for_overdispersion(recwarn):
    random, site = np.random.default_rng(0), np.arange(600) % 30
    X = pd.DataFrame(random.normal(size=(600, 5))).add_prefix("g").assign(site=pd.Categorical(site))
    mean = np.exp(1 + random.normal(0, 0.7, 30)[site])
    fit_path(X, random.poisson(mean), "poisson", **SHORT)
    assert OverdispersionWarning not in [warning.category for warning in recwarn]
    with pytest.warns(OverdispersionWarning):
        fit_path(X, random.poisson(mean * random.gamma(1.5, 1 / 1.5, 600)), "poisson", **SHORT)


@pytest.mark.parametrize(
    "options",
    [
        {"feature_groups": {"a": [0, 1, 3], "b": [1, 2, 4], "c": [4, 5, 6]}},
        {"feature_groups": np.arange(12) // 4, "group_l1_ratio": 0.5},
    ],
    ids=["overlapping", "group_l1_ratio"],
)
def test_groups_that_are_no_blocks_are_refused_or_tested_by_column(options):
    X, y = draw("gaussian", 300, 12, 0)
    options = options | {"n_lambda": 8, "lambda_min_ratio": 0.05}
    fit = fit_path(X, y, "gaussian", **options)
    for method in (fit.intervals, fit.mfdr):
        with pytest.raises(ValueError, match=r"not valid with .*(overlapping|group_l1_ratio)"):
            method(X, y)
    assert set(fit.local_mfdr(X, y, -1)["z"].abs().nlargest(3).index) == {"x0", "x1", "x2"}
    tests = multi_split(X, y, "gaussian", splits=4, K=3, **options)
    assert tests.query("p_value < 0.05").index.tolist() == ["x0", "x1", "x2"]
