import warnings

import numpy as np
import pytest

from pyapple import GridEndWarning, cv_path, fit_path
from pyapple.datasets import simulate
from pyapple.record.artefacts import warn_if_at_grid_end

# Most tests use short grids, so the suite ignores this warning elsewhere.
pytestmark = pytest.mark.filterwarnings("error::pyapple.GridEndWarning")


@pytest.fixture(scope="module")
def strong():
    data = simulate("binomial", 500, 20, beta=[2, -2, 2])
    return data.X, data.y


def test_ridge_on_strong_columns_warns_once_and_its_advice_works(strong):
    with pytest.warns(GridEndWarning, match=r"'cv' chose the last λ.*such as 1e-06") as caught:
        cv_path(*strong, l1_ratio=0, K=3)
    assert len(caught) == 1 and caught[0].filename == __file__
    assert cv_path(*strong, l1_ratio=0, K=3, lambda_min_ratio=1e-6).cv_beta[0] > 1.4


def test_coefficients_that_are_a_fifth_too_small_warn_too():
    random = np.random.default_rng(0)
    X = random.normal(size=(500, 3))
    with pytest.warns(GridEndWarning):
        cv_path(X, X.sum(axis=1) > random.logistic(size=500), l1_ratio=0)


def test_a_grid_cut_short_warns_under_each_rule(strong):
    short = {"n_lambda": 4, "lambda_min_ratio": 0.4}
    with pytest.warns(GridEndWarning, match="EBIC is still improving"):
        fit_path(*strong, **short)
    with pytest.warns(GridEndWarning, match="deviance is still improving"):
        fit = cv_path(*strong, K=3, **short)
    with pytest.warns(GridEndWarning, match="'1se'"):
        warn_if_at_grid_end(fit, "1se")


def test_ends_that_the_user_asked_for_are_silent(strong):
    assert fit_path(*strong, lam_list=[0.2, 0.1]).ebic_loc == 1
    assert cv_path(*strong, lam_list=[0.2, 0], K=3).cv_loc == 1
    assert cv_path(*strong, lam_list=0.1, K=3).cv_loc == 0
    fit = fit_path(*strong, max_num=3)
    assert fit.ebic_loc == fit.a0.size - 1


def test_a_curve_that_has_flattened_is_silent(strong):
    X, y = strong[0][:, :3], strong[1]
    assert fit_path(X, y).ebic_loc == 99
    assert cv_path(X, y, K=3, n_lambda=20, lambda_min_ratio=0.015).cv_loc == 19


@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_the_papers_simulations_are_silent(family):
    data = simulate(family)
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit = cv_path(data.X, data.y, family, K=3, n_lambda=30)
        warn_if_at_grid_end(fit, "ebic")
    assert not caught and np.isfinite(fit.cv).all()
