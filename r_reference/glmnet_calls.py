"""Calls of `glmnet` and `cv.glmnet`, for `pyapple.glmnet`: `python -m r_reference.glmnet_calls` records R's answers."""

import functools
import json
import lzma
import zlib
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import expit, softmax

from pyapple import datasets
from pyapple.parity.glmnet_calls import question
from pyapple.parity.rscript import Answer, ask_glmnet

from .store import FOLDER

FILE = FOLDER / "cv.glmnet-calls.json.xz"
FAMILIES = ("gaussian", "binomial", "poisson", "multinomial", "cox", "mgaussian")

# A call is named by its family or study, "/", and words joined by "+". A word shapes the data, or sets arguments.
_EVERY_FAMILY = """plain wide ridge net+weights offset factors exclude+unscaled limits+nfolds non-negative sparse lambda
    dfmax fraction foldid+ungrouped path+wide+net short"""
_BY_FAMILY = {
    "gaussian": "mae no-intercept no-intercept+net wide+ridge leave-one-out rounding control zero-weights deviance "
    "path+lambda+dfmax wide+dfmax+short tiny-alpha sparse+wide+weights ridge+factors+short "
    "ridge+factors+naive+short capped+factors+short constant+no-intercept+unscaled",
    "binomial": "class auc auc+weights mse mae no-intercept counts counts+auc wide+class wide+ridge auc+small-folds "
    "separable ridge+factors+short",
    "poisson": "mse mae non-positive no-intercept offset+weights+net",
    "multinomial": "class mse mae grouped grouped+net+wide no-intercept four-classes+net",
    "cox": "C C+weights C+offset C+strata C+start-stop efron "
    "ties ties+efron ties+efron+weights strata start-stop ties+weights",
    "mgaussian": "mae offset+weights scaled-y scaled-y+net no-intercept",
    "leukemia": "plain net class auc+nfolds training wide-net path",
    "neuroblastoma": "plain net auc class+training survival+training",
}
NAMES = [f"{family}/{words}" for family in FAMILIES for words in _EVERY_FAMILY.split()]
NAMES += [f"{family}/{words}" for family, calls in _BY_FAMILY.items() for words in calls.split()]
NAMES = [name for name in NAMES if name not in ("mgaussian/limits+nfolds", "mgaussian/non-negative")]

_ARGUMENTS: dict[str, dict[str, Any]] = {
    "ridge": {"alpha": 0},
    "tiny-alpha": {"alpha": 5e-4},
    "wide-net": {"alpha": 0.2, "nfolds": 5},
    "net": {"alpha": 0.5},
    "unscaled": {"standardize": False},
    "no-intercept": {"intercept": False},
    "exclude": {"exclude": [1, 4]},
    "limits": {"lower_limits": -0.2, "upper_limits": 0.3},
    "non-negative": {"lower_limits": 0},
    "capped": {"lower_limits": 0, "upper_limits": 0.3},
    "non-positive": {"upper_limits": 0},
    "lambda": {"lambda_": [0.01, 0.3, 0.1, 0.05, 0.002, 1e-4, 2.0]},
    "short": {"nlambda": 20, "lambda_min_ratio": 0.05},
    "dfmax": {"dfmax": 4},
    "control": {"control": {"fdev": 1e-3, "devmax": 0.9, "mnlam": 3}},
    "nfolds": {"nfolds": 5},
    "small-folds": {"nfolds": 20},
    "leave-one-out": {"nfolds": 120},
    "rounding": {"sample_kind": "Rounding"},
    "fraction": {"alignment": "fraction"},
    "ungrouped": {"grouped": False},
    "grouped": {"type_multinomial": "grouped"},
    "scaled-y": {"standardize_response": True},
    "naive": {"type_gaussian": "naive"},
    "efron": {"cox_ties": "efron"},
} | {name: {"type_measure": name} for name in ("mse", "mae", "deviance", "class", "auc", "C")}


class Case(NamedTuple):
    function: str
    x: Any
    y: Any
    arguments: dict[str, Any]


def draw(name: str, seed: int = 0) -> Case:
    """Each call has its own data and folds, which are the same under every NumPy release."""
    source, words = name.split("/")[0], name.split("/")[1].split("+")
    rng = np.random.RandomState((zlib.crc32(name.encode()) + seed) % 2**32)
    x, y, arguments = _simulated(source, words, rng) if source in FAMILIES else _study(source, words)
    for word in words:
        arguments |= _ARGUMENTS.get(word, {})
    if "path" in words:
        return Case("glmnet", x, y, arguments)
    return Case("cv_glmnet", x, y, arguments | {"seed": int(rng.randint(10_000))})


