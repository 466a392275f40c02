"""scikit-learn's own checks, on short grids. Their data are tiny and often noise, so our warnings are expected."""

import numpy as np
import pytest
from sklearn.utils.estimator_checks import parametrize_with_checks

from pyapple.estimators import (
    AppleClassifier,
    AppleClassifierCV,
    AppleRegressor,
    AppleRegressorCV,
    AppleSelector,
    AppleSurvival,
)

SHORT = {"n_lambda": 5, "lambda_min_ratio": 0.02}


def uncensored(y):
    return y if y is None else np.column_stack([np.abs(np.asarray(y)), np.ones(len(np.asarray(y)))])


class SurvivalOfTimes(AppleSurvival):
    """The checks give every estimator a vector as y."""

    def fit(self, X, y, sample_weight=None):
        return super().fit(X, uncensored(y), sample_weight)

    def score(self, X, y):
        return super().score(X, uncensored(y))


@pytest.mark.filterwarnings("ignore::pyapple.PyAppleWarning", "ignore:No features were selected")
@parametrize_with_checks(
    [
        AppleClassifier(**SHORT),
        AppleRegressor(**SHORT),
        AppleClassifierCV(cv=3, missing="mean", **SHORT),
        AppleRegressorCV(family="gaussian", cv=3, relax=True, **SHORT),
        AppleRegressor(family="tweedie", **SHORT),
        SurvivalOfTimes(ties="breslow", **SHORT),  # under Efron's rule, a weight of 2 is not a repeated row
        AppleSelector(AppleClassifier(lam=0.01, n_lambda=3)),
    ]
)
def test_scikit_learns_checks(estimator, check):
    check(estimator)
