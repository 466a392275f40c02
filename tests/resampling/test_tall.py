"""Folds that share blocks of cross-products give the fits of their own rows. A sparse X has no such blocks."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from pyapple import cv_path, fit_path, stability
from pyapple.design import covariances
from pyapple.exact import tall_subsets
from pyapple.exact.api import request_for
from pyapple.exact.batched.tall_solver import TallSolver
from pyapple.exact.subsets import solve_subsets
from pyapple.resampling.scoring import held_out
from tests.draws import ALL_FAMILIES, by_row, draw, draw_groups, draw_options
from tests.oracle import kkt

pytestmark = pytest.mark.filterwarnings("ignore::pyapple.PyAppleWarning", "error::pyapple.ConvergenceWarning")
N, GRID = 900, {"n_lambda": 10, "lambda_min_ratio": 0.01}
FOLDS = np.arange(N) % 3


@pytest.fixture(autouse=True)
def staying(monkeypatch):
    """The numbers of folds that finished each batch in the tall solver."""
    counts, advance = [], TallSolver.advance

    def counted(solver):
        points = advance(solver)
        counts.append(solver.folds.size)
        return points

    monkeypatch.setattr(TallSolver, "advance", counted)
    monkeypatch.setattr(tall_subsets, "_LEAST_ROWS", 500)
    monkeypatch.setattr(tall_subsets, "_ROWS_PER_COEFFICIENT", 20)
    return counts


@pytest.fixture
def passes(monkeypatch):
    calls, build = [], covariances.CellBlocks.__init__
    monkeypatch.setattr(covariances.CellBlocks, "__init__", lambda *arguments: calls.append(build(*arguments)))
    return calls


def assert_as_by_rows(X, y, family, **options):
    options = GRID | {"folds": FOLDS, "keep": True, "tol": 1e-8} | options
    fit, plain = (
        cv_path(X, y, family, **options),
        cv_path(sparse.csc_array(X), y, family, corrector="newton", **options),
    )
    assert_allclose(fit.lambda_, plain.lambda_)
    assert_allclose(fit.cv_link, plain.cv_link, atol=2e-5, rtol=1e-6)
    assert_allclose(fit.cv, plain.cv, rtol=1e-5)
    assert_allclose(fit.deviance, plain.deviance, rtol=1e-6)
    assert_allclose(fit.ebic, plain.ebic, rtol=1e-6)
    assert fit.stop_reason == plain.stop_reason
    return fit, plain


def drawn(family, seed):
    X, y = draw(family, N, 8, seed, start=family == "cox" and seed % 2)
    y, options = draw_options(family, X, y, seed)
    return X, y, {name: value for name, value in options.items() if name not in ("intercept", "lower", "upper")}


@pytest.mark.parametrize("family", [*ALL_FAMILIES, "fine_gray"])
@pytest.mark.parametrize("seed", range(2))
def test_every_family_under_random_options(family, seed, staying, passes):
    X, y, options = drawn(family, seed)
    fit, plain = assert_as_by_rows(X, y, family, **options)
    assert_allclose(fit.beta, plain.beta, atol=2e-5)
    for field in ("theta", "baseline_log_hazard"):
        assert getattr(plain, field) is None or np.allclose(getattr(fit, field), getattr(plain, field), atol=1e-5)
    assert len(passes) == 1 and (family == "mgaussian" or staying[-1] == 4)


@pytest.mark.parametrize("family", ["gaussian", "binomial", "cox"])
@pytest.mark.parametrize("seed", range(2))
def test_groups(family, seed, staying):
    X, y, options = drawn(family, seed)
    X, options = draw_groups(family, X, options | {"standardize": True}, seed)
    assert_as_by_rows(X, y, family, **options)
    assert staying


@pytest.mark.parametrize(
    "options",
    [
        {"penalty": "MCP"},
        {"penalty": "SCAD", "sample_weight": np.resize([1, 0, 2.5, 1, 3], N)},
        {"intercept": False, "upper": 0.2},
        {"l1_ratio": [0.05, 0.5, 1], "standardize_response": True, "patience": 3},
    ],
)
def test_least_squares_reads_the_rows_once_whatever_the_solver(options, passes):
    assert_as_by_rows(*draw("gaussian", N, 8, 0), "gaussian", **options)
    assert len(passes) == 1


@pytest.mark.parametrize("family", ["gaussian", "poisson", "multinomial", "cox"])
def test_each_fold_is_within_tol_on_its_own_grid(family, staying):
    X, y, options = drawn(family, 3)
    data, request = request_for(cv_path, X, y, family, "LASSO", None, n_lambda=15, **options)
    weights = data.response.weights * (np.arange(3)[:, None] != FOLDS)
    solved = solve_subsets(data, request, weights, lambda *arguments: arguments[-1], own_grids=True)
    for (path,), own in zip(solved.stretches, weights, strict=True):
        rows = {name: values[own > 0] for name, values in by_row(options).items()}
        like = fit_path(X[own > 0], y[own > 0], family, n_lambda=15, **options | rows)
        assert_allclose(path.lambda_, like.lambda_, rtol=1e-8)
        assert_allclose(path.explained, 1 - like.deviance / like.null_deviance, atol=1e-6)
        fit = type(like)(**vars(like) | {"a0": path.a0, "sparse_beta": path.sparse_beta})
        assert kkt(fit, X[own > 0], y[own > 0], **options | rows).max() <= 1e-6
    assert staying[-1] == 4


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_columns_that_are_constant_copied_or_nearly_constant_in_a_fold(family, staying):
    X, y = draw(family, N, 8, 0)
    X[:, 4], X[:, 5] = np.isin(np.arange(N), [0, 3, 6, 9]), np.where(FOLDS == 0, X[:, 5], -3 * X[:, 0])
    X[:, 6], X[:, 7] = 2015 + np.round(X[:, 6]), 1e-5 * X[:, 7] + 1e4 * (np.arange(N) == 1)
    assert_as_by_rows(X, y, family)
    assert staying[-1] == 3


def test_a_large_level_of_y_costs_no_digits():
    X, y = draw("gaussian", N, 8, 0)
    y = np.round(y * 2**20) / 2**20
    shifted, fit = (cv_path(X, y + level, "gaussian", folds=FOLDS, **GRID) for level in (2**30, 0))
    assert_allclose(shifted.beta, fit.beta, atol=1e-9)
    assert_allclose(shifted.cv, fit.cv, rtol=1e-6)


@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_a_fold_that_lacks_a_level_goes_on_alone(family, staying):
    X, y = draw(family, N, 5, 0)
    table = pd.DataFrame(X).add_prefix("x").assign(site=pd.Categorical(["rare", *np.resize(list("abcd"), N - 1)]))
    fit, alone = (cv_path(table, y, family, folds=FOLDS, corrector=name, **GRID) for name in ("auto", "newton"))
    assert_allclose(fit.cv, alone.cv, rtol=1e-5)
    assert staying[-1] == 3


@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_other_ways_to_split(family):
    X, y = draw(family, N, 5, 0)
    assert_as_by_rows(X, y, family, folds=None, K=5, repeats=3)
    assert_as_by_rows(X, y, family, folds=[(np.arange(600), np.arange(600, 800)), (np.arange(800), np.arange(800, N))])
    assert_as_by_rows(X, y, family, folds=[(np.arange(1000) % 700, np.arange(700, N))] * 2)
    together, alone = (stability(matrix, y, family, pairs=6, **GRID) for matrix in (X, sparse.csc_array(X)))
    assert_array_equal(together.frequency, alone.frequency)


@pytest.mark.parametrize("options", [{"K": 26}, {"penalty": "MCP", "K": 3}])
def test_workers_change_nothing(options):
    X, y = draw("gaussian", N, 5, 0)
    one, two = (cv_path(X, y, "gaussian", n_jobs=n_jobs, **GRID, **options) for n_jobs in (1, 2))
    assert_array_equal(one.cv, two.cv)


@pytest.mark.parametrize(("family", "measure"), [("poisson", "mae"), ("binomial", "auc"), ("cox", "deviance")])
def test_scoring_in_parts_changes_nothing(family, measure, monkeypatch):
    X, y = draw(family, N, 5, 0)
    options = GRID | {"folds": FOLDS, "measure": measure, "sample_weight": np.resize([1, 0, 2.5, 1, 3], N)}
    whole = cv_path(X, y, family, **options)
    monkeypatch.setattr(held_out, "_SLAB_ENTRIES", 1000)
    monkeypatch.setattr(held_out, "_MOST_ENTRIES", 2000)
    assert_allclose(cv_path(X, y, family, **options).cv, whole.cv, rtol=1e-12)


def test_a_mapped_table_needs_a_few_vectors_of_memory(tmp_path):
    X, y = draw("gaussian", 100_000, 40, 0)
    np.save(tmp_path / "X.npy", X)
    tracemalloc.start()
    cv_path(np.load(tmp_path / "X.npy", mmap_mode="r"), y, "gaussian")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.nbytes / 2
