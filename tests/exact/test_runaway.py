"""A feature that separates a few rows is held and named, and the rest of the path is as without those rows."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from pyapple import RunawayWarning, cv_path, datasets, fit_path
from tests.oracle import kkt


def sample(family="binomial", seed=0, n=500):
    data = datasets.simulate(
        family, n, 20, beta=[1, -1, 0.8, 0.6, -0.5] if family == "binomial" else [0.5, -0.4], seed=seed
    )
    return np.array(data.X), data.y


def flag(is_eligible, count, skip=0):
    return np.isin(np.arange(is_eligible.size), np.flatnonzero(is_eligible)[skip : skip + count]).astype(float)


@pytest.mark.parametrize("function", [fit_path, cv_path])
@pytest.mark.parametrize("penalty", ["MCP", "SCAD"])
def test_a_rare_flag_does_not_end_the_path(function, penalty):
    X, y = sample()
    frame = pd.DataFrame(X).add_prefix("gene").assign(mutation=flag(y == 1, 8))
    with pytest.warns(RunawayWarning, match="'mutation'") as caught:
        fit = function(frame, y, penalty=penalty, n_lambda=40)
    assert len(caught) == 1 and fit.runaway.tolist() == [20] and fit.stop_kind == "end_of_grid"
    assert kkt(fit, frame, y).max() <= 1e-6 and fit.beta[:5, fit.ebic_loc].all()
    assert np.ptp(fit.beta[20, fit.beta[20] > 3]) == 0 and fit.beta[20, -1] < 45


@given(
    st.sampled_from(["binomial", "poisson"]),
    st.integers(0, 999),
    st.integers(1, 20),
    st.sampled_from([1, -1e6, 1e-7]),
    st.booleans(),
)
def test_an_unpenalized_flag_stays_put_and_removes_its_rows(family, seed, count, unit, standardize):
    X, y = sample(family, seed, 200)
    marked = flag(y == 0, count)
    options = {"penalty_factor": [0] + [1] * 20, "standardize": False}
    with pytest.warns(RunawayWarning, match="'x0'"):
        fit = fit_path(
            np.column_stack([marked * unit, X]), y, family, n_lambda=15, **options | {"standardize": standardize}
        )
    assert np.ptp(fit.beta[0]) == 0 and -45 < fit.beta[0, 0] * unit < -10
    factor = X.std(axis=0) if standardize else np.ones(20)
    lams = fit.lambda_ * 21 / 20 * factor.mean() * 200 / (200 - count)
    plain = fit_path(X[marked == 0], y[marked == 0], family, penalty_factor=factor, standardize=False, lam_list=lams)
    assert_allclose(fit.beta[1:], plain.beta, atol=1e-5)


def test_a_reference_level_without_events_names_the_other_levels():
    X, y = sample("poisson")
    site = np.where(flag(y == 0, 12), 0, 1 + np.arange(500) % 2)
    wide = np.column_stack([site == 1, site == 2, X])
    with pytest.warns(RunawayWarning, match="'x0', 'x1'"):
        fit = fit_path(wide, y, "poisson", penalty_factor=[0, 0] + [1] * 20)
    plain = fit_path(wide[site > 0, 1:], y[site > 0], "poisson", lam_list=0)
    assert fit.kkt.max() <= 1e-6 and fit.lambda_.size == 100
    assert_allclose(fit.beta[1, -1] - fit.beta[0, -1], plain.beta[0, 0], atol=1e-3)


@pytest.mark.parametrize("options", [{"penalty": "MCP"}, {"lam_list": 0}, {"penalty": "SCAD", "tol": 1e-3}])
def test_several_flags_and_a_dose(options):
    X, y = sample()
    extra = [flag(y == 1, 8), flag(y == 0, 5), flag(y == 1, 9, skip=20) * np.linspace(1, 30, 500)]
    with pytest.warns(RunawayWarning):
        fit = fit_path(np.column_stack([X, *extra]), y, **options)
    assert fit.runaway.tolist() == [20, 21, 22] and fit.stop_kind == "end_of_grid"


def test_an_extreme_row_or_a_rare_flag_in_both_classes_is_no_runaway():
    X, y = sample()
    X[np.argmax(y), 0] = 1e5
    fit = fit_path(np.column_stack([X, flag(y == 1, 8) + flag(y == 0, 1)]), y, penalty="MCP")
    assert fit.runaway.size == 0 and fit.lambda_.size == 100


def test_wholly_separated_classes_still_end_the_path():
    X, _ = sample()
    fit = fit_path(X, X[:, 0] > 0, penalty="MCP", max_explained=1)
    assert fit.stop_kind == "runs_off" and fit.df[-1] == 1 and np.isfinite(fit.beta).all()
