import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.optimize import lsq_linear

from pyapple import fit_path
from pyapple.exceptions import WeightScaleWarning
from r_reference.inference import problem, recorded
from tests.draws import FAMILIES, by_row, draw, draw_options

SHORT = {"n_lambda": 6, "lambda_min_ratio": 0.02}


@pytest.mark.parametrize(
    "case",
    [f"refit-{family}" for family in ("gaussian", "binomial", "poisson", "negative_binomial")]
    + [f"{kind}-cox-{ties}" for kind in ("refit", "delayed") for ties in ("efron", "breslow")],
)
def test_refits_agree_with_r(case):
    """lm, glm with trials, glm with no intercept, glm.nb and coxph, all with weights and an offset."""
    (X, y, options), theirs = problem(case), recorded(case)
    fit = fit_path(X, y, case.split("-")[1], l1_ratio=0, lam_list=[0.5], **options)
    refit = fit.refit(X, y, **by_row(options))
    assert_allclose(refit.table.iloc[:, :4], theirs["table"], rtol=1e-4, atol=1e-9)
    if "deviance" in theirs:
        assert_allclose([[refit.deviance], [refit.theta or np.nan]], [theirs["deviance"], theirs["theta"]], rtol=1e-6)


def test_a_multinomial_refit_agrees_with_statsmodels():
    X, y = draw("multinomial", 200, 4, 1)
    labels = np.array(list("abcd"))[y]
    refit = fit_path(X, labels, "multinomial", **SHORT).refit(X, labels, -1)
    theirs = sm.MNLogit(y, sm.add_constant(X)).fit(disp=False)
    assert_allclose(refit.table[["estimate", "std_error"]].T, [theirs.params.T.ravel(), theirs.bse.T.ravel()], 1e-6)
    assert refit.table.index[6] == ("c", "x0") and "against the class 'a'" in str(refit)
    assert refit.deviance == pytest.approx(-2 * theirs.llf)


@pytest.mark.parametrize("family", FAMILIES)
def test_weights_count_as_they_do_for_ebic(family):
    X, y = draw(family, 120, 5, 2)
    options = {"ties": "breslow"} | ({"trials": 3} if family == "binomial" else {})
    y = 2 * y + (X[:, 0] > 0) if family == "binomial" else y
    twice = np.tile(np.arange(120), 2)

    def answers(rows, **weights):
        fit, given = fit_path(X[rows], y[rows], family, **SHORT, **options, **weights), by_row(options | weights)
        refit = fit.refit(X[rows], y[rows], 3, **given)
        ebic = fit.with_ebic(X=X[rows], y=y[rows], **given).ebic
        return np.concatenate([refit.table["std_error"], [refit.deviance], ebic, fit.ebic])

    assert_allclose(answers(twice[:120], sample_weight=np.full(120, 1 / 120)), answers(twice[:120]), 1e-5)
    assert_allclose(answers(twice[:120], sample_weight=np.full(120, 2)), answers(twice), 1e-5)


@pytest.mark.filterwarnings("ignore::pyapple.exceptions.WeightScaleWarning")
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("family", FAMILIES)
def test_a_refit_is_the_unpenalized_fit_of_its_support(family, seed):
    X, y = draw(family, 150, 6, seed, density=0.6)
    y, options = draw_options(family, X, y, seed)
    fit = fit_path(X, y, family, **SHORT, **options)
    features = fit.beta[..., 3].reshape(6, -1).any(axis=1)
    plain = fit_path(X, y, family, lam_list=[0], **options | {"penalty_factor": np.where(features, 1, np.inf)})
    refit = fit.refit(sparse.csr_array(X) if seed else X, y, 3, **by_row(options))
    coefficients = plain.coef(0, intercept=True).to_numpy()[np.append(plain.has_intercept, features)]
    expected = coefficients if fit.width == 1 else (coefficients[:, 1:] - coefficients[:, :1]).T.ravel()
    assert_allclose(refit.table["estimate"], expected, atol=1e-4)
    parameters = features.sum() * max(fit.width - 1, 1)
    ebic = fit.with_ebic(0, X=X, y=y, **by_row(options)).ebic[3]
    assert ebic == pytest.approx(2 * plain.loss[0] + parameters * np.log(fit.n_obs))
    assert_allclose(fit.with_ebic().ebic, fit.ebic)


