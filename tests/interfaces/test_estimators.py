import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from sklearn.feature_selection import SelectFromModel
from sklearn.model_selection import GridSearchCV, KFold, ShuffleSplit
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import pyapple
from pyapple.estimators import AppleClassifier, AppleRegressor
from r_reference.cases import drawn


@pytest.mark.filterwarnings("ignore:The result is the null model")
@parametrize_with_checks([AppleClassifier(), AppleRegressor(), AppleClassifier(lam=0.01, n_lambda=10)])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("lam", ["ebic", "cv", "1se"])
def test_the_classifier_is_the_chosen_point(small, lam):
    X, y = pd.DataFrame(small[0], columns=list("abcdefgh")), np.where(small[1], "yes", "no")
    model, fit = AppleClassifier(lam=lam, cv=4).fit(X, y), pyapple.cv_path(X, y, K=4)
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


def test_pandas_labels(small):
    X = pd.DataFrame(small[0], index=np.arange(90) + 5)
    y = pd.Series(pd.Categorical(np.where(small[1], "ill", "well"), ["well", "ill"]), X.index)
    model = AppleClassifier().fit(X, y[::-1])
    assert model.classes_.tolist() == ["ill", "well"] and model.score(X, y) > 0.7


def test_a_splitter_gives_the_folds(small):
    assert_array_equal(AppleClassifier(lam="cv", cv=KFold(3)).fit(*small).path_.folds, np.arange(90) // 30)
    with pytest.raises(ValueError, match="exactly once"):
        AppleClassifier(lam="cv", cv=ShuffleSplit(3, random_state=0)).fit(*small)


@pytest.mark.parametrize(("kind", "family"), [(AppleClassifier, "binomial"), (AppleRegressor, "poisson")])
def test_inside_scikit_learns_tools(kind, family):
    data = pyapple.datasets.simulate(family, 300, 30)
    pipeline = make_pipeline(StandardScaler(), kind(n_lambda=20))
    search = GridSearchCV(pipeline, {f"{kind.__name__.lower()}__lam": [100.0, "ebic"]}, cv=3).fit(data.X, data.y)
    assert list(search.best_params_.values()) == ["ebic"] and search.best_score_ > 0.7
    assert SelectFromModel(kind("MCP")).fit(data.X, data.y).get_support(indices=True).tolist() == [0, 1, 4]
