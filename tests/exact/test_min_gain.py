"""`min_gain` ends a path where glmnet's `fdev` does."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pyapple import cv_path, fit_path, load
from tests.draws import draw

pytestmark = pytest.mark.filterwarnings("ignore::pyapple.GridEndWarning", "ignore::pyapple.OverdispersionWarning")


@pytest.mark.parametrize(
    ("family", "lag", "factor", "is_relative"),
    [("gaussian", 1, 1, True), ("binomial", 1, 1, False), ("poisson", 4, 10, True), ("cox", 4, 100, True)],
)
def test_the_path_ends_at_its_first_flat_point(family, lag, factor, is_relative):
    X, y = draw(family, 150, 6, 0)
    whole, fit = fit_path(X, y, family), fit_path(X, y, family, min_gain=1e-5)
    r = 1 - whole.deviance / whole.null_deviance
    end = next(m for m in range(4, 100) if r[m] - r[m - lag] < factor * 1e-5 * r[m] ** is_relative)
    assert (fit.lambda_.size, fit.stop_kind, whole.stop_kind) == (end + 1, "flat", "end_of_grid")
    assert_allclose(fit.beta, whole.beta[:, : end + 1], atol=1e-9)
    assert_allclose(cv_path(X, y, family, K=3, min_gain=1e-5).cv, cv_path(X, y, family, K=3).cv[: end + 1], rtol=1e-6)


def test_five_points_and_the_users_own_grid_are_always_kept(tmp_path):
    X, y = draw("binomial", 150, 6, 0)
    fit_path(X, y, min_gain=0.9).save(tmp_path / "fit.rds")
    assert (load(tmp_path / "fit.rds").lambda_.size, load(tmp_path / "fit.rds").stop_kind) == (5, "flat")
    assert fit_path(X, y, min_gain=0.9, lam_list=np.geomspace(0.1, 0.001, 9)).lambda_.size == 9


@pytest.mark.parametrize("penalty", ["MCP", "SCAD"])
def test_a_concave_path_does_not_end_while_it_rests(penalty):
    random = np.random.default_rng(0)
    X = random.normal(size=(400, 40))
    y = X[:, :3] @ [10, 1, 0.3] + random.normal(size=400)
    fit = fit_path(X, y, "gaussian", penalty, min_gain=1e-4)
    assert fit.stop_kind == "flat" and fit.beta[:3, -1].all()


@pytest.mark.parametrize("min_gain", [-1e-5, 1, "small"])
def test_a_bad_value_is_named(min_gain):
    with pytest.raises((ValueError, TypeError), match="min_gain"):
        fit_path(*draw("binomial", 50, 3, 0), min_gain=min_gain)
