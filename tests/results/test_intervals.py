import dataclasses
import tracemalloc

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import sparse

from pyapple import PyAppleWarning, fit_path, tune
from r_reference.store import load_arrays
from r_reference.validation import INTERVAL_CASES, interval_problem
from tests.draws import by_row, draw, draw_options

pytestmark = pytest.mark.filterwarnings("ignore:For the .* family, the estimates of strong effects")

FAMILIES = ["gaussian", "binomial", "poisson", "cox"]
SHORT = {"n_lambda": 6, "lambda_min_ratio": 0.1}


@pytest.mark.parametrize(("family", "l1_ratio"), INTERVAL_CASES)
def test_intervals_agree_with_ncvreg(family, l1_ratio):
    (X, y), theirs = interval_problem(family), load_arrays("ncvreg-intervals", f"{family}-{l1_ratio}/")
    fit = fit_path(X, y, family, l1_ratio=l1_ratio, lam_list=theirs["lambda"])
    assert_allclose(fit.intervals(X, y, level=0.9), theirs["table"], atol=1e-6)


@pytest.mark.parametrize("family", ["binomial", "poisson", "cox"])
def test_without_a_penalty_they_are_the_refits(family):
    X, y = draw(family, 150, 5, 2)
    y, options = draw_options(family, X, y, 2)
    given = by_row(options)
    fit = fit_path(X, y, family, lam_list=[0], **given)
    table = fit.intervals(sparse.csc_array(X), y, **given)
    assert_allclose(table, fit.refit(X, y, **given).table.loc[table.index, table.columns], atol=1e-5)


def test_an_unpenalized_treatment_is_freed_of_its_shrunken_confounder():
    random = np.random.default_rng(0)
    X = random.normal(size=(2000, 10))
    X[:, 0] += X[:, 1]
    y = 2 * X[:, 1] + random.normal(size=2000)
    fit = fit_path(X, y, "gaussian", unpenalized=[0], lam_list=[0.3])
    treatment = fit.intervals(X, y).loc["x0"]
    assert treatment["lower"] < 0 < treatment["upper"] < fit.beta[0, 0]


def test_an_unpenalized_treatment_allows_for_the_signal_left_in_counts():
    random = np.random.default_rng(0)
    X = random.normal(size=(400, 2))
    y = random.poisson(np.exp(2 + 0.5 * X[:, 1]))
    treatment = fit_path(X, y, "poisson", unpenalized=[0], lam_list=[100]).intervals(X, y).loc["x0"]
    quasi = sm.GLM(y, sm.add_constant(X[:, 0]), sm.families.Poisson()).fit(scale="X2")
    assert_allclose(treatment[["lower", "upper"]], quasi.conf_int()[1], atol=1e-4)


@pytest.mark.parametrize("family", FAMILIES)
def test_they_follow_the_units_of_x_and_not_the_order_of_rows(family):
    (X, y), units = draw(family, 100, 30, 0), np.geomspace(1e-4, 1e4, 30)
    plain = fit_path(X, y, family, **SHORT).intervals(X, y, 3)
    X, y = ((X + 2010) * units)[::-1], y[::-1]
    other = fit_path(X, y, family, **SHORT).intervals(X, y, 3)
    assert_allclose(other.iloc[:, :3].mul(units, axis=0), plain.iloc[:, :3], atol=1e-4)


@pytest.mark.parametrize("point", [0, 5])
def test_a_contrast_does_not_depend_on_the_reference_level(point):
    X, y = draw("gaussian", 120, 5, 0)
    X, stage, tables = pd.DataFrame(X).add_prefix("g"), np.array(list("abcc") * 30), []
    y = y + (stage == "b")
    for levels in ("abc", "bca"):
        X["stage"] = pd.Categorical(stage, list(levels))
        tables.append(fit_path(X, y, "gaussian", **SHORT).intervals(X, y, point))
    against_a, against_b = tables[0].loc["stage[b]"], tables[1].loc["stage[a]"]
    assert_allclose(against_a, against_b[["estimate", "upper", "lower", "p_value"]] * [-1, -1, -1, 1], atol=1e-5)


