"""No BLAS or LAPACK wrapper is given an empty array, on models that have no feature or no column that varies."""

import warnings

import numpy as np
import pytest

import pyapple
from tests.draws import draw

pytestmark = pytest.mark.usefixtures("no_empty_arrays")


def test_intervals_of_an_empty_stratified_cox_model():
    random = np.random.default_rng(0)
    X, strata = random.normal(size=(200, 10)), np.arange(200) % 2
    y = np.column_stack([random.exponential(size=200), random.random(200) < 0.7])
    fit = pyapple.fit_path(X, y, "cox", strata=strata, n_lambda=5)
    with pytest.warns(pyapple.PyAppleWarning, match="too close to 0"):
        table = fit.intervals(X, y, 0, strata=strata)
    assert fit.df[0] == 0
    assert np.isfinite(table["lower"]).all()


@pytest.mark.parametrize("family", sorted(pyapple.model.likelihoods.FAMILIES))
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"relax": True},
        {"intercept": False, "relax": True},
        {"penalty": "MCP", "rescale": True, "intercept": False},
        {"l1_ratio": 0.0, "intercept": False},
        {"feature_groups": [0, 0, 1, 1], "intercept": False, "corrector": "descent"},
    ],
    ids=str,
)
def test_an_empty_model_and_constant_columns(family, options):
    X, y = draw(family, 60, 4, 0)
    options = options | ({"event": 1} if family == "fine_gray" else {})
    with warnings.catch_warnings(action="ignore", category=pyapple.PyAppleWarning):
        assert (
            not pyapple.cv_path(X, y, family, lam_list=[1e6], K=2, **options).df.any() or options.get("l1_ratio") == 0
        )
        assert not pyapple.cv_path(X * 0, y, family, n_lambda=3, K=2, **options).df.any()


def test_a_tall_table_of_constants():
    with warnings.catch_warnings(action="ignore", category=pyapple.PyAppleWarning):
        assert not pyapple.fit_path(np.zeros((600, 2)), np.zeros(600), "gaussian").df.any()
