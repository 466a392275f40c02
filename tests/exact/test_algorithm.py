"""The parts of the paper's algorithm: the predictor, the correctors, the adaptation and the stopping rules."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pyapple
from pyapple import datasets, fit_path
from pyapple.exact import corrector
from pyapple.exact.features.working_set import WorkingSet
from pyapple.exact.linear.hessian import step_matrix
from pyapple.exact.linear.newton import Newton
from pyapple.exact.objective import Objective
from pyapple.exact.predictor import predict
from pyapple.exact.problem import Model, Problem
from pyapple.inputs.settings import check_penalty
from pyapple.model.likelihoods.curvature import Diagonal
from pyapple.model.response import Response
from r_reference.cases import drawn


def working_set(X, y, family, penalty, gamma, l1_ratio=1.0):
    model = Model(check_penalty(penalty, gamma), l1_ratio, np.ones(X.shape[1]), True)
    working = WorkingSet(Problem.of(model, X, Response(family, y, np.ones(y.size))))
    working.append(np.arange(X.shape[1]))
    return working


@pytest.mark.parametrize("family", ["binomial", "poisson"])
@pytest.mark.parametrize(
    ("penalty", "gamma", "l1_ratio"), [("LASSO", None, 1), ("LASSO", None, 0.5), ("MCP", 20, 1), ("SCAD", 20, 0.8)]
)
def test_the_derivatives_match_finite_differences_of_solved_paths(family, penalty, gamma, l1_ratio):
    X, y, *_ = drawn(family, 200, 6, 1)
    X = (X - X.mean(axis=0)) / X.std(axis=0)
    lam, step = 0.05, 2e-5
    fit = fit_path(X, y, family, penalty, gamma, l1_ratio=l1_ratio, lam_list=[lam + step, lam, lam - step], tol=1e-13)
    above, here, below = fit.coef(intercept=True).to_numpy().T
    working = working_set(X, y, family, penalty, gamma, l1_ratio)
    objectives = Objective(working, lam, 1e-12), Objective(working, lam - step, 1e-12)
    linear, quadratic = (
        predict(*objectives, working.evaluate(here), Newton(), order)[0].coef for order in ("linear", "quadratic")
    )
    assert_allclose((here - linear) / step, (above - below) / (2 * step), rtol=1e-4)
    assert_allclose(2 * (quadratic - linear) / step**2, (above - 2 * here + below) / step**2, rtol=5e-3, atol=1e-3)


@np.errstate(over="ignore")
def test_a_prediction_that_is_worse_is_dropped(small):
    working, newton = working_set(*small, "binomial", "LASSO", None), Newton()
    X, y = small
    solved = fit_path((X - X.mean(axis=0)) / X.std(axis=0), y, lam_list=0.05).coef(0, intercept=True).to_numpy()
    start, here = working.evaluate(solved), Objective(working, 0.05, 1e-9)
    newton._prepare(here, working.evaluate(solved * 30), solved != 0)  # its Hessian is far too flat
    assert predict(here, Objective(working, 0.04, 1e-9), start, newton, "linear")[0] is start


def test_a_better_predictor_leaves_fewer_iterations():
    data = datasets.simulate(n=200, p=300)
    counts = [fit_path(data.X, data.y, predictor=name).n_iter.sum() for name in ("quadratic", "linear", "none")]
    assert counts[0] < counts[1] < counts[2]


def test_hybrid_switches_at_the_change_point(monkeypatch):
    sizes = []

    def descend(objective, iterate, orthant, real=corrector.descend):
        sizes.append(np.count_nonzero(iterate.coef[1:]))
        return real(objective, iterate, orthant)

    monkeypatch.setattr(corrector, "descend", descend)
    X, y, *_ = drawn("binomial", 100, 60, 1)
    fit_path(X, y, corrector="newton", lambda_min_ratio=0.05)
    assert not sizes
    fit_path(X, y, corrector="hybrid", cha_poi=2, lambda_min_ratio=0.05)
    assert 20 <= min(sizes) <= 24


def test_the_adaptation_scales_the_concavity_by_the_smallest_eigenvalue(small):
    objective, members = Objective(working_set(*small, "binomial", "MCP", 1.3), 0.1, 0), np.arange(4)
    weights, concavity = np.full(90, 0.25 / 90), objective.concavity(objective.working.evaluate(np.zeros(9)))
    hessian = objective.working.block.gram(members, weights)
    matrix, _, is_adapted = step_matrix(objective, members, Diagonal(weights), concavity)
    assert is_adapted
    assert_allclose(matrix, hessian - np.linalg.eigvalsh(hessian)[0] * np.diag([0, 1, 1, 1]) / 1.3, atol=1e-10)


def test_a_feature_can_leave_and_return():
    X, y, *_ = drawn("binomial", 60, 100, 2, rho=0.8)
    changes = np.diff(fit_path(X, y).beta != 0, axis=1).sum(axis=1)
    assert changes.max() >= 3


def test_max_num(small):
    whole, cut = fit_path(*small), fit_path(*small, max_num=3)
    assert cut.a0.size == np.argmax(whole.df > 3) and "max_num = 3" in cut.stop_reason
    with pytest.raises(ValueError, match="no point"):
        fit_path(*small, max_num=1, lam_list=1e-3)


def test_saturation_is_off_by_default_because_one_row_trips_it(small):
    X, y = small
    X[0, 0], y[0] = 25, 1
    assert fit_path(X, y).a0.size == 100
    fit = fit_path(X, y, saturation=1e-6)
    extremes = fit.predict(X, type="response").max(axis=0)
    assert "saturation" in fit.stop_reason and extremes[-1] > 1 - 1e-6 >= extremes[-2]


def test_the_path_ends_once_the_deviance_is_explained(small):
    X = small[0]
    fit = fit_path(X, X[:, 0] > 0, lambda_min_ratio=1e-8)
    assert "99.9%" in fit.stop_reason and fit.deviance[-1] <= 1e-3 * fit.null_deviance < fit.deviance[-2]
    with pytest.warns(pyapple.PyAppleWarning, match="values of lam_list"):
        fit_path(X, X[:, 0] > 0, lam_list=np.geomspace(0.3, 1e-9, 30))


@pytest.mark.parametrize("function", [fit_path, pyapple.cv_path])
def test_an_unpenalized_feature_that_separates_is_reported(small, function):
    X = small[0]
    with pytest.warns(pyapple.PyAppleWarning, match="unpenalized.*separate"):
        fit = function(X, X[:, 0] > 0, penalty_factor=np.arange(8) > 0)
    assert fit.df.tolist() == [1] and np.isfinite(fit.beta).all()
