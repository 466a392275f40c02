"""The small problems on which `fit_path` meets its peers. A seed gives the same draws under every NumPy release."""

import zlib
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit
from scipy.stats import rankdata

from pyapple import datasets

FAMILIES = ("binomial", "poisson", "gaussian", "negative_binomial", "multinomial", "cox")
THETA = 1.5

# A variation is some of these words, joined by "+". A word sets the shape of the data, or one of `_options`.
_SHAPES: dict[str, dict[str, Any]] = {
    "wide": {"n": 70, "p": 90},
    "narrow": {"n": 200, "p": 6},
    "correlated": {"rho": 0.8},
    "four-classes": {"n_classes": 4},
}
_SIGNAL = np.array([0.8, -0.6, 0, 0.5, 0, 0.3])


class Problem(NamedTuple):
    X: np.ndarray
    y: np.ndarray
    family: str
    options: dict[str, Any]  # keywords of `fit_path`

    @property
    def ranked_y(self) -> np.ndarray:
        """Cox's y with its times as ranks in (0, 1]. glmnet refuses a time of 0, and mishandles ties at large ones."""
        times = self.y[:, :-1]
        return np.column_stack([rankdata(times, "dense").reshape(times.shape) / times.size, self.y[:, -1]])

    @property
    def folds(self) -> np.ndarray:
        """Four labels from 1, of which the last has twice the rows of the others."""
        order = rankdata(self.y[:, -1] if self.family == "cox" else self.y, "ordinal").astype(int)
        return np.minimum(order % 5, 3) + 1

    def standardised(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Z, and the weighted means and standard deviations that make it."""
        weights = self.options.get("sample_weight")
        mean = np.average(self.X, axis=0, weights=weights)
        sd = np.sqrt(np.average((self.X - mean) ** 2, axis=0, weights=weights))
        return (self.X - mean) / sd, mean, sd

    def on_rows(self, rows: np.ndarray) -> Problem:
        by_row = self.options.keys() & {"sample_weight", "offset", "trials", "strata"}
        options = self.options | {name: self.options[name][rows] for name in by_row}
        return Problem(self.X[rows], self.y[rows], self.family, options)


def draw(case: str, seed: int = 0) -> Problem:
    """`case` is a family, "/" and a variation. Each has its own draws, which do not change as cases are added."""
    family, variation = case.split("/")
    words, seed = variation.split("+"), seed + zlib.crc32(case.encode()) % 2**24
    shape = {"n": 150, "p": 15, "rho": 0.3}
    for word in words:
        shape |= _SHAPES.get(word, {})
    # Classes tell little. Under a strong signal, glmnet's steps for the negative binomial oscillate.
    strength = {"binomial": 2, "multinomial": 2, "negative_binomial": 0.6}.get(family, 1)
    drawn_as = family if family in FAMILIES else "gaussian"
    data = datasets.simulate(drawn_as, **shape, beta=strength * _SIGNAL, theta=THETA, seed=seed)
    (n, p), random = data.X.shape, np.random.RandomState(seed + 1)
    X, y = data.X * random.uniform(0.5, 2, p) + random.uniform(-0.5, 0.5, p), data.y.astype(float)
    if family not in FAMILIES:
        y = _response(family, data.X @ data.beta, random)
    if "category" in words:  # with every level, so that the group's rank is below its size
        X[:, :3] = np.digitize(X[:, :1], [-0.5, 0.5]) == np.arange(3)
    if "units" in words:
        X = (X + random.randint(-5, 6, p)) * 2.0 ** random.randint(-8, 9, p)

    options = {"negative_binomial": {"theta": THETA}, "cox": {"ties": "breslow"}}.get(family, {})
    known = _options(n, p, shape.get("n_classes", 3) if family in ("multinomial", "mgaussian") else None, random)
    for word in words:
        if word not in (*_SHAPES, "plain", "units", "untied", "start", "category"):
            options |= known[word]
    if "trials" in options:
        y = random.binomial(options["trials"], expit(data.X @ data.beta)).astype(float)
    if family == "cox":
        y[:, 0] = np.floor(y[:, 0] * (1e6 if "untied" in words else 10))  # else many are tied, some at 0
    if "start" in words:
        entry = random.randint(0, 4, n)
        y = np.column_stack([entry, entry + 1 + y[:, 0], y[:, 1]])
    return Problem(X, y, family, options)


def _response(family: str, eta: np.ndarray, random: np.random.RandomState) -> np.ndarray:
    """For the families that are drawn here."""
    if family == "mgaussian":
        return (np.outer(eta, [1, -0.5, 0.2]) + random.standard_normal((eta.size, 3))) * [1, 4, 0.5] + [3, 0, -1]
    if family == "gamma":
        return random.gamma(3, np.exp(eta / 2))
    return random.gamma(random.poisson(1.5 * np.exp(eta / 4)), np.exp(eta / 4))


def _options(n: int, p: int, n_classes: int | None, random: np.random.RandomState) -> dict[str, dict[str, Any]]:
    factors = random.uniform(0.5, 2, p)
    pilot = np.abs(np.append(_SIGNAL, np.zeros(p - _SIGNAL.size)) + random.normal(0, 0.1, p))
    return {
        "ridge-mix": {"l1_ratio": 0.4},
        "weights": {"sample_weight": random.uniform(0.3, 3, n)},
        "offset": {"offset": random.normal(0, 0.4, (n, n_classes) if n_classes else n)},
        "factors": {"penalty_factor": factors / factors.mean()},
        "unpenalized": {"penalty_factor": np.append([0, 2, 0], factors[3:])},
        "excluded": {"penalty_factor": np.append([np.inf, 2, np.inf], factors[3:])},
        "adaptive": {"penalty_factor": 1 / (0.01 + pilot) ** 2},
        "unstandardised": {"standardize": False},
        "no-intercept": {"intercept": False},
        "bounds": {"lower": np.resize([-np.inf, -0.1, 0], p), "upper": np.resize([0.2, np.inf], p)},
        "trials": {"trials": random.randint(1, 8, n)},
        "strata": {"strata": random.permutation(n) % 3},
        "efron": {"ties": "efron"},
        "estimated": {"theta": None},
        "MCP": {"penalty": "MCP", "gamma": 3.0},
        "SCAD": {"penalty": "SCAD", "gamma": 3.7},
        "groups": {
            "feature_groups": np.resize([0, 0, 0, 1, 2, 1, 3, 4, 2, 4, 4, 2, 4, 5, 4], p) + 6 * (np.arange(p) // 15)
        },
        "first-unpenalized": {"penalty_factor": np.where(np.arange(p) < 3, 0, p / (p - 3))},
        "plain-groups": {"orthonormalize": False},
        "joined": {"group_classes": True},
        "unit-free": {"standardize_response": True},
        "power": {"power": 1.8},
        "MCP-16": {"penalty": "MCP", "gamma": 16.0},
        "MCP-8": {"penalty": "MCP", "gamma": 8.0},
    }