def test_a_coefficient_at_its_bound_has_no_standard_error():
    X, y = draw("gaussian", 100, 3, 0)
    refit = fit_path(X, y, "gaussian", intercept=False, lower=-0.2, upper=[0.1, 9, 9], **SHORT).refit(X, y, -1)
    theirs = lsq_linear(X, y, (-0.2, [0.1, 9, 9]), tol=1e-14)
    assert_allclose(refit.table["estimate"], theirs.x, 1e-7)
    assert refit.table["std_error"].isna().tolist() == (theirs.active_mask != 0).tolist() and "bound" in refit.note


@pytest.mark.parametrize("family", ["multinomial", "cox", "negative_binomial"])
def test_an_infinite_estimate_is_refused(family):
    X, y = draw(family, 120, 3, 0)
    rows = y[:, 1] == 0 if family == "cox" else y == 0
    X[:, 2] = rows & (np.arange(120) % 2 == 0)
    with pytest.raises(ValueError, match=r"separated.*'x2'"):
        fit_path(X, y, family, **SHORT).refit(X, y, -1)


@pytest.mark.parametrize("family", FAMILIES)
def test_collinear_features_are_refused_and_the_null_model_is_not(family):
    X, y = draw(family, 120, 3, 0)
    X[:, 2] = X[:, 0] + X[:, 1]
    fit = fit_path(X, y, family, l1_ratio=0.01, n_lambda=3, lambda_min_ratio=0.01)
    with pytest.raises(ValueError, match="collinear"):
        fit.refit(X, y, -1)
    assert fit.refit(X, y, 0).table.shape == (0 if family == "cox" else max(fit.width - 1, 1), 6)


@pytest.mark.parametrize(("family", "name"), [("binomial", "trials"), ("cox", "strata")])
def test_what_the_fit_had_is_needed_again(family, name):
    X, y = draw(family, 60, 3, 0)
    option = {name: 1 + np.arange(60) % 2}
    with pytest.raises(ValueError, match=f"give {name}="):
        fit_path(X, y, family, **SHORT, **option).refit(X, y)
    with pytest.raises(ValueError, match=f"without {name}"):
        fit_path(X, y, family, **SHORT).refit(X, y, **option)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("unit", "level"), [(1e-12, 0), (1e9, 0), (1, 1e8)])
def test_a_gaussian_refit_follows_the_units_of_y(unit, level):
    X, y = draw("gaussian", 60, 4, 0)
    plain, other = (fit_path(X, z, "gaussian", **SHORT).refit(X, z, 3).table[1:] for z in (y, y * unit + level))
    assert_allclose(other[["estimate", "std_error"]] / unit, plain[["estimate", "std_error"]], 1e-5)


def test_inverse_variances_get_a_warning_whose_remedy_gives_weighted_least_squares():
    X, y = draw("gaussian", 100, 3, 0)
    weights = np.random.default_rng(0).uniform(100, 900, 100)
    fit = fit_path(X, y, "gaussian", sample_weight=weights / weights.mean(), **SHORT)
    with pytest.warns(WeightScaleWarning, match="standard errors are too small.*divide them by their mean"):
        fit.refit(X, y, -1, sample_weight=weights)
    table = fit.refit(X, y, -1, sample_weight=weights / weights.mean()).table
    assert_allclose(table["std_error"], sm.WLS(y, sm.add_constant(X), weights).fit().bse)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_net_with_more_features_than_rows_is_told_so(family):
    X, y = draw(family, 30, 100, 0)
    with pytest.raises(ValueError, match=r"features for 30 rows.*l1_ratio=1"):
        fit_path(X, y, family, l1_ratio=0, lam_list=[1]).refit(X, y)


@pytest.mark.parametrize("family", ["gaussian", "multinomial", "cox"])
def test_a_level_that_the_rows_lack_is_named(family):
    (X, y), stage = draw(family, 150, 3, 0), np.array(list("abc") * 50)
    X = pd.DataFrame(X).add_prefix("g").assign(stage=pd.Categorical(stage))
    with pytest.raises(ValueError, match=r"collinear \('stage\[c\]'\)"):
        fit_path(X, y, family, lam_list=[0]).refit(X[stage != "c"], y[stage != "c"])
