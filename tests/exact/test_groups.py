"""Group penalties meet their own conditions, by a check that shares no code with the solver, and equal plain fits."""

import time
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

import pyapple
from pyapple import cv_path, fit_path
from pyapple.exact.api import request_for
from pyapple.exact.groups.steps import GroupInverse
from pyapple.exact.path import Tracer
from pyapple.exact.problem import Problem
from pyapple.exact.summary.coefficients import in_design_units
from pyapple.model.points import Point
from tests.draws import ALL_FAMILIES, draw, draw_groups, draw_options
from tests.group_oracle import group_kkt

GRID = {"n_lambda": 10, "lambda_min_ratio": 0.1}
TIGHT = GRID | {"tol": 1e-9}


def with_category(family, n=120, p=12, seed=0):
    """Numbers, and the indicators of four levels that stand in for the first of them."""
    X, y = draw(family, n, p, seed)
    return X[:, 1:], (np.digitize(X[:, :1], np.quantile(X[:, 0], [0.2, 0.5, 0.9])) == np.arange(4)).astype(float), y


@pytest.mark.parametrize("family", ALL_FAMILIES)
@pytest.mark.filterwarnings("ignore::pyapple.RunawayWarning")
@settings(max_examples=10)
@given(
    st.integers(0, 9999),
    st.sampled_from(["LASSO", "MCP", "SCAD"]),
    st.sampled_from([12, 90]),
    st.booleans(),
    st.booleans(),
)
def test_the_conditions_hold_under_any_options(family, seed, penalty, p, is_sparse, rescale):
    X, y = draw(family, 70, p, seed, start=seed % 3 == 0, density=0.4 if is_sparse else 1.0)
    y, options = draw_options(family, X, y, seed)
    X, options = draw_groups(family, X, options | {"rescale": rescale, "standardize_response": seed % 2 == 0}, seed)
    fit = fit_path(sparse.csr_array(X) if is_sparse else X, y, family, penalty, **GRID, **options)
    assert group_kkt(fit, X, y, **options).max() <= 1e-6


