"""The estimators give what the functions give under the same options."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.linear_model import LogisticRegression

from pyapple.datasets import simulate
from pyapple.estimators import AppleClassifier

SHORT = {"n_lambda": 12, "lambda_min_ratio": 0.01}


@pytest.mark.parametrize("family", ["binomial", "multinomial"])
@pytest.mark.parametrize("class_weight", ["balanced", {"b": 7.5}])
def test_class_weights_are_scikit_learns(family, class_weight):
    data, weights = simulate(family, 200, 5), 1 + np.arange(200) % 3
    y = np.array(["a", "b", "c"])[data.y.astype(int)]
    model = AppleClassifier(lam=0, n_lambda=3, class_weight=class_weight).fit(data.X, y, weights)
    peer = LogisticRegression(C=1e12, tol=1e-10, max_iter=1000, class_weight=class_weight).fit(data.X, y, weights)
    assert_allclose(model.predict_proba(data.X), peer.predict_proba(data.X), atol=1e-5)
    assert model.path_.n_obs == pytest.approx(weights.sum())


@pytest.mark.parametrize(
    ("class_weight", "words"),
    [({"1": 2}, "names '1', but the classes"), ("even", "class_weight"), ({1: -1}, r"class_weight\[1")],
)
def test_a_bad_class_weight_is_named(small, class_weight, words):
    with pytest.raises(ValueError, match=words):
        AppleClassifier(class_weight=class_weight).fit(*small)
