"""The promise: every point meets the conditions, by a check that shares no code with the solver."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import pyapple
from pyapple import datasets, fit_path
from pyapple.model import penalties
from r_reference.cases import CASES, drawn
from r_reference.store import load_answer
from tests.optional_data import or_skip
from tests.oracle import kkt

FAMILIES, PENALTIES = ("binomial", "poisson"), ("LASSO", "MCP", "SCAD")


def assert_optimal(X, y, family="binomial", **options):
    fit = fit_path(X, y, family, **options)
    violations = kkt(fit, X, y, **options)
    assert violations.max() <= options.get("tol", 1e-6)
    assert_allclose(fit.kkt, violations, atol=1e-8)
    return fit


@pytest.mark.parametrize(("family", "penalty"), list(product(FAMILIES, PENALTIES)))
@settings(max_examples=40)
@given(
    shape=st.sampled_from([(30, 400), (80, 150), (60, 60), (300, 12), (50, 1)]),
    rho=st.sampled_from([0, 0.5, 0.9]),
    unscaled=st.booleans(),
    extras=st.sets(st.sampled_from(["l1_ratio", "sample_weight", "offset", "penalty_factor", "standardize", "gamma"])),
    corrector=st.sampled_from(["auto", "auto", "hybrid", "descent"]),
    predictor=st.sampled_from(["quadratic", "linear", "none"]),
    seed=st.integers(0, 9999),
)
def test_every_point_is_optimal(family, penalty, shape, rho, unscaled, extras, corrector, predictor, seed):
    (n, p), random = shape, np.random.RandomState(seed)
    X, y, *_ = drawn(family, n, p, seed, rho, unscaled and "standardize" not in extras)
    choices = {
        "l1_ratio": random.uniform(0.2, 1),
        "sample_weight": random.choice([0, 0.5, 1, 1, 3], n),
        "offset": random.normal(0, 0.5, n),
        "penalty_factor": np.append(random.uniform(0.5, 2, p - 1), 0 if p > 1 else 1),
        "standardize": False,
        "gamma": None if penalty == "LASSO" else random.choice([2.1, 8, 50]),
    }
    options = {name: choices[name] for name in extras} | {"corrector": corrector, "predictor": predictor}
    fit = assert_optimal(X, y, family, penalty=penalty, n_lambda=30, lambda_min_ratio=0.02, **options)
    assert fit.df[0] == fit.unpenalized.size  # every penalized coefficient starts at exactly 0


@pytest.mark.parametrize(
    "name", [name for name in CASES if load_answer(name)[0].error or not load_answer(name)[0].all_stable]
)
def test_where_the_mirror_breaks_down(name):
    case = CASES[name]
    X, y, *_ = or_skip(case.make_data)
    assert_optimal(
        X, y, **{key: case.arguments[key] for key in ("family", "penalty", "gamma") if key in case.arguments}
    )


@pytest.mark.parametrize(("penalty", "corrector"), list(product(PENALTIES, ["auto", "descent"])))
def test_counts_in_the_millions(penalty, corrector):
    data = datasets.simulate("poisson", 200, 5000, beta=[5, 3, -2], seed=2)
    assert data.y.max() > 1e6
    assert_optimal(data.X, data.y, "poisson", penalty=penalty, corrector=corrector)


@pytest.mark.parametrize("penalty", PENALTIES)
def test_leukemia(penalty):
    train = datasets.load_leukemia().train
    fit = assert_optimal(train.X, train.y == "AML", penalty=penalty)
    if penalty != "LASSO":
        assert "separated" in fit.stop_reason
        assert (fit.predict(train.X, -1, "class") == (train.y == "AML")).all()


@pytest.mark.parametrize("lam_list", [0.03, [5, 0.1], [0.1, 0.1, 0.02], [0.2, 1e-4], np.linspace(0.3, 0.01, 7)])
@pytest.mark.parametrize("penalty", PENALTIES)
def test_any_lam_list(small, lam_list, penalty):
    fit = assert_optimal(*small, penalty=penalty, lam_list=lam_list)
    assert fit.lambda_.tolist() == fit.lambda_solved.tolist() == np.atleast_1d(lam_list).tolist()


def test_a_tight_tol_and_pure_ridge(small):
    assert_optimal(*small, tol=1e-10, lambda_min_ratio=0.01)
    X, y, *_ = drawn("binomial", 40, 600, 1)
    assert assert_optimal(X, y, l1_ratio=0, n_lambda=10).df[-1] == 600


def test_features_that_screening_cannot_foresee():
    """Each pair has a large common part, so one member's score jumps once the other has entered."""
    random = np.random.RandomState(0)
    signal, common = random.standard_normal((2, 150, 6))
    X = np.column_stack([signal + 6 * common, common, random.standard_normal((150, 300))])
    assert_optimal(X, random.poisson(np.exp(0.3 * signal.sum(axis=1))), "poisson", n_lambda=25, lambda_min_ratio=0.005)


def test_a_missed_point_is_named(small):
    with pytest.warns(pyapple.ConvergenceWarning, match=r"λ = 0\.0123"):
        fit = fit_path(*small, lam_list=[0.0123], max_iter=1, predictor="none")
    assert fit.kkt[0] > 1e-6
    assert_allclose(fit.kkt, kkt(fit, *small))


def test_a_new_penalty_is_one_class(small, monkeypatch):
    @dataclass(frozen=True)
    class Gentle(penalties.MCP):
        name = "gentle"
        default_gamma = 20.0

    monkeypatch.setitem(penalties.PENALTIES, Gentle.name, Gentle)
    assert_allclose(fit_path(*small, penalty="gentle").beta, fit_path(*small, penalty="MCP", gamma=20).beta)


@pytest.mark.parametrize(("family", "most_l1_error"), [("binomial", 0.85), ("poisson", 0.08)])
def test_mcp_recovers_the_papers_model(family, most_l1_error):
    outcomes = []
    for seed in range(1, 41):
        data = datasets.simulate(family, seed=seed)
        estimate, is_true = fit_path(data.X, data.y, family, "MCP").coef("ebic").to_numpy(), data.beta != 0
        outcomes.append(
            [*map(np.count_nonzero, (estimate[~is_true], estimate[is_true])), np.abs(estimate - data.beta).sum()]
        )
    false_positives, true_positives, l1_error = np.mean(outcomes, axis=0)
    assert false_positives <= 0.2 and true_positives >= 2.97 and l1_error <= most_l1_error