@functools.cache
def _loaded(name: str, outcome: str) -> Any:
    if name == "leukemia":
        return datasets.load_leukemia()
    return datasets.fetch_neuroblastoma(outcome=outcome, download=False)


def _study(name: str, words: list[str]) -> tuple[Any, Any, dict[str, Any]]:
    study = _loaded(name, "survival" if "survival" in words else "three_years")
    study = study.train if "training" in words else study
    if "survival" in words:
        return study.X, study.y, {"family": "cox", "lambda_min_ratio": 0.2}
    return study.X, study.y, {"family": "binomial"}


def _simulated(family: str, words: list[str], rng: np.random.RandomState) -> tuple[Any, Any, dict[str, Any]]:
    n, p = (60, 100) if "wide" in words else (120, 10)
    z = rng.normal(size=(n, p)) + 0.5 * rng.normal(size=(n, 1))
    if "sparse" in words:
        z *= 2 * (rng.uniform(size=(n, p)) < 0.3)
    x = z * rng.uniform(0.5, 3, p) + (0 if "sparse" in words else rng.normal(size=p))
    if "constant" in words:
        x[:, 2] = 1
    width = {"multinomial": 3 + ("four-classes" in words), "mgaussian": 2}.get(family, 1)
    eta = z[:, :6] @ np.array([np.roll([1, -0.7, 0, 0.5, 0, -0.3], k) for k in range(width)]).T
    arguments: dict[str, Any] = {"family": family}
    if "path" not in words and (family == "mgaussian" or {"grouped", "non-negative", "no-intercept"} & set(words)):
        arguments["nfolds"] = 4  # these folds are solved one by one, which would slow the tests
    if "offset" in words:
        offset = rng.normal(0, 0.4, eta.shape)
        eta, arguments["offset"] = eta + offset, offset if width > 1 else offset[:, 0]
    if "weights" in words or "zero-weights" in words:
        arguments["weights"] = rng.uniform(0.3, 3, n) * (np.arange(n) % 7 > 0 if "zero-weights" in words else 1)
    if "factors" in words:
        arguments["penalty_factor"] = np.append([0, np.inf], rng.uniform(0.5, 3, p - 2))
    if "foldid" in words:
        arguments["foldid"] = rng.permutation(np.minimum(np.arange(n) % 5, 3) + 1)
    if "strata" in words:
        arguments["strata"] = rng.randint(3, size=n)
    y = _outcome(family, eta if width > 1 else eta[:, 0], words, rng)
    return sparse.csc_array(x) if "sparse" in words else x, y, arguments


def _outcome(family: str, eta: np.ndarray, words: list[str], rng: np.random.RandomState) -> np.ndarray:
    n = len(eta)
    if family in ("gaussian", "mgaussian"):
        return 5 + (eta + rng.normal(size=eta.shape)) * ([3, 0.5] if eta.ndim > 1 else 3)
    if family == "poisson":
        return rng.poisson(np.exp(0.5 + eta / 2))
    if family == "multinomial":
        return (softmax(eta, axis=1).cumsum(axis=1) < rng.uniform(size=(n, 1))).sum(axis=1)
    if "counts" in words:
        successes = rng.binomial(trials := rng.randint(1, 6, n), expit(eta))
        return np.column_stack([trials - successes, successes])
    if family == "binomial":
        return (eta + rng.logistic(size=n) * (0.01 if "separable" in words else 0.7) > 0).astype(int)
    time, status = rng.exponential(np.exp(-eta)), rng.uniform(size=n) < 0.7
    time = np.ceil(4 * time) / 4 if "ties" in words else time
    return np.column_stack([*[time * rng.uniform(0, 0.6, n)] * ("start-stop" in words), time, status])


def ask(names: list[str], seed: int = 0, converged: bool = True) -> dict[str, Answer]:
    return dict(zip(names, ask_glmnet([question(*draw(name, seed), converged) for name in names]), strict=True))


def recorded() -> dict[str, Answer]:
    answers = json.loads(lzma.decompress(FILE.read_bytes()))
    return {
        name: {field: value if isinstance(value, str) else np.array(value) for field, value in answer.items()}
        for name, answer in answers.items()
    }


def record() -> None:
    """Eight digits are kept, which is far more than any check needs."""

    def rounded(values: np.ndarray) -> list[float]:
        return [int(value) if value.is_integer() else float(f"{value:.8g}") for value in values.tolist()]

    FILE.write_bytes(lzma.compress(json.dumps(ask(NAMES), default=rounded, separators=(",", ":")).encode()))


if __name__ == "__main__":
    record()
