"""MCP and SCAD with γ relative to each coordinate's curvature."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from pyapple import RunawayWarning, ShortPathWarning, cv_path, datasets, fit_path
from pyapple.exact import corrector
from tests import oracle
from tests.draws import FAMILIES, draw, draw_options

pytestmark = pytest.mark.filterwarnings("ignore::pyapple.OverdispersionWarning")
GRID = {"n_lambda": 12, "lambda_min_ratio": 0.15}


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.filterwarnings("ignore::pyapple.RunawayWarning")
@given(st.integers(0, 9999), st.sampled_from(["MCP", "SCAD"]), st.sampled_from([6, 40]), st.booleans())
def test_the_equations_hold_under_any_options(family, seed, penalty, p, is_sparse):
    X, y = draw(family, 90, p, seed, start=seed % 3 == 0, density=0.4 if is_sparse else 1.0)
    y, options = draw_options(family, X, y, seed)
    fit = fit_path(sparse.csr_array(X) if is_sparse else X, y, family, penalty, rescale=True, **GRID, **options)
    assert oracle.kkt(fit, X, y, rescale=True, **options).max() <= 1e-6
    assert fit.lambda_.size > 3


@pytest.mark.parametrize(("penalty", "gamma"), [("MCP", 3), ("SCAD", 3.7)])
def test_leukemia_is_solved_far_beyond_the_convex_region(penalty, gamma):
    study = datasets.load_leukemia()
    X, y = study.X.to_numpy(), (study.y == "AML").to_numpy()
    fit = fit_path(X, y, penalty=penalty, rescale=True, lambda_min_ratio=0.02)
    assert (fit.gamma, fit.rescale, fit.stop_kind) == (gamma, True, "end_of_grid")
    assert fit.convex_min < 95 and not fit.runaway.size
    assert oracle.kkt(fit, X, y, rescale=True).max() <= 1e-6


def test_a_path_ends_where_no_solution_is_in_reach(monkeypatch):
    monkeypatch.setattr(corrector, "_MAX_RESCALED_STEPS", 4)
    X, y = draw("binomial", 80, 200, 0)
    lams = np.geomspace(0.3, 0.01, 30)
    with pytest.warns(ShortPathWarning, match="no solution"):
        fit = fit_path(X, y, penalty="MCP", rescale=True, lam_list=lams)
    assert fit.stop_kind == "no_solution" and oracle.kkt(fit, X, y, rescale=True).max() <= 1e-6
    assert np.isfinite(cv_path(X, y, penalty="MCP", rescale=True, K=3, n_lambda=60).cv).all()


def test_rescaling_changes_nothing_where_it_has_no_part(small):
    assert_array_equal(fit_path(*small, rescale=True).beta, fit_path(*small).beta)
    X, y = draw("gaussian", 50, 80, 0)
    plain, rescaled = fit_path(X, y, "gaussian", "MCP", 3), fit_path(X, y, "gaussian", "MCP", rescale=True)
    assert_array_equal(rescaled.beta, plain.beta)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_last_point_is_the_unpenalized_fit(family):
    X, y = draw(family, 200, 4, 0)
    fit, plain = fit_path(X, y, family, "MCP", rescale=True, lam_list=[0.01, 0]), fit_path(X, y, family, lam_list=0)
    assert_allclose(fit.predict(X, 1, "response"), plain.predict(X, 0, "response"), rtol=1e-5)


@pytest.mark.parametrize("penalty", ["MCP", "SCAD"])
def test_a_flag_that_separates_a_few_rows_is_named(penalty):
    X, y = draw("binomial", 400, 10, 0)
    is_flagged = np.isin(np.arange(400), np.flatnonzero(y)[:8])
    with pytest.warns(RunawayWarning, match="x10"):
        fit = fit_path(np.column_stack([X, is_flagged]), y, penalty=penalty, rescale=True)
    assert fit.runaway.tolist() == [10] and fit.stop_kind == "end_of_grid"
    assert_allclose(fit.beta[:10, -1], fit_path(X[~is_flagged], y[~is_flagged], lam_list=0).beta[:, 0], atol=1e-3)


def test_a_search_that_runs_off_is_given_up_and_no_point_is_lost(monkeypatch):
    steps, real = [], corrector._within_reach
    monkeypatch.setattr(corrector, "_within_reach", lambda *arguments: steps.append(1) or real(*arguments))

    def lengths():
        steps.clear()
        found = [fit_path(*draw("cox", 40, 30, seed), "cox", "MCP", rescale=True).lambda_.size for seed in range(6)]
        return found, len(steps)

    with warnings.catch_warnings(action="ignore", category=RunawayWarning):
        ours, n_steps = lengths()
        monkeypatch.setattr(corrector, "_is_running_off", lambda *_: False)
        in_full, n_steps_in_full = lengths()
    assert ours == in_full and n_steps < n_steps_in_full
