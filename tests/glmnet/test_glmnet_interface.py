"""The arguments, methods and plots of `pyapple.glmnet`."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import pyapple
from pyapple.glmnet import coef, cv_glmnet, glmnet, plot, predict, set_seed
from r_reference.glmnet_calls import draw

SHORT = {"nlambda": 15, "lambda_min_ratio": 0.02}


@pytest.fixture
def cv(small):
    return cv_glmnet(*small, family="binomial", seed=3, **SHORT)


def test_a_stream_goes_on_from_call_to_call(small):
    stream = set_seed(1)
    first, second = (cv_glmnet(*small, seed=stream, nlambda=3).foldid[:6].tolist() for _ in range(2))
    assert (first, second) == ([8, 9, 1, 4, 3, 4], [6, 5, 8, 9, 4, 2])  # R's, after one set.seed(1)
    assert (cv_glmnet(*small, nlambda=3).foldid != cv_glmnet(*small, nlambda=3).foldid).any()


def test_coef_and_predict_default_to_one_standard_error(cv, small):
    assert cv.lambda_1se > cv.lambda_min
    assert cv.lambda_[cv.index].tolist() == [cv.lambda_min, cv.lambda_1se]
    pd.testing.assert_series_equal(coef(cv), cv.glmnet_fit.coef(cv.lambda_1se))
    pd.testing.assert_series_equal(cv.predict(s="lambda_min", type="coefficients"), cv.coef(cv.lambda_min))
    assert_allclose(predict(cv, small[0]), cv.coef().iloc[0] + small[0] @ cv.coef().iloc[1:])
    assert_array_equal(cv.predict(type="nonzero"), np.flatnonzero(cv.coef().iloc[1:]))
    assert [part.size for part in cv.glmnet_fit.predict(type="nonzero")] == cv.nzero.tolist()


def test_fit_is_the_same_model_as_our_own_result(cv, small, tmp_path):
    assert isinstance(cv.fit, pyapple.CVFit)
    assert_array_equal(cv.fit.predict(small[0], "cv"), cv.predict(small[0], "lambda.min"))
    assert cv.fit.selected().size == cv.nzero[cv.index[1]]
    assert cv.fit.evaluate(*small, "1se").scores.loc["auc", "estimate"] > 0.7


def test_several_classes_are_laid_out_by_class():
    _, x, y, _ = draw("multinomial/plain")
    labels = np.array(["u", "v", "w"])[y]
    fit = glmnet(x, labels, "multinomial", **SHORT)
    assert fit.coef(0.05).shape == (11, 3)
    assert_array_equal(fit.coef([0.1, 0.05])["v"][0.05], fit.coef(0.05)["v"])
    assert_array_equal(fit.predict(s=0.05, type="nonzero")["w"], np.flatnonzero(fit.coef(0.05)["w"].iloc[1:]))
    assert fit.predict(x, type="response").shape == (120, 3, 15)
    pd.testing.assert_frame_equal(glmnet(x, pd.get_dummies(labels), "multinomial", **SHORT).coef(), fit.coef())


def test_proportions_with_weights_are_counts():
    _, x, counts, _ = draw("binomial/counts")
    trials = counts.sum(axis=1)
    by_shares = glmnet(x, counts / trials[:, None], "binomial", trials, **SHORT)
    by_counts = glmnet(x, pd.DataFrame(counts, columns=["alive", "dead"]), "binomial", **SHORT)
    assert_allclose(by_shares.beta, by_counts.beta, atol=1e-6)
    assert set(by_counts.predict(x, 0.01, "class")) == {"alive", "dead"}


def test_cox_has_no_intercept_and_finds_its_columns_by_name():
    _, x, y, _ = draw("cox/plain")
    fit = glmnet(x, pd.DataFrame({"status": y[:, 1], "time": y[:, 0]}), "cox", **SHORT)
    assert fit.a0 is None
    assert fit.coef(0.1).index[0] == "V1"
    assert_array_equal(fit.beta, glmnet(x, y, "cox", **SHORT).beta)


@pytest.mark.parametrize("form", [np.asarray, pd.DataFrame, sparse.csc_array])
def test_a_filter_sees_only_each_folds_training_rows(small, form):
    def weakest(x, y):
        x = x.toarray() if sparse.issparse(x) else np.asarray(x)
        return np.argsort(np.abs(np.cov(x.T, y)[-1, :-1]))[:4]

    (x, y), lams = small, [0.1, 0.01]
    cv = cv_glmnet(form(x), y, lambda_=lams, exclude=weakest, nfolds=3, seed=1, keep=True)
    filters = [sorted(weakest(x[cv.foldid != fold], y[cv.foldid != fold])) for fold in (1, 2, 3)]
    assert filters[0] != filters[1] or filters[1] != filters[2]
    for fold, excluded in enumerate(filters, 1):
        test = cv.foldid == fold
        alone = glmnet(x[~test], y[~test], lambda_=lams, exclude=excluded)
        assert_allclose(cv.fit_preval[test], alone.predict(x[test]), atol=1e-6)
    assert not cv.glmnet_fit.beta[weakest(x, y)].any()


def test_rs_solver_options_change_nothing(cv, small):
    options = {"thresh": 1e-3, "maxit": 10, "type_logistic": "modified.Newton", "trace_it": 1, "parallel": True}
    other = cv_glmnet(*small, family="binomial", seed=3, control={"trace.it": 1, "pmin": 1e-5}, **options, **SHORT)
    assert_array_equal(other.cvm, cv.cvm)


def test_a_measure_that_the_family_lacks_gives_way(small):
    with pytest.warns(pyapple.PyAppleWarning, match="'mse' is used"):
        assert cv_glmnet(*small, type_measure="auc", nlambda=3).name == "Mean-Squared Error"


def test_classes_that_tie_are_scored_as_in_r():
    for name, seed, in_r in (("binomial/class+short", 6, [62, 50]), ("multinomial/class+short+nfolds", 3, [87, 72])):
        _, x, y, arguments = draw(name, seed)
        assert_allclose(120 * cv_glmnet(x, y, **arguments).cvm[:2], in_r)


def test_dfmax_with_ones_own_grid_ends_at_glmnets_pmax():
    _, x, y, _ = draw("gaussian/wide")
    lams = glmnet(x, y).lambda_[:60:3]
    with pytest.warns(pyapple.ShortPathWarning, match="pmax"):
        assert glmnet(x, y, lambda_=lams, dfmax=3).df.tolist()[-4:] == [18, 21, 21, 24]  # as in R


def test_a_constant_y_is_the_null_model(small, no_empty_arrays, tmp_path):
    with pytest.warns(pyapple.ShortPathWarning, match="null model"):
        cv = cv_glmnet(small[0], np.full(90, 2.0), seed=1)
    cv.save(tmp_path / "cv.rds")
    assert pyapple.load(tmp_path / "cv.rds").coef().tolist() == [2.0] + [0.0] * 8
    assert "Nonzero" in str(cv)
    assert not cv.glmnet_fit.plot(label=True).lines


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"relax": True}, r"cv_path\(..., relax=True\)"),
        ({"gamma": [0, 1]}, r"cv_path\(..., relax=True\)"),
        ({"pmax": 5}, "Use dfmax"),
        ({"control": {"pmax": 5}}, "Use dfmax"),
        ({"control": {"tresh": 1}}, "Did you mean 'thresh'"),
        ({"family": "Gamma"}, "pyapple.fit_path"),
        ({"lambda": 0.1}, "spelled 'lambda_'"),
        ({"type.measure": "mse"}, "spelled 'type_measure'"),
        ({"alpha": 2}, "^alpha must be"),
        ({"nlambda": 0}, "^nlambda must be"),
        ({"weights": [1, 2]}, "^weights has 2"),
        ({"lambda_": [-1]}, "^lambda_ "),
        ({"lower_limits": 1}, "^lower_limits must be at most 0"),
        ({"exclude": [8]}, "counted from 0"),
        ({"exclude": range(8)}, "leaves no column"),
        ({"exclude": lambda table: [0]}, "x, y and weights"),
        ({"nfolds": 2}, "^nfolds must be at least 3"),
        ({"foldid": np.arange(90) % 2}, "at least 3 folds"),
        ({"seed": 0.5}, "whole number"),
        ({"x": np.full((90, 2), np.nan)}, "missing='mean'"),
        ({"x": pd.DataFrame({"a": range(90), "X": ["u", "v"] * 45})}, "'X'.*get_dummies"),
        ({"y": np.arange(90) == 0, "family": "binomial"}, r"Without fold \d+, y needs two classes"),
        ({"y": np.ones((90, 3)), "family": "multinomial"}, "count in weights"),
    ],
)
def test_bad_arguments_are_named_as_in_r(small, arguments, message):
    with pytest.raises((ValueError, TypeError), match=message):
        cv_glmnet(**dict(zip("xy", small, strict=True)) | arguments)


def test_bad_requests_for_predictions(cv, small):
    with_offset = glmnet(*small, offset=np.ones(90), nlambda=3)
    for call, message in [
        (lambda: cv.coef("lambda.max"), "'lambda.min', 'lambda.1se'"),
        (lambda: cv.glmnet_fit.coef("lambda.min"), "cv_glmnet"),
        (lambda: cv.coef(0.1, exact=True), "lambda_="),
        (lambda: cv.predict(), "needs newx"),
        (lambda: cv.predict(small[0][:, :3]), "^newx has 3 columns"),
        (lambda: with_offset.predict(small[0]), "newoffset="),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            call()


def test_the_plots_have_rs_axes(cv):
    ax = plot(cv)
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("−Log(λ)", "Binomial Deviance")
    assert_allclose(ax.lines[0].get_xydata(), np.column_stack([-np.log(cv.lambda_), cv.cvm]))
    assert_allclose([line.get_xdata()[0] for line in ax.lines[-2:]], -np.log([cv.lambda_min, cv.lambda_1se]))
    path = cv.glmnet_fit
    for xvar, expected in (("norm", np.abs(path.beta).sum(axis=0)), ("dev", path.dev_ratio)):
        assert_allclose(path.plot(xvar).lines[0].get_xydata(), np.column_stack([expected, path.beta[0]]), atol=1e-12)
    assert path.plot(label=True, sign_lambda=1).texts[0].get_text().strip() == "V1"


def test_several_responses_get_a_panel_each():
    fit = glmnet(*draw("mgaussian/plain")[1:3], "mgaussian", **SHORT)
    assert [ax.get_ylabel() for ax in fit.plot()] == ["Coefficients: Response y1", "Coefficients: Response y2"]
    assert_allclose(fit.plot(type_coef="2norm").lines[0].get_ydata(), np.linalg.norm(fit.beta[0], axis=0))
