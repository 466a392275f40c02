"""A path can pause, and go on from a point that was solved elsewhere."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pyapple
from pyapple.exact.api import request_for
from pyapple.exact.path import Tracer
from pyapple.exact.problem import Problem
from pyapple.exact.summary.coefficients import coefficients_of, in_design_units
from pyapple.model.points import Point


def tracer_for(X, y, penalty="LASSO"):
    data, request = request_for(pyapple.fit_path, X, y, "binomial", penalty, None)
    return Tracer(Problem.of(request.model, data.X.values, data.response), request.method, request.rules)


@pytest.mark.parametrize("penalty", ["LASSO", "MCP"])
def test_pauses_change_no_bit(small, penalty):
    grid, (tracer, unpaused) = np.geomspace(0.3, 1e-3, 100), (tracer_for(*small, penalty) for _ in range(2))
    tracer.begin(grid)
    unpaused.begin(grid)
    unpaused.advance(100)
    for count in (3, 4, 31, 100):
        tracer.advance(count)
        assert len(tracer.points) == count
    assert_array_equal(*(coefficients_of(one.problem, one.points).sparse_beta.toarray() for one in (tracer, unpaused)))


def test_a_path_goes_on_from_a_given_point(small):
    X, y = small[0] * 3 + 5, small[1]
    fit, tracer = pyapple.fit_path(X, y), tracer_for(X, y)
    support = np.flatnonzero(fit.beta[:, 20])
    given = Point(fit.lambda_[20], fit.a0[20], support, fit.beta[support, 20], 0.0, 0.0)
    tracer.begin(fit.lambda_[21:], [in_design_units(tracer.problem, given)])
    tracer.advance(100)
    a0, beta, *_ = coefficients_of(tracer.problem, tracer.points)
    assert_allclose(np.vstack([a0, beta.toarray()]), np.vstack([fit.a0, fit.beta])[:, 20:], atol=1e-5)
