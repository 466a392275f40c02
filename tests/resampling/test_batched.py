"""The batched solver gives the single-path solver's folds, which `corrector="newton"` selects."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse

from pyapple import cv_path, fit_path, stability
from pyapple.exact.api import request_for
from pyapple.exact.batched import by_inverse, by_kernel, solver, systems
from pyapple.exact.subsets import WHOLE, solve_subsets
from pyapple.record import stops
from tests.draws import FAMILIES, draw, draw_options
from tests.oracle import kkt

pytestmark = pytest.mark.filterwarnings("ignore::pyapple.PyAppleWarning", "error::pyapple.ConvergenceWarning")
GRID = {"n_lambda": 20, "lambda_min_ratio": 0.05}


def assert_as_alone(X, y, family, K=3, **options):
    options = GRID | {"K": K, "keep": True, "tol": 1e-8} | options
    together, alone = (cv_path(X, y, family, corrector=name, **options) for name in ("auto", "newton"))
    assert_allclose(together.lambda_, alone.lambda_)
    assert_allclose(together.cv_link, alone.cv_link, atol=2e-5)
    assert_allclose(together.cv, alone.cv, rtol=1e-5)
    assert_allclose(
        cv_path(X, y, family, **options | {"keep": False}).cv, together.cv, rtol=1e-8
    )  # from the subproblems' η
    assert_allclose(together.beta, alone.beta, atol=2e-5)
    assert_allclose(together.ebic, alone.ebic, rtol=1e-6)
    assert together.stop_reason == alone.stop_reason


@pytest.fixture
def batch_sizes(monkeypatch):
    """The numbers of folds that finished each batch in the batched solver."""
    counts, advance = [], solver.BatchedSolver.advance

    def counted(batched):
        points = advance(batched)
        counts.append(batched.folds.size)
        return points

    monkeypatch.setattr(solver.BatchedSolver, "advance", counted)
    return counts


@pytest.mark.parametrize("family", [*FAMILIES, "gamma", "tweedie"])
@pytest.mark.parametrize("seed", range(4))
def test_every_family_under_random_options(family, seed, batch_sizes):
    X, y = draw(family, 80, [6, 120][seed % 2], seed)
    y, options = draw_options(family, X, y, seed)
    if (
        family == "negative_binomial" and seed % 2
    ):  # on wide data an estimate runs off, and its subproblems leave at once
        options["theta"] = 2.0
    if (
        family == "multinomial" and seed % 2 and options.get("l1_ratio") == 0
    ):  # too large for subproblems from the start
        options["l1_ratio"] = 0.7
    assert_as_alone(X, y, family, **options | {"intercept": True, "lower": None, "upper": None})
    assert batch_sizes[0] == 4


@pytest.mark.parametrize("family", ["binomial", "gaussian", "poisson", "cox"])
@pytest.mark.parametrize(("n", "l1_ratio"), [(40, 0), (40, 0.05), (130, 0.05)])
def test_a_small_l1_ratio_on_wide_data_is_solved_in_the_rows(family, n, l1_ratio, batch_sizes, monkeypatch):
    calls, begin = [], by_kernel.KernelSystems.begin
    monkeypatch.setattr(by_kernel.KernelSystems, "begin", lambda *arguments: calls.append(begin(*arguments)))
    X, y = draw(family, n, 400, 0)
    assert_as_alone(X, y, family, l1_ratio=l1_ratio, unpenalized=[0], standardize_response=True)
    assert calls and batch_sizes[-1] == 4


@pytest.mark.parametrize("family", ["binomial", "gaussian", "poisson", "cox", "gamma"])
@pytest.mark.parametrize(("n", "l1_ratio"), [(80, 1), (220, 1), (220, 0.3)])
def test_larger_models_keep_an_inverse_for_each_fold(family, n, l1_ratio, batch_sizes, monkeypatch):
    calls, begin = [], by_inverse.InverseSystems.begin
    monkeypatch.setattr(by_inverse.InverseSystems, "begin", lambda *arguments: calls.append(begin(*arguments)))
    monkeypatch.setattr(systems, "_MOST_WORK", 0)
    X, y = draw(family, n, n // 2, 1)
    X[:, -1] = X[:, 0] + 1e-3 * X[:, -1]
    assert_as_alone(X, y, family, l1_ratio=l1_ratio, unpenalized=[1], standardize_response=True)
    assert calls and batch_sizes[-1] == 4


def with_categories(family, n, p, seed):
    """The first three columns, which matter, become categories of 2, 3 and 5 levels, and so does one of noise."""
    X, y = draw(family, n, p, seed)
    table = pd.DataFrame(X).add_prefix("gene")
    for name, n_levels in zip(table.columns[[0, 1, 2, -1]], (5, 3, 2, 4), strict=True):
        table[name] = pd.qcut(table[name].rank(method="first"), n_levels, labels=list("abcde")[:n_levels])
    return table, y


@pytest.mark.parametrize("family", ["binomial", "gaussian", "multinomial", "cox"])
@pytest.mark.parametrize(
    ("p", "most_work", "options"),
    [
        (12, 1e9, {"sample_weight": np.resize([1, 3, 0, 2], 130)}),
        (12, 1e9, {"orthonormalize": False, "l1_ratio": 0.5}),
        (70, 1e9, {"standardize": False, "unpenalized": ["gene1"]}),
        (70, 0, {}),
        (70, 0, {"l1_ratio": 0.3, "penalty_factor": {"gene0": 0.2}}),
        (300, 1e9, {"l1_ratio": 0.05}),
        (12, 1e9, {"l1_ratio": 0}),
    ],
)
def test_categories_are_groups_in_each_folds_own_metric(family, p, most_work, options, batch_sizes, monkeypatch):
    monkeypatch.setattr(systems, "_MOST_WORK", 1e9 if family == "multinomial" else most_work)  # it has no inverses
    table, y = with_categories(family, 130, p, 0)
    assert_as_alone(table, y, family, standardize_response=True, **options)
    assert batch_sizes[0] == 4 and (batch_sizes[-1] == 4 or family == "multinomial")


def test_a_fold_that_lacks_a_level_goes_on_alone(batch_sizes):
    table, y = with_categories("binomial", 90, 12, 1)
    table["site"] = pd.Categorical(["rare", *np.resize(["north", "south"], 89)])
    assert_as_alone(table, y, "binomial")
    assert batch_sizes[-1] == 3


def test_a_large_model_goes_on_alone_from_where_it_stands(batch_sizes, monkeypatch):
    monkeypatch.setattr(systems, "_MOST_KEPT_ENTRIES", 4 * 6**2)
    assert_as_alone(*draw("binomial", 80, 60, 0), "binomial", n_lambda=40)
    assert batch_sizes[0] == 4 and batch_sizes[-1] == 0


def test_a_stalled_subproblem_goes_on_alone(batch_sizes, monkeypatch):
    monkeypatch.setattr(solver, "_MAX_STEPS", 2)
    assert_as_alone(*draw("poisson", 80, 60, 0), "poisson")
    assert batch_sizes[-1] == 0


@pytest.mark.parametrize("container", [np.asarray, sparse.csc_array])
def test_columns_that_are_constant_copied_or_lopsided_in_a_fold(container, batch_sizes):
    X, y = draw("gaussian", 60, 8, 0)
    X[:, 4:] = 0
    X[0, 4], X[[1, 2], 5], X[[1, 3], 6], X[:, 7] = 1, 1, 1, 1e-4 * X[:, 3] + 1e4 * (np.arange(60) == 7)
    y[:4] += 6
    assert_as_alone(container(X), y, "gaussian", folds=np.array([0, 1, 2, 2] + [0, 1, 2, 3] * 14))
    assert batch_sizes[0] == 4


@pytest.mark.parametrize("standardize", [True, False])
def test_a_scaled_copy_is_no_duplicate_where_it_costs_less(standardize):
    X, y = draw("binomial", 60, 6, 0)
    X[:, 5] = 10 * X[:, 0]
    assert_as_alone(X, y, "binomial", standardize=standardize)
    original, copy = fit_path(X, y, standardize=standardize).beta[[0, 5], -1] != 0
    assert (original, copy) == (standardize, not standardize)


@pytest.mark.parametrize("rule", [{"max_num": 5}, {"max_explained": 0.3}, {"saturation": 0.1}])
def test_the_rules_end_the_path_at_the_same_point(rule):
    assert_as_alone(*draw("binomial", 80, 30, 1), "binomial", **rule)


def as_it_is(data, request, subset, path):
    return path


def test_a_feature_that_separates_one_fold_is_left_to_the_single_path_solver(batch_sizes):
    X, y = draw("binomial", 90, 5, 0)
    X[:, 4], y[:6] = np.arange(90) < 6, [0, 1, 1, 1, 1, 1]
    data, request = request_for(cv_path, X, y, "binomial", "LASSO", None, unpenalized=[4], **GRID)
    solve_subsets(data, request, 1.0 * (np.arange(90) != [[0], [1]]), as_it_is)
    assert set(batch_sizes) == {2}


@pytest.mark.parametrize(("n", "p"), [(70, 200), (300, 500)])  # the second takes short steps in float32
def test_each_subproblem_is_within_tol_of_its_own_conditions(n, p):
    X, y = draw("binomial", n, p, 0)
    weights = 1.0 * (np.arange(n) % 5 != np.arange(5)[:, None])
    solved = solve_subsets(*request_for(cv_path, X, y, "binomial", "LASSO", None), weights, as_it_is)
    for (path, *_), rows in zip(solved.stretches, weights > 0, strict=True):
        assert path.lambda_.size > 50 and path.points[-1].link is not None
        like = fit_path(X[rows], y[rows], lam_list=path.lambda_, max_explained=1)
        fit = type(like)(**vars(like) | {"a0": path.a0, "sparse_beta": path.sparse_beta})
        assert kkt(fit, X[rows], y[rows]).max() <= 1e-6


@pytest.mark.parametrize("family", [*FAMILIES, "gamma"])
@pytest.mark.parametrize("options", [{"unpenalized": [0]}, {"max_explained": 0.25}, {"lower": -0.3}])
def test_subsets_on_their_own_grids_are_their_own_fits(family, options):
    X, y = draw(family, 90, 12, 0)
    weights, options = 1.0 * (np.arange(90) % 3 != np.arange(3)[:, None]), GRID | options

    def ends(subset, explained, point):
        return stops.SATURATED if subset in (WHOLE, 1) and len(explained) == 3 else None

    data, request = request_for(cv_path, X, y, family, "LASSO", None, **options)
    solved = solve_subsets(data, request, weights, as_it_is, own_grids=True, ends=ends)
    assert [point.lam for point in solved.whole.points] == list(fit_path(X, y, family, **options).lambda_[:3])
    for subset, parts in enumerate(solved.stretches):
        fit, own = fit_path(X, y, family, sample_weight=weights[subset], **options), slice(3 if subset == 1 else None)
        assert_allclose(np.hstack([part.lambda_ for part in parts]), fit.lambda_[own], rtol=1e-8)
        assert_allclose(
            np.hstack([part.explained for part in parts]), 1 - fit.deviance[own] / fit.null_deviance, atol=1e-5
        )


@pytest.mark.parametrize("family", FAMILIES)
def test_stability_keeps_the_same_models(family):
    X, y = with_categories(family, 50, 150, 2)
    options = {"pairs": 3, "pfer": 3, "n_lambda": 30, "max_explained": 0.9}
    together, alone = (stability(X, y, family, corrector=name, **options) for name in ("auto", "newton"))
    assert_array_equal(together.frequency, alone.frequency)


def test_leave_one_out_takes_little_memory_and_does_not_depend_on_the_workers():
    X, y = draw("binomial", 50, 1500, 0)
    tracemalloc.start()
    one = cv_path(X, y, K=50, **GRID)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 25e6
    assert_array_equal(cv_path(X, y, K=50, n_jobs=2, **GRID).cv, one.cv)
