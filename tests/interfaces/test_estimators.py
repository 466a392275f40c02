import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import sklearn
import statsmodels.api as sm
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.exceptions import NotFittedError
from sklearn.metrics import d2_tweedie_score
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, TimeSeriesSplit, cross_val_score, cross_validate
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import pyapple
from pyapple.datasets import simulate
from pyapple.estimators import (
    AppleClassifier,
    AppleClassifierCV,
    AppleRegressor,
    AppleRegressorCV,
    AppleSelector,
    AppleSurvival,
    AppleSurvivalCV,
)
from r_reference.cases import drawn

SHORT = {"n_lambda": 12, "lambda_min_ratio": 0.01}


@pytest.mark.parametrize("lam", ["ebic", "cv", "1se"])
def test_the_classifier_is_the_chosen_point(small, lam):
    X, y = pd.DataFrame(small[0], columns=list("abcdefgh")), np.where(small[1], "yes", "no")
    model = AppleClassifier(lam=lam, cv=4).fit(X, y)
    fit = pyapple.fit_path(X, y) if lam == "ebic" else pyapple.cv_path(X, y, K=4)  # EBIC needs no folds
    assert_allclose(model.coef_, [fit.coef(lam)])
    assert_allclose(model.predict_proba(X)[:, 1], fit.predict(X, lam, "response"))
    assert_array_equal(model.predict(X), fit.predict(X, lam, "class"))
    assert model.feature_names_in_.tolist() == list("abcdefgh")
    assert model.path_.selected().equals(fit.selected(lam)) and model.lambda_ == fit.lambda_[fit.choices[lam]]


@pytest.mark.parametrize("lam", [0, 0.04, 50])
def test_a_given_lambda_is_solved_exactly(lam):
    X, y, *_ = drawn("poisson", 100, 10, 1)
    weights = 1 + np.arange(100) % 2
    model = AppleRegressor(lam=lam).fit(sparse.csr_array(X), y, weights)
    fit = pyapple.fit_path(X, y, "poisson", lam_list=lam, sample_weight=weights)
    assert model.lambda_ == lam
    assert_allclose(model.predict(X), fit.predict(X, 0, "response"), rtol=1e-5)


@pytest.fixture
def labelled(small):
    X = pd.DataFrame(small[0], index=np.arange(90) + 5, columns=list("abcdefgh"))
    return X, pd.Series(pd.Categorical(np.where(small[1], "ill", "well"), ["well", "ill"]), X.index)


def test_labels_reorder_rows_only_with_a_warning(labelled):
    X, y = labelled
    weights = pd.Series(1 + np.arange(90) % 3, X.index)
    plain = AppleClassifier(**SHORT).fit(X, y, weights)
    with pytest.warns(pyapple.AlignmentWarning) as caught:
        model = AppleClassifier(**SHORT).fit(X, y[::-1], weights[::-1])
    assert len(caught) == 1 and model.classes_.tolist() == ["ill", "well"]
    assert_array_equal(model.coef_, plain.coef_)
    with pytest.warns(pyapple.AlignmentWarning):
        assert model.score(X, y[::-1]) == model.score(X, y) > 0.7


@pytest.mark.parametrize(
    ("kind", "family"), [(AppleClassifier, "binomial"), (AppleRegressor, "poisson"), (AppleSurvival, "cox")]
)
def test_rows_go_by_position_beside_a_default_or_another_index(kind, family):
    data, order = simulate(family, 90, 6), np.random.default_rng(1).permutation(90)
    X, y = pd.DataFrame(data.X), (pd.DataFrame if family == "cox" else pd.Series)(data.y)
    offset, model = pd.Series(np.linspace(0, 0.5, 90)), kind(**SHORT)
    expected = model.fit(data.X[order], data.y[order], offset=offset.to_numpy()[order]).coef_
    for X_index, y_index in [(X.index, order), (order, X.index), (order + 1000, order)]:
        given = [X.iloc[order].set_axis(X_index), y.iloc[order].set_axis(y_index)]
        assert_allclose(model.fit(*given, offset=offset[order].set_axis(y_index)).coef_, expected)
    scores = cross_val_score(model, X.iloc[order].reset_index(drop=True), y.iloc[order], cv=2)
    assert_allclose(scores, cross_val_score(model, data.X[order], data.y[order], cv=2))


@pytest.mark.parametrize("table", [pl.from_pandas, lambda X: pl.from_pandas(X).lazy(), pa.Table.from_pandas])
def test_other_frames_keep_their_names(labelled, table):
    X, y = labelled[0].reset_index(drop=True), labelled[1]
    model = AppleClassifier(**SHORT).fit(table(X), pl.Series(list(y), dtype=pl.Enum(["well", "ill"])))
    assert model.feature_names_in_.tolist() == model.path_.feature_names.tolist() == list(X)
    assert_allclose(model.predict_proba(table(X)), AppleClassifier(**SHORT).fit(X, y).predict_proba(X))
    assert_array_equal(AppleSelector(model).fit_transform(table(X), y), X.loc[:, model.coef_[0] != 0])
    with pytest.raises(ValueError, match="same order"):
        model.predict(table(X.iloc[:, ::-1]))


