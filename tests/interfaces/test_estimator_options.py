"""The estimators give what the functions give under the same options."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LogisticRegression, MultiTaskElasticNet, TweedieRegressor
from sklearn.model_selection import GridSearchCV, cross_val_score
from sklearn.pipeline import make_pipeline

import pyapple
from pyapple.datasets import simulate
from pyapple.estimators import (
    AppleClassifier,
    AppleClassifierCV,
    AppleRegressor,
    AppleRegressorCV,
    AppleSelector,
    AppleSurvivalCV,
)

SHORT = {"n_lambda": 12, "lambda_min_ratio": 0.01}


@pytest.mark.parametrize("family", ["binomial", "multinomial"])
@pytest.mark.parametrize("class_weight", ["balanced", {"b": 7.5}])
def test_class_weights_are_scikit_learns(family, class_weight):
    data, weights = simulate(family, 200, 5), 1 + np.arange(200) % 3
    y = np.array(["a", "b", "c"])[data.y.astype(int)]
    model = AppleClassifier(lam=0, n_lambda=3, class_weight=class_weight).fit(data.X, y, weights)
    peer = LogisticRegression(alpha=0, tol=1e-10, max_iter=1000, class_weight=class_weight).fit(data.X, y, weights)
    assert_allclose(model.predict_proba(data.X), peer.predict_proba(data.X), atol=1e-5)
    assert model.path_.n_obs == pytest.approx(weights.sum())


@pytest.mark.parametrize(
    ("class_weight", "words"),
    [({"1": 2}, "names '1', but the classes"), ("even", "class_weight"), ({1: -1}, r"class_weight\[1")],
)
def test_a_bad_class_weight_is_named(small, class_weight, words):
    with pytest.raises(ValueError, match=words):
        AppleClassifier(class_weight=class_weight).fit(*small)


def clinical(family):
    """`stage` and `a` matter, `site` and `noise` do not, and `a` and `stage` have missing values."""
    data = simulate(family, 200, 3, beta=[1.5, 1, 0], rho=0)
    stage = pd.cut(data.X[:, 0], [-9, -0.5, 0.5, 9], labels=["I", "II", "III"])
    X = pd.DataFrame({"site": np.resize(["p", "q"], 200), "stage": stage, "noise": data.X[:, 2], "a": data.X[:, 1]})
    X.loc[[3, 50], "a"], X.loc[7, "stage"] = np.nan, np.nan
    return X, data.y


TABLE = {"categorical": "auto", "missing": "mean", **SHORT}


@pytest.mark.parametrize(
    ("kind", "family"), [(AppleClassifierCV, "binomial"), (AppleRegressorCV, "poisson"), (AppleSurvivalCV, "cox")]
)
def test_a_clinical_table_goes_in_as_it_is(kind, family):
    X, y = clinical(family)
    options = TABLE | {"unpenalized": ["site"], "upper": {"a": 0.5}}
    model, fit = kind(cv=3, **options).fit(X, y), pyapple.cv_path(X, y, family, K=3, **options)
    assert model.n_features_in_ == 4 and model.path_.feature_names.tolist() == fit.feature_names.tolist()
    assert_allclose(np.ravel(model.coef_), fit.cv_beta)
    rows = X.iloc[[3, 7]].assign(stage=lambda rows: rows["stage"].astype(object))
    predict = model.decision_function if family == "binomial" else model.predict
    assert_allclose(predict(rows), fit.predict(rows, "cv", "response" if family == "poisson" else "link"))
    if family == "cox":
        assert_allclose(model.predict_survival_function(rows, True), fit.survival(rows, model.unique_times_))
    with pytest.raises(ValueError, match="'IV'"):
        model.predict(rows.assign(stage="IV"))


def test_arrays_and_lists_take_categories_and_gaps_by_position():
    X, y = clinical("binomial")
    expected = AppleClassifier(lam=0.01, **TABLE).fit(X, y).predict_proba(X)
    coded = X.assign(site=X["site"] == "q", stage=X["stage"].cat.codes.replace(-1, np.nan)).to_numpy(float)
    for rows in (X.to_numpy(), X.to_numpy().tolist(), coded):
        model = AppleClassifier(lam=0.01, **TABLE | {"categorical": [0, 1]}).fit(rows, y)
        assert_allclose(model.predict_proba(rows), expected, atol=1e-6)
    with pytest.raises(ValueError, match="missing='mean'"):
        AppleClassifier().fit(coded, y)


@pytest.mark.parametrize("library", [pd.DataFrame, pl.from_pandas])
def test_the_selector_keeps_the_users_own_columns(library):
    X, y = clinical("binomial")
    table, selector = library(X), AppleSelector(AppleClassifier(lam=0.08, **TABLE))
    kept = selector.fit_transform(table, y)
    assert selector.get_support().tolist() == [False, True, False, True]
    assert selector.get_feature_names_out().tolist() == ["stage", "a"]
    pd.testing.assert_frame_equal(kept, X[["stage", "a"]], check_categorical=False)
    pipeline = make_pipeline(selector, AppleClassifier(lam=0, **TABLE))
    assert cross_val_score(pipeline, table, y, cv=2).min() > 0.65


@pytest.mark.parametrize(("family", "options"), [("gamma", {}), ("tweedie", {}), ("tweedie", {"power": 1.2})])
def test_amounts_agree_with_scikit_learn(family, options):
    random, weights = np.random.default_rng(1), 1 + np.arange(150) % 2
    X = random.normal(size=(150, 3))
    y = random.gamma(2, np.exp(X[:, 0])) * (family == "gamma" or random.random(150) < 0.7)
    model = AppleRegressor(family=family, lam=0, n_lambda=3, **options).fit(X, y, weights)
    power = 2 if family == "gamma" else model.power
    peer = TweedieRegressor(power=power, alpha=0, tol=1e-10, solver="newton-cholesky").fit(X, y, weights)
    assert_allclose(model.predict(X), peer.predict(X), rtol=1e-5)
    assert model.score(X, y, weights) == pytest.approx(peer.score(X, y, weights))


def test_several_responses_agree_with_scikit_learn():
    random = np.random.default_rng(1)
    X = random.normal(size=(80, 6))
    y = pd.DataFrame(X[:, :2] @ random.normal(size=(2, 3)) + random.normal(size=(80, 3)), columns=list("uvw"))
    model = AppleRegressor(family="mgaussian", lam=0.4, l1_ratio=0.8, standardize=False, n_lambda=5).fit(X, y)
    peer = MultiTaskElasticNet(alpha=0.4, l1_ratio=0.8, tol=1e-12).fit(X, y)
    assert_allclose(model.coef_, peer.coef_, atol=1e-5)
    assert_allclose(model.predict(X), peer.predict(X), atol=1e-5)
    assert model.score(X, y[list("wvu")]) == pytest.approx(peer.score(X, y), abs=1e-5)
    assert AppleSelector(model).fit(X, y).get_support().tolist() == peer.coef_.any(axis=0).tolist()
    with pytest.raises(ValueError, match="family='mgaussian'"):
        AppleRegressor(family="gaussian").fit(X, y)


def test_a_standardised_response_frees_the_elastic_net_of_its_units():
    data, model = simulate("gaussian", 100, 5), AppleRegressorCV(family="gaussian", l1_ratio=0.5, cv=3, **SHORT)
    with pytest.warns(pyapple.PyAppleWarning, match="standardize_response=True"):
        model.fit(data.X, 1e5 * data.y)
    expected = model.set_params(standardize_response=True).fit(data.X, data.y).coef_
    assert_allclose(model.fit(data.X, 1e5 * data.y).coef_, 1e5 * expected, rtol=1e-4)


def test_groups_of_features_and_of_classes_enter_whole(small):
    data, groups = simulate("multinomial", 150, 8), {"first": [0, 7], "noise": [2, 3]}
    model = AppleClassifier(lam=0.1, n_lambda=5, group_classes=True, feature_groups=groups).fit(data.X, data.y)
    fit = pyapple.fit_path(data.X, data.y, "multinomial", lam_list=0.1, group_classes=True, feature_groups=groups)
    assert_allclose(model.coef_, fit.coef(0).T, atol=1e-5)
    assert model.coef_[:, [0, 7]].all() and not model.coef_[:, [2, 3]].any()
    assert model.fit(*small).coef_.shape == (1, 8)


def test_patience_shortens_the_path_and_keeps_the_choice():
    data = simulate("binomial", 100, 30)
    whole, short = (AppleClassifierCV(cv=3, n_lambda=40, patience=k).fit(data.X, data.y) for k in (None, 3))
    assert short.path_.stop_kind == "patience" and short.lambdas_.size < whole.lambdas_.size
    assert_allclose(short.coef_, whole.coef_, atol=1e-5)


@pytest.mark.parametrize("rule", ["cv", "1se"])
@pytest.mark.parametrize(
    ("kind", "family"),
    [
        (AppleClassifierCV, "binomial"),
        (AppleClassifierCV, "multinomial"),
        (AppleRegressorCV, "poisson"),
        (AppleSurvivalCV, "cox"),
    ],
)
def test_the_chosen_blend_is_the_model(kind, family, rule):
    data, options = simulate(family, 150, 30), {"relax": True, "n_lambda": 6, "lambda_min_ratio": 0.2}
    X, model = data.X, kind(lam=rule, cv=3, **options).fit(data.X, data.y)
    fit = pyapple.cv_path(X, data.y, family, K=3, **options)
    assert model.relax_ == fit.blends[rule] < 1
    assert_allclose(np.squeeze(model.coef_), fit.coef(rule).T)
    assert_allclose(
        getattr(model, "decision_function", model.predict)(X),
        (fit.predict(X, rule, "response" if family == "poisson" else "link")),
    )
    if family == "cox":
        assert_allclose(model.predict_relative_risk(X), fit.predict(X, rule, "risk"))
        assert_allclose(model.predict_survival_function(X, True), fit.survival(X, model.unique_times_, rule))


@pytest.mark.parametrize("lam", ["ebic", 0.1])
def test_without_cross_validation_the_relaxed_model_is_the_refit(lam):
    data = simulate("binomial", 200, 10)
    model = AppleClassifier(lam=lam, relax=True, **SHORT).fit(data.X, data.y)
    kept = data.X[:, model.coef_[0] != 0]
    peer = LogisticRegression(alpha=0, tol=1e-10).fit(kept, data.y)
    assert model.relax_ == 0 and AppleClassifier(lam=lam, **SHORT).fit(data.X, data.y).relax_ == 1
    assert_allclose(model.predict_proba(data.X), peer.predict_proba(kept), atol=1e-5)


def test_a_relaxed_cox_model_has_the_curves_of_its_refit():
    data = simulate("cox", 100, 10)
    model = AppleSurvivalCV(lam=0.15, relax=True, n_lambda=3).fit(data.X, data.y)
    kept = data.X[:, model.coef_ != 0]
    refit = AppleSurvivalCV(lam=0, n_lambda=3).fit(kept, data.y)
    assert_allclose(
        model.predict_survival_function(data.X, True), refit.predict_survival_function(kept, True), atol=1e-5
    )


def test_a_refit_that_does_not_exist_is_not_claimed():
    data = simulate("binomial", 30, 100)
    with pytest.warns(pyapple.PyAppleWarning, match="The penalized fit stands for it"):
        model = AppleClassifier(lam=0.02, relax=True, n_lambda=3).fit(data.X, data.y)
    assert model.relax_ == 1
    assert_allclose(model.coef_, AppleClassifier(lam=0.02, n_lambda=3).fit(data.X, data.y).coef_)


@pytest.mark.parametrize("times", [[90, 365], 365, np.array([1.0])])
def test_times_are_not_taken_for_return_array(times):
    data = simulate("cox", 40, 5)
    model = AppleSurvivalCV(lam=0.1, n_lambda=3).fit(data.X, data.y)
    for method in (model.predict_survival_function, model.predict_cumulative_hazard_function):
        with pytest.raises(TypeError, match=r"path_\.survival\(X, times\)"):
            method(data.X, times)


def test_transform_is_a_parameter_that_makes_no_transformer(small):
    X, y = np.exp(small[0]), small[1]
    model = AppleClassifier(lam=0.05)
    assert not hasattr(model, "transform") and model.get_params()["transform"] is None
    search = GridSearchCV(model, {"transform": [None, "log2"]}, cv=2, scoring="neg_log_loss").fit(X, y)
    assert search.best_params_ == {"transform": "log2"} and "transform='log2'" in repr(search.best_estimator_)
    logged = model.fit(np.log2(X + 1), y).predict_proba(np.log2(X + 1))
    assert_allclose(search.predict_proba(X), logged, atol=1e-6)
