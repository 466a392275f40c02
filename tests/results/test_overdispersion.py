import warnings

import numpy as np
import pytest
from scipy import sparse

from pyapple import OverdispersionWarning, cv_path, fit_path
from pyapple.datasets import simulate

SHORT = {"n_lambda": 8, "lambda_min_ratio": 0.1}


def counts(seed, n=300, p=1000, theta=None, level=0.0, **design):
    data, random = simulate("poisson", n, p, seed=seed, **design), np.random.RandomState(seed + 1000)
    frailty = 1 if theta is None else random.gamma(theta, 1 / theta, n)
    return data.X, random.poisson(np.exp(data.X @ data.beta + level) * frailty)


def messages(X, y, solver=fit_path, family="poisson", **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        solver(X, y, family, **SHORT | options)
    return [str(warning.message) for warning in caught if warning.category is OverdispersionWarning]


@pytest.mark.parametrize("penalty", ["LASSO", "MCP"])
def test_overdispersed_counts_point_to_the_negative_binomial(penalty):
    for seed in range(8):
        (message,) = messages(*counts(seed, theta=1.5), penalty=penalty)
        assert 'family="negative_binomial"' in message


@pytest.mark.parametrize(
    ("design", "options"),
    [
        ({}, {}),
        ({"n": 500, "rho": 0.7}, {}),
        ({"n": 500, "d": 24}, {}),
        ({"n": 30, "p": 5}, {}),
        ({"p": 20, "level": 7}, {}),
        ({"p": 20, "level": -3}, {}),
        ({"p": 200, "beta": [0.3] * 10, "level": 1}, {}),
        ({"p": 100}, {"lambda_min_ratio": 0.9}),
        ({"p": 50}, {"l1_ratio": 0}),
        ({"p": 50, "level": 2}, {"intercept": False, "upper": 0.1}),
    ],
)
def test_poisson_counts_get_no_warning(design, options):
    """However little of the signal the path itself has taken up."""
    assert not any(messages(*counts(seed, **design), **options) for seed in range(8))


@pytest.mark.parametrize("theta", [None, 1.5])
def test_the_answer_is_the_same_however_the_counts_are_given(theta):
    X, y = counts(0, p=30, theta=theta, level=1)
    exposure, found = np.random.RandomState(0).uniform(0.5, 2, 300), messages(X, y)
    assert len(found) == (theta is not None)
    assert messages(sparse.csr_array(X), y) == messages(X + 1e6, y, sample_weight=np.full(300, 0.01)) == found
    assert messages(X, y, cv_path, K=3) == found
    X, y = counts(0, p=30, theta=theta, level=1 + np.log(exposure))
    assert len(messages(X, y / exposure, sample_weight=exposure)) == len(found)
    assert len(messages(X, y, offset=np.log(exposure))) == len(found)


def test_other_families_and_fractions_are_left_alone():
    X, y = counts(0, p=30, theta=1.5)
    assert not messages(X, y, family="negative_binomial") and not messages(X, y * np.pi)


def test_a_large_matrix_is_judged_on_a_part():
    for theta in (None, 1.5):
        assert len(messages(*counts(0, n=7000, p=10, theta=theta))) == (theta is not None)