def test_columns_that_the_data_cannot_tell_apart_have_infinite_intervals():
    X, y = draw("gaussian", 100, 6, 0)
    X[:, 4], X[:, 5] = X[:, 0], 1
    table = fit_path(X, y, "gaussian", l1_ratio=0.5, **SHORT).intervals(X, y, 4)
    assert table.index[np.isinf(table["upper"])].tolist() == ["x0", "x4", "x5"]
    assert (table["p_value"][["x0", "x4", "x5"]] == 1).all()


def test_the_printout_says_what_they_hold_for():
    X, y = draw("gaussian", 60, 4, 0)
    table = fit_path(X, y, "gaussian", **SHORT).intervals(X, y)
    for text in (str(table), repr(table.sort_values("p_value").head(2)), table._repr_html_()):
        assert "named in advance" in text and "multi_split" in text
    assert isinstance(table, pd.DataFrame) and list(table) == ["estimate", "lower", "upper", "p_value"]


@pytest.mark.parametrize("family", FAMILIES)
def test_a_tuned_net_with_more_features_than_rows_gives_way_to_an_earlier_point(family):
    X, y = draw(family, 40, 300, 0)
    X = pd.DataFrame(X).add_prefix("g").assign(treatment=["drug", "placebo"] * 20)
    fit = tune(X, y, family, unpenalized="treatment", l1_ratio=0.05, K=3, patience=None, **SHORT)
    fit = dataclasses.replace(fit, chosen_loc=5)
    table, earlier = fit.intervals(X, y), np.flatnonzero(fit.df <= 20)[-1]
    assert fit.df[5] > 40 and f"which={earlier}" in str(table.tail(1)) and np.isfinite(table).all(axis=None)
    assert table.equals(fit.intervals(X, y, earlier)) and "which=" not in str(fit.intervals(X, y, earlier))


def test_a_family_that_covers_poorly_says_so(small):
    with pytest.warns(PyAppleWarning, match="binomial.*held as few"):
        fit_path(*small, **SHORT).intervals(*small)


def test_no_matrix_of_all_features_is_built():
    X, y = draw("gaussian", 60, 20_000, 0)
    fit = fit_path(X, y, "gaussian", n_lambda=3, lambda_min_ratio=0.5)
    tracemalloc.start()
    fit.intervals(X, y, -1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * X.nbytes


@pytest.mark.parametrize(
    ("family", "options", "shift", "message"),
    [
        ("gaussian", {"penalty": "MCP"}, 0, "penalty is MCP"),
        ("multinomial", {}, 0, "this fit is multinomial"),
        ("gaussian", {"l1_ratio": 0.01}, 0, "features for 40 rows.*which="),
        ("gaussian", {}, 1, "not the data"),
    ],
)
def test_what_has_no_interval_is_refused(family, options, shift, message):
    X, y = draw(family, 40, 100, 0)
    with pytest.raises(ValueError, match=message):
        fit_path(X, y, family, **SHORT, **options).intervals(X, y + shift, -1)


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("weights", [np.full(30, 3), 1 + np.arange(30) % 5], ids=["equal", "unequal"])
def test_whole_weights_are_repeated_rows(family, weights):
    (X, y), rows = draw(family, 30, 12, 3), np.repeat(np.arange(30), weights)
    X[:, 11] = X[:, :3] @ (1 / X[:, :3].std(axis=0)) + 0.3 * X[:, 11]
    options = {"unpenalized": [11], "ties": "breslow", "tol": 1e-9, **SHORT}
    weighted, repeated = (
        fit_path(X, y, family, sample_weight=weights, **options),
        fit_path(X[rows], y[rows], family, **options),
    )
    for point in (0, 3):
        expected = repeated.intervals(X[rows], y[rows], point)
        assert_allclose(weighted.intervals(X, y, point, sample_weight=weights), expected, atol=1e-6)
