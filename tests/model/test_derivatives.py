"""Each likelihood's derivatives, against finite differences."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pyapple.exact.api import fit_path, request_for
from pyapple.exact.problem import Problem
from tests.draws import draw
from tests.oracle import expected_causes

STEP, STRATA = 1e-5, np.arange(50) % 3
CASES = [
    ("binomial", {}),
    ("poisson", {}),
    ("gaussian", {}),
    ("multinomial", {}),
    ("mgaussian", {}),
    ("gamma", {}),
    ("tweedie", {"power": 1.3}),
    ("negative_binomial", {"theta": 1.5}),
    ("cox", {}),
    ("cox", {"ties": "breslow", "strata": STRATA}),
    ("cox", {"start": True}),
    ("cox", {"start": True, "strata": STRATA}),
    ("fine_gray", {"event": 1}),
    ("fine_gray", {"event": 1, "strata": STRATA}),
]


def posed(family, start=False, **options):
    X, y = draw(family, 50, 4, 1, start=start)
    data, request = request_for(fit_path, X, y, family, "LASSO", None, sample_weight=np.linspace(0.5, 2, 50), **options)
    problem = Problem.of(request.model, X, data.response)
    return problem, *np.random.default_rng(0).normal(size=(2, problem.design.weights.size))


def slope(function, eta, motion):
    return (function(eta + STEP * motion) - function(eta - STEP * motion)) / (2 * STEP)


@pytest.mark.parametrize(("family", "options"), [*CASES, ("negative_binomial", {})])
def test_the_residual_is_minus_the_gradient(family, options):
    problem, eta, motion = posed(family, **options)
    assert problem.likelihood.residual(eta) @ motion == pytest.approx(-slope(problem.likelihood.loss, eta, motion))
    assert problem.likelihood.least_loss() < problem.likelihood.loss(eta)


@pytest.mark.parametrize(("family", "options"), CASES)
def test_the_curvature_and_its_change(family, options):
    problem, eta, motion = posed(family, **options)
    likelihood, block = problem.likelihood, problem.design.new_block()
    curvature = likelihood.curvature(eta)
    assert_allclose(curvature.times(motion), -slope(likelihood.residual, eta, motion), atol=1e-9)
    block.append(np.arange(problem.penalty_factor.size))
    positions = np.arange(1, problem.penalty_factor.size)
    columns = block.columns(positions)
    assert_allclose(curvature.between(block, positions), curvature.times(columns) @ columns.T, atol=1e-11)
    change = slope(lambda at: likelihood.curvature(at).weights, eta, motion)
    assert_allclose(likelihood.curvature_change(eta, motion[None])[0], change, rtol=1e-4, atol=1e-7)


@pytest.mark.parametrize("options", [{}, {"strata": STRATA}, {"start": True}])
@pytest.mark.parametrize("spread", [10, 300])
def test_cox_keeps_its_digits_where_risks_differ_widely(options, spread):
    problem, eta, motion = posed("cox", **options)
    eta *= spread
    likelihood = problem.likelihood
    assert likelihood.residual(eta) @ motion == pytest.approx(-slope(likelihood.loss, eta, motion), abs=1e-7)


@pytest.mark.parametrize("strata", [None, STRATA])
@pytest.mark.parametrize("spread", [10, 300])
def test_so_does_fine_gray(strata, spread):
    problem, eta, _ = posed("fine_gray", event=1, strata=strata)
    y, likelihood = draw("fine_gray", 50, 4, 1)[1], problem.likelihood
    expected = expected_causes(spread * eta[:, None], y, likelihood.weights, np.zeros(50) if strata is None else strata)
    assert_allclose(likelihood.residual(spread * eta), likelihood.event_weights - expected[:, 0], atol=1e-12)
