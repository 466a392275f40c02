"""The calls on which `apple` and `cv_apple` are compared with R."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from pyapple import datasets

FAMILIES = ("binomial", "poisson")
PENALTIES = ("LASSO", "MCP")
SIGNALS = {"binomial": (2.0, -1.2, 0, 0, 1.0), "poisson": (0.45, -0.3, 0, 0, 0.25)}
NEWTON_ONLY, DESCENT_ONLY = 0.01, 1000


class Data(NamedTuple):
    X: np.ndarray
    y: np.ndarray
    X_test: np.ndarray | None = None
    y_test: np.ndarray | None = None


@dataclass(frozen=True)
class Case:
    name: str
    make_data: Callable[[], Data]
    arguments: dict[str, Any] = field(default_factory=dict)
    function: str = "apple"


def drawn(family, n, p, seed, rho=0.0, unscaled=False, beta=None) -> Data:
    """A small problem, with 20 more rows held out."""
    data = datasets.simulate(family, n + 20, p, rho=rho, beta=beta or SIGNALS[family][:p], seed=seed)
    X = data.X
    if unscaled:
        random = np.random.RandomState(seed)
        X = (X + random.randint(-5, 6, p)) * 2.0 ** random.randint(-8, 9, p)
    return Data(X[:n], data.y[:n], X[n:], data.y[n:])


def duplicated_column(family, seed) -> Data:
    X, y, *_ = drawn(family, 80, 12, seed)
    return Data(np.column_stack([X, X[:, 0]]), y)


def separated(seed) -> Data:
    X = drawn("binomial", 50, 10, seed).X
    return Data(X, (X[:, 2] > 0).astype(float))


def rare_class(seed) -> Data:
    X = drawn("binomial", 60, 15, seed).X
    noisy = X[:, 0] + np.random.RandomState(seed).standard_normal(60)
    return Data(X, (noisy > np.sort(noisy)[-13]).astype(float))


def from_paper(family, rho, d=3) -> Data:
    data = datasets.simulate(family, rho=rho, d=d)
    return Data(data.X, data.y)


def from_study(load, positive) -> Data:
    study = load()
    train, test = study.train, study.test
    return Data(
        train.X.to_numpy(),
        (train.y == positive).to_numpy(dtype=float),
        test.X.to_numpy(),
        (test.y == positive).to_numpy(dtype=float),
    )


leukemia = partial(from_study, datasets.load_leukemia, "AML")
neuroblastoma = partial(from_study, partial(datasets.fetch_neuroblastoma, download=False), 1)

# Each variation gives the shape of the data, then the arguments of the call.
PATH_VARIATIONS = {
    "defaults-tall": ({"n": 120, "p": 15}, {}),
    "defaults-wide": ({"n": 50, "p": 70}, {}),
    "square": ({"n": 40, "p": 40}, {"n_lambda": 30}),
    "newton-only": ({"n": 150, "p": 12}, {"cha_poi": NEWTON_ONLY, "n_lambda": 30}),
    "newton-only-wide": (
        {"n": 60, "p": 80},
        {"cha_poi": NEWTON_ONLY, "lambda_min_ratio": 0.3, "n_lambda": 25},
    ),
    "descent-only": ({"n": 100, "p": 20}, {"cha_poi": DESCENT_ONLY, "n_lambda": 30}),
    "descent-only-wide": ({"n": 45, "p": 90}, {"cha_poi": DESCENT_ONLY, "n_lambda": 40}),
    "early-switch": ({"n": 100, "p": 30}, {"cha_poi": 2.5, "n_lambda": 40}),
    "correlated": ({"n": 90, "p": 25, "rho": 0.8}, {"n_lambda": 40}),
    "correlated-wide": ({"n": 60, "p": 100, "rho": 0.6}, {"n_lambda": 40}),
    "unscaled": ({"n": 100, "p": 20, "rho": 0.3, "unscaled": True}, {"n_lambda": 40}),
    "eps": ({"n": 100, "p": 15}, {"eps": 1e-3, "n_lambda": 30}),
    "lam-list": ({"n": 100, "p": 15}, {"lam_list": [5.0, 0.2, 0.17, 0.15, 0.1, 0.08, 0.05, 0.02]}),
    "lam-list-cut": ({"n": 100, "p": 15}, {"lam_list": [0.2, 0.18, 0.15, 0.1, 0.08, 0.05], "n_lambda": 4}),
    "min-ratio": ({"n": 80, "p": 30}, {"lambda_min_ratio": 0.2, "n_lambda": 25}),
    "max-iter-1": ({"n": 80, "p": 20}, {"max_iter": 1, "n_lambda": 30}),
    "max-iter-3": ({"n": 80, "p": 20}, {"max_iter": 3, "n_lambda": 30}),
    "max-iter-150": ({"n": 80, "p": 20}, {"max_iter": 150, "n_lambda": 20}),
    "max-num-newton": ({"n": 150, "p": 30}, {"max_num": 4, "n_lambda": 40}),
    "max-num-descent": ({"n": 80, "p": 30}, {"max_num": 8, "cha_poi": DESCENT_ONLY, "n_lambda": 40}),
    "one-point": ({"n": 80, "p": 10}, {"n_lambda": 2, "lambda_min_ratio": 0.5}),
    "two-features": ({"n": 60, "p": 2}, {"n_lambda": 15}),
}
CV_VARIATIONS = {
    "defaults": ({"n": 100, "p": 10}, {}),
    "uneven-folds": ({"n": 83, "p": 15}, {"K": 4, "seed": 7, "n_lambda": 20}),
    "alpha": ({"n": 90, "p": 15}, {"K": 3, "alpha": 0.4, "n_lambda": 20, "lambda_min_ratio": 0.05}),
    "short-folds": ({"n": 90, "p": 25}, {"K": 5, "max_num": 6, "n_lambda": 25}),
    "wide": ({"n": 50, "p": 60}, {"K": 5, "n_lambda": 25}),
    "rounding": ({"n": 70, "p": 12}, {"K": 3, "seed": 42, "sample_kind": "Rounding", "n_lambda": 15}),
    "descent": ({"n": 80, "p": 12}, {"K": 4, "cha_poi": DESCENT_ONLY, "max_iter": 20, "n_lambda": 20}),
    "eps": ({"n": 80, "p": 12, "unscaled": True}, {"K": 2, "eps": 1e-6, "seed": -3, "n_lambda": 15}),
}


def small_cases(seed: int = 0) -> Iterator[Case]:
    """Quick cases. The recorded ones have seed 0; the live suite draws another."""
    for family, penalty in product(FAMILIES, PENALTIES):
        model = {"family": family, "penalty": penalty}
        for function, variations in (("apple", PATH_VARIATIONS), ("cv_apple", CV_VARIATIONS)):
            for name, (shape, arguments) in variations.items():
                seed += 1
                data = partial(drawn, family, seed=seed, **shape)
                # At the default gamma, Newton for Poisson MCP diverges and leaves little to compare.
                is_calmed = (family, penalty) == ("poisson", "MCP") and not name.startswith(("defaults", "descent"))
                arguments = model | arguments | ({"gamma": 4} if is_calmed else {})
                yield Case(f"{function}-{family}-{penalty}-{name}", data, arguments, function)
        data = partial(duplicated_column, family, seed)
        yield Case(f"apple-{family}-{penalty}-duplicate", data, model | {"n_lambda": 20})
    for family, gamma, cha_poi in product(FAMILIES, (1.05, 3, 10.1), (1, DESCENT_ONLY)):
        seed += 1
        arguments = {"family": family, "penalty": "MCP", "gamma": gamma, "cha_poi": cha_poi, "n_lambda": 30}
        data = partial(drawn, family, 120, 20, seed)
        yield Case(f"apple-{family}-MCP-gamma-{gamma}-cha-poi-{cha_poi}", data, arguments)
    for penalty in PENALTIES:
        model = {"penalty": penalty, "n_lambda": 25}
        yield Case(f"apple-binomial-{penalty}-separated", partial(separated, seed), model)
        yield Case(f"cv_apple-binomial-{penalty}-one-row-class", partial(rare_class, seed), model, "cv_apple")
    arguments = {"penalty": "MCP", "gamma": 4, "K": 3, "n_lambda": 20}
    yield Case("cv_apple-binomial-MCP-gamma", partial(drawn, "binomial", 120, 12, seed), arguments, "cv_apple")
    for family in FAMILIES:  # on a fine grid, folds reach max_num several steps before the whole data do
        arguments = {"family": family, "K": 4, "max_num": 6, "n_lambda": 60, "lambda_min_ratio": 0.15}
        yield Case(
            f"cv_apple-{family}-LASSO-shifted-folds", partial(drawn, family, 90, 25, seed), arguments, "cv_apple"
        )
    huge_counts = partial(drawn, "poisson", 60, 20, seed, beta=(5, 3, -2))
    yield Case("apple-poisson-LASSO-overflow", huge_counts, {"family": "poisson", "n_lambda": 20})
    yield Case("cv_apple-folds-of-one", partial(drawn, "binomial", 20, 5, seed), {"K": 20, "n_lambda": 5}, "cv_apple")


def large_cases() -> Iterator[Case]:
    """The paper's designs and the real data. R needs minutes for some of them."""
    for penalty in reversed(PENALTIES):
        yield Case(f"leukemia-{penalty}", leukemia, {"penalty": penalty})
        for family, rho in product(FAMILIES, (0.0, 0.5)):
            model = {"family": family, "penalty": penalty}
            yield Case(f"paper-{family}-{penalty}-rho-{rho}", partial(from_paper, family, rho), model)
    # R crashes on the whole path for this draw, so a shorter one shows the points before that.
    arguments = {"penalty": "MCP", "max_num": 15}
    yield Case("paper-binomial-MCP-rho-0.0-short", partial(from_paper, "binomial", 0.0), arguments)
    yield Case("paper-binomial-MCP-d-24", partial(from_paper, "binomial", 0.0, 24), {"penalty": "MCP"})
    yield Case("neuroblastoma-MCP", neuroblastoma, {"penalty": "MCP"})
    yield Case("neuroblastoma-LASSO", neuroblastoma, {"n_lambda": 25, "lambda_min_ratio": 0.2})


def rare_cases() -> Iterator[Case]:
    """Draws in which a fold's arithmetic breaks down."""
    for seed, name, event in [
        (11613366, "cv_apple-binomial-LASSO-rounding", "zero-weight"),
        (6000, "cv_apple-poisson-MCP-wide", "overflow"),
    ]:
        case = next(case for case in small_cases(seed) if case.name == name)
        yield replace(case, name=f"{name}-{event}")


CASES = {case.name: case for case in (*small_cases(), *rare_cases(), *large_cases())}
