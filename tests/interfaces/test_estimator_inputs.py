"""Inputs and habits that could give an estimator a wrong result without a word."""

import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
import sklearn
from numpy.testing import assert_allclose
from sklearn.feature_selection import RFE, SelectFromModel
from sklearn.model_selection import GridSearchCV, cross_val_predict, cross_val_score

import pyapple
from pyapple.datasets import simulate
from pyapple.estimators import AppleClassifier, AppleRegressor, AppleRegressorCV, AppleSelector, AppleSurvival

SHORT = {"n_lambda": 12, "lambda_min_ratio": 0.01}


@pytest.mark.parametrize(
    ("model", "family"),
    [
        (AppleClassifier(**SHORT), "binomial"),
        (AppleRegressor(**SHORT), "poisson"),
        (AppleSurvival(**SHORT), "cox"),
        (AppleSelector(AppleClassifier(**SHORT)), "binomial"),
    ],
)
def test_a_refit_that_fails_leaves_the_estimator_as_it_was(model, family):
    data = simulate(family, 120, 6)
    before = pickle.dumps(model.fit(pd.DataFrame(data.X, columns=list("abcdef")), data.y))
    other_y = np.where(data.y, "ill", "well") if family == "binomial" else data.y
    with pytest.raises(ValueError, match="sample_weight"):
        model.fit(data.X[:, :4], other_y, sample_weight=-np.ones(120))
    assert pickle.dumps(model) == before


@pytest.mark.parametrize("model", [AppleRegressor(**SHORT), AppleRegressorCV(cv=3, **SHORT), AppleRegressor(lam=0.1)])
def test_a_continuous_y_under_the_default_family_is_told_of_the_gaussian(model):
    data = simulate("gaussian", 100, 6)
    with pytest.warns(pyapple.PyAppleWarning, match="no count.*family='gaussian'") as caught:
        model.fit(data.X, 170 + data.y)
    assert len(caught) == 1


def test_rounded_measurements_that_give_an_empty_model_are_told_too():
    data = simulate("gaussian", 100, 6)
    with pytest.warns(pyapple.EmptyModelWarning, match="family='gaussian'"):
        AppleRegressor(**SHORT).fit(data.X, (1700 + data.y).round())


def test_an_offset_that_cannot_be_routed_gives_the_ways_round():
    random = np.random.default_rng(1)
    X, years = random.normal(size=(300, 3)), random.uniform(0.2, 2, 300)
    claims, offset = random.poisson(years * np.exp(1 + 0.6 * X[:, 0])), {"offset": np.log(years)}
    with sklearn.config_context(enable_metadata_routing=True):
        model = AppleRegressor(lam=0, n_lambda=3).set_fit_request(offset=True, sample_weight=True)
        with pytest.raises(ValueError, match=r"cross_val_predict.*set_score_request.*sample_weight=exposure"):
            cross_val_predict(model, X, claims, params=offset, cv=2)
        assert cross_val_score(model.set_score_request(offset=True), X, claims, params=offset, cv=2).min() > 0.5
        rates = cross_val_predict(model, X, claims / years, params={"sample_weight": years}, cv=2)
    model.fit(X[150:], claims[150:], offset=offset["offset"][150:])
    assert_allclose(rates[:150], model.predict(X[:150], offset=np.zeros(150)), rtol=1e-5)


def test_the_fit_finds_theta_where_a_search_by_score_does_not():
    random = np.random.default_rng(1)
    X = random.normal(size=(600, 2))
    y = random.negative_binomial(2, 2 / (2 + np.exp(2 + X[:, 0])))
    model = AppleRegressor(family="negative_binomial", lam=0, n_lambda=3)
    assert GridSearchCV(model, {"theta": [0.5, 2, 50]}, cv=2).fit(X, y).best_params_ == {"theta": 50}
    assert model.fit(X, y).theta_ == pytest.approx(2, rel=0.15)


def test_a_cumulative_hazard_beyond_the_range_of_survival_is_finite():
    data = simulate("cox", 120, 6)
    model = AppleSurvival(**SHORT).fit(data.X, data.y)
    rows = np.outer([0, 20], model.coef_ / (model.coef_ @ model.coef_))
    usual, extreme = model.predict_cumulative_hazard_function(rows, return_array=True)
    assert_allclose(extreme, np.exp(20) * usual)
    with pytest.raises(ValueError, match="times has a missing value"):
        model.predict_cumulative_hazard_function(rows)[0]([1, np.nan])