@pytest.mark.filterwarnings("error")
def test_a_mixed_sparse_frame_is_not_made_dense(labelled):
    X, y = labelled
    X = pd.get_dummies(X[["a"]].assign(site=(np.arange(90) % 9).astype(str)), sparse=True)
    dense = X.to_numpy(float)
    model = AppleClassifier(lam=0.02).fit(X, y)  # scikit-learn warns where it would do so
    assert_allclose(model.predict_proba(X), AppleClassifier(lam=0.02).fit(dense, y).predict_proba(dense), atol=1e-6)
    pd.testing.assert_frame_equal(AppleSelector(model).fit_transform(X, y), X.loc[:, model.coef_[0] != 0])


def test_a_splitter_gives_the_folds(small):
    assert_array_equal(AppleClassifierCV(cv=KFold(3), **SHORT).fit(*small).path_.folds, np.arange(90) // 30)
    model = AppleClassifierCV(cv=TimeSeriesSplit(2), **SHORT).fit(*small)
    assert_array_equal(model.path_.cv, pyapple.cv_path(*small, folds=TimeSeriesSplit(2), **SHORT).cv)


def test_a_fit_that_fails_names_the_parameter_and_leaves_no_model(small):
    model = AppleClassifierCV(cv=91)
    with pytest.raises(ValueError, match="cv must be at least 2 and at most 90"):
        model.fit(*small)
    with pytest.raises(NotFittedError):
        model.predict(small[0])


def test_no_random_state_means_numpys_global_one(small):
    def folds(seed):
        np.random.seed(seed)  # noqa: NPY002
        return AppleClassifierCV(cv=3, random_state=None, **SHORT).fit(*small).path_.folds.tolist()

    assert folds(0) == folds(0) != folds(1)


def test_metadata_is_routed():
    data, groups, offset = simulate("poisson", 120, 6), np.arange(120) % 12, np.linspace(-1, 1, 120)
    outer = {"cv": GroupKFold(2), "return_estimator": True, "return_indices": True}
    with sklearn.config_context(enable_metadata_routing=True):
        model = AppleRegressorCV(cv=GroupKFold(3), **SHORT).set_fit_request(offset=True).set_score_request(offset=True)
        found = cross_validate(model, data.X, data.y, params={"groups": groups, "offset": offset}, **outer)
        # An estimator that draws no groups of its own lets them pass to the outer splitter.
        scores = cross_val_score(AppleRegressor(**SHORT), data.X, data.y, cv=GroupKFold(2), params={"groups": groups})
        assert scores.min() > 0
        steps = AppleSelector(model), AppleRegressor(lam=0).set_fit_request(offset=True)
        pipeline = make_pipeline(*steps).fit(data.X, data.y, groups=groups, offset=offset)
    train, test = found["indices"]["train"][0], found["indices"]["test"][0]
    model.fit(data.X[train], data.y[train], groups=groups[train], offset=offset[train])
    assert_array_equal(found["estimator"][0].path_.cv, model.path_.cv)
    assert found["test_score"][0] == model.score(data.X[test], data.y[test], offset=offset[test])
    assert pipeline[0].estimator_.path_.has_offset and pipeline[1].path_.has_offset


def test_rates_take_an_offset():
    random = np.random.default_rng(1)
    X, exposure = random.normal(size=(500, 20)), random.uniform(0.02, 0.2, 500)
    y, offset = random.poisson(exposure * np.exp(2 + 0.6 * X[:, 0])), np.log(exposure)
    model = AppleRegressor("MCP").fit(X, y, offset=offset)
    assert np.flatnonzero(model.coef_).tolist() == [0]
    glm = sm.GLM(y, sm.add_constant(X[:, 0]), sm.families.Poisson(), offset=offset).fit()
    assert_allclose(model.predict(X, offset=offset), glm.mu, rtol=1e-5)
    assert model.score(X, y, offset=offset) == pytest.approx(d2_tweedie_score(y, glm.mu, power=1))
    with pytest.raises(ValueError, match="give offset="):
        model.predict(X)


@pytest.mark.parametrize("family", ["gaussian", "negative_binomial", "binomial"])
def test_the_regressors_families_agree_with_statsmodels(family):
    data = simulate(family, 200, 5)
    X, y, design, known = data.X, data.y, sm.add_constant(data.X), {}
    if family == "binomial":
        known = {"trials": 1 + np.arange(200) % 5}
        y = np.random.default_rng(1).binomial(known["trials"], 1 / (1 + np.exp(-X[:, 0])))
    model = AppleRegressor(family=family, lam=0, n_lambda=5).fit(X, y, **known)
    if family == "binomial":
        glm = sm.GLM(np.column_stack([y, known["trials"] - y]), design, sm.families.Binomial()).fit()
    elif family == "gaussian":
        glm = sm.GLM(y, design).fit()
    else:
        assert 1 / model.theta_ == pytest.approx(sm.NegativeBinomial(y, design).fit(disp=0).params[-1], rel=1e-3)
        glm = sm.GLM(y, design, sm.families.NegativeBinomial(alpha=1 / model.theta_)).fit()
    assert_allclose(model.predict(X), glm.mu, rtol=1e-4, atol=1e-6)
    assert model.score(X, y, **known) == pytest.approx(1 - glm.deviance / glm.null_deviance)


def test_many_classes():
    data, offset = simulate("multinomial", 150, 6), np.linspace(0, 1, 450).reshape(3, 150).T ** 2
    y = np.array(["c", "a", "b"])[data.y.astype(int)]
    model = AppleClassifierCV(cv=3, **SHORT).fit(data.X, y, offset=offset)
    fit = pyapple.cv_path(data.X, y, "multinomial", K=3, offset=offset, **SHORT)
    assert model.coef_.shape == (3, 6) and model.classes_.tolist() == ["a", "b", "c"]
    assert_allclose(model.predict_proba(data.X, offset=offset), fit.predict(data.X, "cv", "response", offset=offset))
    assert model.score(data.X, y, offset=offset) == np.mean(fit.predict(data.X, "cv", "class", offset=offset) == y)


def test_survival_takes_scikit_survivals_y():
    data, strata = simulate("cox", 120, 6), np.arange(120) % 2
    X, time, event = data.X, data.y[:, 0].round(1), data.y[:, 1] > 0
    y = np.rec.fromarrays([event, time], names="status,days")
    model = AppleSurvival(lam=0, ties="breslow", n_lambda=5).fit(X, y, strata=strata)
    assert_allclose(model.coef_, sm.PHReg(time, X, event, strata=strata).fit().params, atol=1e-5)
    risk = model.predict(X)
    comparable = event[:, None] & ((time[:, None] < time) | ((time[:, None] == time) & ~event))
    assert model.score(X, y) == pytest.approx((risk[:, None] > risk)[comparable].mean())
    times = [-1, 0.25, 1, 99]
    expected = model.path_.survival(X[:3], times, strata=strata[:3])
    assert_allclose([curve(times) for curve in model.predict_survival_function(X[:3], strata=strata[:3])], expected)
    hazards = model.predict_cumulative_hazard_function(X[:3], strata=strata[:3])
    assert_allclose([np.exp(-hazard(times)) for hazard in hazards], expected)


@pytest.mark.parametrize(
    ("kind", "family"), [(AppleClassifierCV, "binomial"), (AppleRegressorCV, "poisson"), (AppleSurvivalCV, "cox")]
)
def test_the_cv_estimators_search_rescaled_paths(kind, family):
    data = simulate(family, 120, 10)
    options = {"penalty": "MCP", "gamma": [3, 6], "l1_ratio": [0.5, 1], "lower": -0.1, "repeats": 2, **SHORT}
    model = kind(cv=3, **options).fit(data.X, data.y)
    fit = pyapple.cv_path(data.X, data.y, family, K=3, rescale=True, **options)
    assert_array_equal(np.ravel(model.coef_), fit.cv_beta)
    assert (model.gamma_, model.l1_ratio_, model.lambda_) == (fit.gamma, fit.l1_ratio, model.lambdas_[fit.cv_loc])


def test_without_an_intercept(small):
    model = AppleClassifier(lam=0, intercept=False, n_lambda=5).fit(*small)
    assert_allclose(model.coef_[0], sm.Logit(small[1], small[0]).fit(disp=0).params, atol=1e-5)
    assert model.intercept_ == 0


def test_an_empty_model_under_ebic_says_what_to_use():
    train = pyapple.datasets.load_leukemia().train
    with pytest.warns(pyapple.EmptyModelWarning, match="38 rows.*7,129 features.*AppleClassifierCV") as caught:
        selector = AppleSelector(AppleClassifier(**SHORT)).fit(train.X, train.y)
    assert len(caught) == 1 and not selector.get_support().any()
    assert not AppleClassifier(lam=10).fit(train.X, train.y).coef_.any()  # which was asked for, so it is silent


@pytest.mark.parametrize("family", ["binomial", "multinomial"])
def test_the_selector_keeps_the_non_zero_coefficients_in_any_units(family):
    data = simulate(family, 300, 8)
    X = pd.DataFrame(data.X * [1e9, 1, 1, 1, 1e-6, 1, 1, 1], columns=list("abcdefgh"))
    selector = AppleSelector(AppleClassifier("MCP", **SHORT)).set_output(transform="pandas")
    pd.testing.assert_frame_equal(selector.fit_transform(X, data.y), X[["a", "b", "e"]])


@pytest.mark.parametrize(("kind", "family"), [(AppleClassifier, "binomial"), (AppleRegressor, "poisson")])
def test_inside_scikit_learns_tools(kind, family):
    data = simulate(family, 300, 30)
    pipeline = make_pipeline(StandardScaler(), kind(n_lambda=20))
    search = GridSearchCV(pipeline, {f"{kind.__name__.lower()}__lam": [100.0, "ebic"]}, cv=3).fit(data.X, data.y)
    assert list(search.best_params_.values()) == ["ebic"] and search.best_score_ > 0.7
