"""What a fit makes of categories, missing values, groups and several responses: names, EBIC, printing and files."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
import rdata
from numpy.testing import assert_allclose, assert_array_equal

import pyapple
from tests.results.test_saved_fits import assert_identical

rng = np.random.default_rng(0)
GENES = pd.DataFrame(rng.normal(size=(120, 6)), columns=[f"g{j}" for j in range(6)])
STAGE = pd.Categorical(rng.choice(["1", "2", "4S"], 120))
ETA = GENES["g0"].to_numpy() + 3 * (STAGE == "2") - 1
TABLE = GENES.assign(stage=STAGE, sex=rng.choice(["F", "M"], 120))
TABLE.loc[::30, "g1"] = TABLE.loc[3, "stage"] = np.nan
Y, FLAG = ETA + rng.normal(size=120), ETA + rng.logistic(size=120) > 0
READ = {"categorical": "auto", "missing": "mean", "n_lambda": 12}


@pytest.mark.parametrize("family", ["gamma", "tweedie"])
def test_ebic_of_amounts_depends_on_neither_their_units_nor_their_spread(family):
    y = np.exp(0.05 * Y) if family == "gamma" else np.exp(Y / 2) * (np.arange(120) % 9 > 0)
    fits = [pyapple.fit_path(GENES, y * unit, family, n_lambda=12, lambda_min_ratio=0.01) for unit in (1e-3, 1e3)]
    assert_allclose(np.diff(fits[0].ebic), np.diff(fits[1].ebic), atol=1e-3)
    assert "g0" in fits[0].selected() and len(fits[0].selected()) < 6


def test_selected_groups_are_named_and_sized():
    fit = pyapple.fit_path(TABLE, Y, "gaussian", **READ)
    sizes = (fit.coef(1) * fit.feature_sd).abs()
    assert fit.selected_groups(1).to_dict() == pytest.approx(
        {"stage": math.hypot(sizes["stage[2]"], sizes["stage[4S]"]), "g0": sizes["g0"]}
    )
    assert fit.selected_groups(-1).is_monotonic_decreasing and fit.selected_groups(0).empty
    assert "sex" in pyapple.fit_path(TABLE.drop(columns="stage"), Y, "gaussian", **READ).selected_groups(-1)


def test_ebic_searches_over_groups_and_estimates_coefficients():
    fit = pyapple.fit_path(TABLE, FLAG, **READ)
    counts = [len(fit.selected_groups(point)) for point in range(fit.lambda_.size)]
    search = np.log([math.comb(8, count) for count in counts])
    assert fit.to_frame()["groups"].tolist() == counts and fit.df[-1] == 9
    assert_allclose(fit.ebic, 2 * fit.loss + fit.effective_df * math.log(120) + 2 * search)


def test_the_printout_says_what_was_encoded_and_filled():
    lines = str(pyapple.fit_path(TABLE, FLAG, **READ)).splitlines()
    assert "group LASSO" in lines[0] and "9 features in 8 groups" in lines[0]
    assert lines[1] == "Categories: stage (3 levels, against 1), sex (2 levels, against F)."
    assert lines[2] == "Filled 5 missing values with the mean: g1 (4), stage (1)."


def test_weights_fill_as_repeated_rows_do():
    weights = np.arange(120) % 3
    rows = np.repeat(np.arange(120), weights)
    fit = pyapple.fit_path(TABLE, Y, "gaussian", sample_weight=weights, **READ)
    assert_allclose(fit.predict(TABLE), pyapple.fit_path(TABLE.iloc[rows], Y[rows], "gaussian", **READ).predict(TABLE))


def test_several_responses_have_the_multinomials_shapes_and_are_matched_by_name():
    y = pd.DataFrame({"height": Y, "weight": ETA[::-1]})
    fit = pyapple.fit_path(GENES, y, "mgaussian", offset=y[["weight", "height"]] / 2, n_lambda=4)
    assert_allclose(fit.beta, pyapple.fit_path(GENES, y / 2, "mgaussian", n_lambda=4).beta, atol=1e-6)
    assert fit.beta.shape == (6, 2, 4) and fit.predict(GENES, offset=y).shape == (120, 2, 4)
    assert fit.coef(2).columns.tolist() == fit.selected(2).columns.tolist() == ["height", "weight"]
    tables = [fit.refit(GENES, given, 1, offset=y / 2).table for given in (y, y[["weight", "height"]])]
    assert tables[0].equals(tables[1])
    with pytest.raises(ValueError, match="needs the fit's responses 'height', 'weight', but has 'height', 'age'"):
        fit.refit(GENES, y.set_axis(["height", "age"], axis=1), offset=y)


@pytest.mark.parametrize(
    ("y", "options", "message"),
    [
        (np.maximum(Y, 0), {"family": "gamma"}, r"greater than 0 .* is 0 at row \d+\. For zeros, use family='tweedie'"),
        (np.append(np.ones(119), -2), {"family": "tweedie"}, "negative value -2 at row 119"),
        (np.zeros(120), {"family": "tweedie"}, "needs a positive value"),
        (Y**2, {"family": "tweedie", "power": 2}, "power must be greater than 1 and less than 2"),
        (Y, {"family": "mgaussian"}, "two or more columns"),
        (GENES, {"family": "gaussian"}, "use family='mgaussian'"),
        (TABLE[["g0", "g1"]], {"family": "mgaussian", "missing": "mean"}, r"y\['g1'\] has a missing value .*row 0"),
    ],
)
def test_a_y_outside_its_family_is_refused(y, options, message):
    with pytest.raises(ValueError, match=message):
        pyapple.fit_path(GENES, y, **options)


@pytest.mark.filterwarnings("ignore:Missing constructor for R class")
@pytest.mark.parametrize(
    ("X", "y", "options", "version", "r_class"),
    [
        (GENES, FLAG, {"unpenalized": "g0"}, 2, "apple"),
        (GENES, np.column_stack([np.exp(-Y), FLAG + 1]), {"family": "cox", "event": 2}, 2, "pyapple"),
        (GENES, FLAG, {"relax": True}, 3, "pyapple"),
        (GENES, FLAG, {"feature_groups": [1, 1, "1", "é", "é", None]}, 3, "apple"),
        (TABLE[list(GENES)].to_numpy(), FLAG, {"missing": "mean"}, 3, "apple"),
        (TABLE[["g0", "sex"]], FLAG, {"categorical": "sex"}, 3, "pyapple"),
        (TABLE.assign(dose=np.arange(120) % 3 / 2), FLAG, READ | {"categorical": ["auto", "dose"]}, 3, "pyapple"),
        (GENES, np.column_stack([Y, ETA]), {"family": "mgaussian"}, 3, "pyapple"),
        (GENES, Y**2, {"family": "tweedie", "power": 1.2}, 3, "pyapple"),
    ],
)
def test_a_file_has_the_lowest_format_that_holds_it(tmp_path, X, y, options, version, r_class):
    fit = pyapple.fit_path(X, y, **options | {"n_lambda": 3})
    fit.save(tmp_path / "fit.rds")
    for copy in (pyapple.load(tmp_path / "fit.rds"), pickle.loads(pickle.dumps(fit))):
        assert_identical(fit, copy)
        assert_array_equal(copy.predict(X), fit.predict(X))
    parsed = rdata.parser.parse_file(tmp_path / "fit.rds").object
    attributes = rdata.conversion.convert_attrs(parsed, rdata.conversion.convert)
    assert (attributes["pyapple"]["format_version"].item(), attributes["class"].item()) == (version, r_class)
