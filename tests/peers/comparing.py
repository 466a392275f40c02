"""A peer's answers, recorded or live, and the points at which a peer is a fair oracle."""

import itertools
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from pyapple import fit_path
from r_reference.problems import draw
from r_reference.store import fingerprint, load_arrays
from tests.group_oracle import group_kkt
from tests.live import live_r
from tests.oracle import kkt

AGREEMENT = 1e-5
TIGHT = {"tol": 1e-9, "max_explained": 1}


def each_case(question, *, live):
    """Parametrize the fixture `asked`. A live case draws fresh data, and asks R now."""
    cases = list(itertools.product([question], question.cases, ["recorded", "live"] if live else ["recorded"]))
    return pytest.mark.parametrize("asked", cases, indirect=True, ids=lambda case: f"{case[2]}-{case[1]}")


def ask(question, case, source, live_seed):
    if source == "live":
        live_r(*question.packages)
        problem = draw(case, live_seed)
        return SimpleNamespace(problem=problem, answer=question.ask(problem), is_live=True)
    problem, answer = draw(case), load_arrays(question.name, f"{case}/")
    assert_allclose(answer.pop("data"), fingerprint(problem.X, problem.y), rtol=1e-12)
    return SimpleNamespace(problem=problem, answer=answer, is_live=False)


def meets_conditions(problem, answer, **more):
    """At each λ, whether the peer's own point is a solution."""
    X, y, family, options = problem
    beta = answer["beta"]
    for name in {"lower", "upper"} & options.keys():  # a peer meets a bound only to rounding
        bound = options[name].reshape(-1, *[1] * (beta.ndim - 1))
        beta = np.where(np.abs(beta - bound) < 1e-14, bound, beta)
    model = {"family": family, "penalty": "LASSO", "gamma": None} | options
    path = SimpleNamespace(a0=answer["a0"], beta=beta, lambda_solved=answer["lambda"], **model)
    is_plain = family != "mgaussian" and not options.keys() & {
        "feature_groups",
        "group_classes",
        "standardize_response",
    }
    return (kkt if is_plain else group_kkt)(path, X, y, **options, **more) < 3e-6


def require_sound_points(is_sound, may_be_few):
    if may_be_few and not is_sound.any():
        pytest.skip("On this draw, none of the peer's points meets the optimality conditions.")
    assert is_sound.sum() >= (1 if may_be_few else 8)


def differences(fit, answer):
    """At each λ that both have, the largest difference in a standardised coefficient or in the intercept."""
    n = min(fit.lambda_.size, answer["lambda"].size)
    beta, a0 = fit.beta[..., :n] - answer["beta"][..., :n], fit.a0[..., :n] - answer["a0"][..., :n]
    if fit.width % 2 == 0:  # with an even number of classes, the optimum fixes only their differences
        beta, a0 = beta - beta.mean(axis=1, keepdims=True), a0 - a0.mean(axis=0)
    return np.abs(np.hstack([(beta.T * fit.feature_sd).reshape(n, -1), a0.T.reshape(n, -1)])).max(axis=1)


def worst_difference_on_their_grid(asked):
    (X, y, family, options), answer = asked.problem, asked.answer
    fit = fit_path(X, y, family, lam_list=answer["lambda"], **options, **TIGHT)
    is_sound = meets_conditions(asked.problem, answer)
    # On a fresh draw, glmnet's iterations for the negative binomial can fail at most λ.
    require_sound_points(is_sound, may_be_few=asked.is_live and family == "negative_binomial")
    return differences(fit, answer)[is_sound].max()