def test_follow_up_as_a_timedelta_counts_in_days():
    data = simulate("cox", 120, 6)
    y = pd.DataFrame({"time": np.ceil(300 * data.y[:, 0]), "event": data.y[:, 1]})
    spans = y.assign(time=pd.to_timedelta(y["time"], unit="D"))
    plain, model = (AppleSurvival(**SHORT).fit(data.X, outcome) for outcome in (y, spans))
    expected, curve = (each.predict_survival_function(data.X[:1])[0] for each in (plain, model))
    assert_allclose(curve(pd.to_timedelta([90, 365], unit="D")), expected([90, 365]))
    assert curve(pd.Timedelta(days=365)) == curve(365) == expected(365) < 1 == curve(-np.inf)
    assert model.score(data.X, spans) == plain.score(data.X, y)
    with pytest.raises(TypeError, match="dates"):
        curve(pd.Timestamp("2020-01-01"))


@pytest.mark.parametrize("index_name", [None, "patient"])
def test_an_arrow_tables_stored_index_is_no_feature(small, index_name):
    order = np.random.default_rng(0).permutation(90)
    X = pd.DataFrame(small[0], columns=list("abcdefgh")).iloc[order].rename_axis(index_name)
    table, y = pa.Table.from_pandas(X), pd.Series(small[1][order], X.index)
    selector = AppleSelector(AppleClassifier(**SHORT)).fit(table, y)
    assert selector.feature_names_in_.tolist() == list(X)
    assert_allclose(selector.transform(table), X.loc[:, selector.get_support()])
    with pytest.warns(pyapple.AlignmentWarning):
        assert selector.estimator_.score(table, y[::-1]) == selector.estimator_.score(X, y)


@pytest.mark.filterwarnings("ignore:y's event holds 1 and 2")
@pytest.mark.parametrize(("labels", "event"), [([1, 2], None), (["alive", "dead"], "dead"), ([1, 0], 0)])
def test_score_reads_events_as_the_fit_did(labels, event):
    data = simulate("cox", 120, 6)
    X, died = data.X, data.y[:, 1] > 0
    y = pd.DataFrame({"time": data.y[:, 0], "status": np.array(labels)[died.astype(int)]})
    model, plain = AppleSurvival(event=event, **SHORT).fit(X, y), AppleSurvival(**SHORT).fit(X, data.y)
    assert model.score(X[died], y[died]) == plain.score(X[died], data.y[died]) > 0.7
    with pytest.raises(ValueError, match="no events"):
        model.score(X[~died], y[~died])


def test_a_calendar_year_leaves_risks_and_hazards_as_they_are():
    data = simulate("cox", 120, 6)
    years = data.X + np.array([2000, 0, 0, 0, 0, 0])
    plain, model = (AppleSurvival(**SHORT).fit(X, data.y) for X in (data.X, years))
    assert_allclose(model.predict_relative_risk(years), np.exp((data.X - data.X.mean(0)) @ plain.coef_), rtol=1e-6)
    expected = plain.predict_cumulative_hazard_function(data.X, return_array=True)
    assert_allclose(model.predict_cumulative_hazard_function(years, return_array=True), expected, rtol=1e-6)


@pytest.mark.parametrize("n_classes", [2, 3])
def test_scikit_learns_selectors_take_a_category_whole(n_classes):
    random = np.random.default_rng(0)
    X = pd.DataFrame({"stage": pd.Categorical(random.integers(4, size=300))})
    X[["noise", "gene", "other"]] = random.normal(size=(300, 3)) * [1e-3, 1e4, 1]
    signal = 3.0 * (X["stage"] == 2) + X["gene"] / 1e4 + random.normal(0, 0.5, 300)
    y = pd.qcut(signal, n_classes, labels=False)
    model, getter = AppleClassifier(lam=0.02, categorical=[0]), {"importance_getter": "feature_importances_"}
    assert not hasattr(model, "feature_importances_")
    for selector in (SelectFromModel(model, max_features=2, **getter), RFE(model, n_features_to_select=2, **getter)):
        assert selector.fit(X, y).get_feature_names_out().tolist() == ["stage", "gene"]
    sizes = model.fit(X, y).path_.selected_groups().reindex(X.columns, fill_value=0)
    np.testing.assert_allclose(model.feature_importances_, sizes)