@pytest.mark.parametrize(
    ("n", "p", "size", "options"),
    [
        (40, 1200, 60, {"orthonormalize": False}),
        (2500, 300, 5, {}),
        (60, 900, 6, {"l1_ratio": 0.05}),
    ],
    ids=["sets larger than n", "float32", "elastic net"],
)
def test_large_active_sets(n, p, size, options):
    X, y = draw("binomial", n, p, 0)
    options = options | {"feature_groups": np.arange(p) // size}
    fit = fit_path(X, y, n_lambda=15, lambda_min_ratio=0.01, **options)
    assert group_kkt(fit, X, y, **options).max() <= 1e-6 and fit.df[-1] >= min(2 * n, p // 2)


@pytest.mark.parametrize("family", ["binomial", "gaussian", "multinomial", "cox"])
def test_a_few_groups_in_a_wide_elastic_net_are_solved_in_the_space_of_the_rows(family, monkeypatch):
    sizes, make = [], GroupInverse._convex_matrix
    monkeypatch.setattr(GroupInverse, "_convex_matrix", lambda *args: sizes.append(len(m := make(*args))) or m)
    X, y = draw(family, 30, 900, 0)
    options = {"feature_groups": np.append(np.arange(24) // 3, np.arange(24, 900)), "l1_ratio": 0.02}
    fit = fit_path(X, y, family, n_lambda=20, **options)
    assert group_kkt(fit, X, y, **options).max() <= 1e-6 and fit.beta[:24, ..., -1].any()
    assert max(sizes, default=0) <= 1.5 * 30 * fit.width < fit.df[-1]


@pytest.mark.parametrize("seed", [0, 2])
def test_concave_groups_converge_where_the_columns_outnumber_the_rows(seed):
    X, y = draw("gamma", 40, 90, seed)
    options = {"feature_groups": np.arange(90) // (3 + seed), "orthonormalize": bool(seed), "max_explained": 1}
    fit = fit_path(X, y, "gamma", "SCAD", n_lambda=25, lambda_min_ratio=0.005, max_iter=300, **options)
    assert group_kkt(fit, X, y, **options).max() <= 1e-6 and fit.df.max() >= 40


@pytest.mark.parametrize("family", ["binomial", "gaussian", "multinomial", "cox"])
def test_the_reference_level_and_the_order_of_columns_change_nothing(family):
    X, levels, y = with_category(family)
    predictions = []
    for kept in ([1, 2, 3], [0, 1, 2], [0, 1, 2, 3]):
        table, groups = np.hstack([X, levels[:, kept]]), np.append(np.arange(11) // 2, [9] * len(kept))
        order = np.random.default_rng(kept[0]).permutation(groups.size)
        for form in (table[:, order], sparse.csc_array(table[:, order])):
            fit = fit_path(form, y, family, feature_groups=groups[order], **TIGHT)
            predictions.append(fit.predict(form, slice(None), "risk" if family == "cox" else "response"))
            assert fit.beta[groups[order] == 9, ..., -1].any()
    assert_allclose(predictions, [predictions[0]] * 6, atol=1e-7)


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_orthonormal_groups_that_span_the_rows_are_warned_of(form):
    (X, y), groups = draw("binomial", 40, 600, 0), np.arange(600) // 60
    with pytest.warns(pyapple.PyAppleWarning, match="has 60 columns for 40 rows.*orthonormalize=False"):
        fit = fit_path(form(X), y, feature_groups=groups, n_lambda=15, lambda_min_ratio=0.01)
    assert group_kkt(fit, X, y, groups).max() <= 1e-6
    of_low_rank = X[:, np.arange(600) // 6]
    assert fit_path(form(of_low_rank), y, feature_groups=groups, **GRID).df[-1] >= 60


def test_a_redundant_column_gets_the_coefficients_of_least_norm():
    X, levels, y = with_category("gaussian")
    fit = fit_path(np.hstack([levels, X]), y, "gaussian", feature_groups={"stage": range(4)}, **GRID)
    assert_allclose(levels.var(axis=0) @ fit.beta[:4], 0, atol=1e-12)
    assert fit.beta[:4, -1].all()


def test_nearly_collinear_powers_equal_their_orthogonal_polynomials():
    X, y = draw("gaussian", 100, 6, 0)
    year = 2000 + 10 * X[:, :1] / X[:, 0].std()
    tables = [np.hstack([base ** np.arange(1, 4), X[:, 1:]]) for base in (year, year - 2000)]
    raw, centred = (fit_path(table, y, "gaussian", feature_groups={"year": range(3)}, **GRID) for table in tables)
    assert_allclose(raw.predict(tables[0], slice(None)), centred.predict(tables[1], slice(None)), atol=1e-5)


def test_each_fold_orthonormalises_on_its_own_rows_and_may_lack_a_level():
    X, levels, y = with_category("binomial")
    table, options = np.hstack([levels[:, 1:], X]), {"feature_groups": {"stage": range(3)}, "tol": 1e-9}
    folds = np.where(levels[:, 3] > 0, 0, np.arange(120) % 3)
    fit = cv_path(table, y, folds=folds, measure="mse", **GRID, **options)
    errors = np.empty((120, 10))
    for fold in range(3):
        part = fit_path(table[folds != fold], y[folds != fold], lam_list=fit.lambda_, **options)
        errors[folds == fold] = part.predict(table[folds == fold], slice(None), "response") - y[folds == fold, None]
    assert_allclose(fit.cv, 2 * (errors**2).mean(axis=0), rtol=1e-6)


def test_copies_of_one_response_are_one_gaussian_fit():
    X, y = draw("gaussian", 60, 80, 0)
    plain, fit = fit_path(X, y, "gaussian", **TIGHT), fit_path(X, np.column_stack([y, -y]), "mgaussian", **TIGHT)
    assert_allclose(fit.lambda_, np.sqrt(2) * plain.lambda_)
    assert_allclose(fit.beta, np.stack([plain.beta, -plain.beta], axis=1), atol=1e-7)
    assert_allclose(fit.a0, [plain.a0, -plain.a0], atol=1e-7)


def test_joined_classes_enter_together_and_sum_to_zero():
    fit = fit_path(*draw("multinomial", 90, 30, 1), "multinomial", group_classes=True, **GRID)
    assert_array_equal(fit.beta.any(axis=1), fit.beta.all(axis=1))
    assert_allclose(fit.beta.sum(axis=1), 0, atol=1e-12)


@pytest.mark.parametrize(("l1_ratio", "groups"), [(1, [0, 0, 0, 0, 1, 2, 2, 3, 3]), (0.5, np.arange(9) // 3)])
def test_effective_df_is_the_divergence_on_an_orthogonal_design(l1_ratio, groups):
    random = np.random.default_rng(0)
    X = np.linalg.qr(np.column_stack([np.ones(30), random.normal(size=(30, 9))]))[0][:, 1:]
    y, options = X @ np.arange(9.0) + random.normal(size=30), {"l1_ratio": l1_ratio, "tol": 1e-11}
    options |= {"feature_groups": groups, "lam_list": [0.9, 0.5, 0.1]}
    fit = fit_path(X, y, "gaussian", **options)
    moved = [fit_path(X, y + 1e-5 * row, "gaussian", **options).predict(X, slice(None)).T @ row for row in np.eye(30)]
    assert_allclose(fit.effective_df, (moved - fit.predict(X, slice(None))).sum(axis=0) / 1e-5 - 1, atol=1e-3)


def test_a_level_that_runs_off_is_named():
    X, levels, y = with_category("binomial", n=200)
    y[levels[:, 3] > 0] = 1
    with pytest.warns(pyapple.RunawayWarning):
        fit = fit_path(np.hstack([levels[:, :0:-1], X]), y, penalty="MCP", feature_groups={"stage": range(3)}, **GRID)
    assert fit.runaway.tolist() == [0] and fit.lambda_.size == 10


@pytest.mark.parametrize("family", ["binomial", "multinomial", "mgaussian"])
def test_a_path_goes_on_from_a_point_in_the_units_of_x(family):
    X, levels, y = with_category(family)
    X = np.hstack([levels, X])
    options = TIGHT | {"feature_groups": np.arange(15) // 4, "standardize_response": True}
    fit = fit_path(X, y, family, **options)
    data, request = request_for(fit_path, X, y, family, "LASSO", None, **options)
    problem, beta = Problem.of(request.model, X, data.response), fit.beta[..., 5].ravel()
    start = in_design_units(problem, Point(fit.lambda_[5], fit.a0[..., 5], beta.nonzero()[0], beta[beta != 0], 0, 0))
    tracer = Tracer(problem, request.method, None)
    tracer.begin(fit.lambda_[5:], [start])
    tracer.advance(3)
    assert tracer.points[1].n_iter == 0
    assert_allclose([point.loss for point in tracer.points[1:]], fit.deviance[5:7] / 2, rtol=1e-7)


def peak_bytes(call):
    tracemalloc.start()
    try:
        return call(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_a_dense_x_is_not_copied():
    X, y = draw("binomial", 300, 10_000, 0)
    _, peak = peak_bytes(
        lambda: fit_path(X, y, feature_groups=np.arange(10_000) // 5, n_lambda=5, lambda_min_ratio=0.4)
    )
    assert peak < X.nbytes / 2


def test_the_indicators_of_many_levels_stay_sparse():
    random, n, k = np.random.default_rng(0), 20_000, 400
    level = random.integers(0, k, n)
    X = sparse.csc_array((np.ones(n), (np.arange(n), level)))
    y = random.normal(size=k)[level] + random.normal(size=n)
    fit, peak = peak_bytes(lambda: fit_path(X, y, "gaussian", feature_groups=[0] * k, n_lambda=3))
    means = np.bincount(level, y) / np.bincount(level) - y.mean()
    shrunk = y.mean() + np.outer(means, 1 - fit.lambda_ / fit.lambda_[0])
    assert_allclose(fit.a0 + fit.beta, shrunk, atol=1e-6)
    assert peak < 8 * n * k / 2


def test_thousands_of_levels_are_refused_at_once_or_fitted_as_they_are():
    X, y = sparse.vstack([sparse.identity(3000)] * 2), np.tile(np.arange(3000.0), 2)
    start = time.process_time()
    with pytest.raises(ValueError, match=r"'site' has 3,000 columns.*orthonormalize=False"):
        fit_path(X, y, "gaussian", feature_groups=["site"] * 3000)
    assert time.process_time() - start < 2
    assert fit_path(X, y, "gaussian", feature_groups=["site"] * 3000, orthonormalize=False, n_lambda=3).df[-1] == 3000
