"""Seeded problems of every family, with the options that suit it."""

import numpy as np
from scipy.special import expit

FAMILIES = ["binomial", "poisson", "gaussian", "negative_binomial", "multinomial", "cox"]
ALL_FAMILIES = [*FAMILIES, "gamma", "tweedie", "mgaussian"]


def draw(family, n, p, seed, *, start=False, density=1.0):
    """X and y. Three features matter; survival times are tied, and some are 0."""
    rng = np.random.default_rng(seed)
    X = (rng.normal(size=(n, p)) + 0.5 * rng.normal(size=(n, 1))) * (rng.random((n, p)) < density)
    eta = X[:, :3] @ np.array([0.8, -0.6, 0.4])[:p]
    X = X * rng.uniform(0.3, 3, p) + rng.normal(size=p) * (density == 1)
    if family == "binomial":
        return X, (rng.random(n) < expit(eta)).astype(int)
    if family == "poisson":
        return X, rng.poisson(np.exp(eta))
    if family == "gaussian":
        return X, 5 + eta + rng.normal(size=n)
    if family == "mgaussian":
        return X, (5 + np.outer(eta, [1, -0.5, 0]) + rng.normal(size=(n, 3))) * [1, 2, 0.5]
    if family == "gamma":
        return X, rng.gamma(2, np.exp(1 + eta) / 2)
    if family == "tweedie":
        return X, rng.gamma(rng.poisson(1.5 * np.exp(eta / 2)), np.exp(eta / 2))
    if family == "negative_binomial":
        return X, rng.poisson(np.exp(1 + eta) * rng.gamma(1.5, 1 / 1.5, n))
    if family == "multinomial":
        width = 3 + seed % 2
        y = (np.outer(eta, np.linspace(-1, 1, width)) + rng.gumbel(size=(n, width))).argmax(axis=1)
        y[: 2 * width] = np.arange(2 * width) % width
        return X, y
    time, event = np.round(rng.exponential(np.exp(-eta)), 1), rng.random(n) < 0.7
    if family == "fine_gray":  # 2 is the competing event
        return X, np.column_stack([time, event * (1 + (rng.random(n) < expit(-0.5 - eta)))])
    if not start:
        return X, np.column_stack([time, event])
    entry = np.round(rng.exponential(0.5, n) * (rng.random(n) < 0.6), 1)
    return X, np.column_stack([entry, np.round(entry + time + 0.1, 1), event])


def draw_options(family, X, y, seed):
    """Each option that suits the family, with a chance of one in three. Returns y too, which `trials` changes."""
    rng, (n, p) = np.random.default_rng(seed + 1), X.shape
    shape_of_eta = (n, y.max() + 1) if family == "multinomial" else y.shape if family == "mgaussian" else n
    options = {
        "sample_weight": rng.uniform(0.2, 3, n),
        "offset": rng.normal(0, 0.3, shape_of_eta),
        "penalty_factor": np.append(rng.choice([0, 0.1, np.inf]), rng.uniform(0.5, 2, p - 1)),
        "l1_ratio": rng.choice([0, 0.05, 0.5]),
        "standardize": False,
        "intercept": False,
        "lower": rng.choice([0, -0.1, -np.inf], p),
        "upper": 0.2,
    } | {
        "binomial": {"trials": rng.integers(1, 6, n)},
        "negative_binomial": {"theta": 2.0},
        "tweedie": {"power": (1.05, 1.3, 1.9)[seed % 3]},
        "cox": {"strata": rng.integers(0, 3, n), "ties": "breslow"},
        "fine_gray": {"strata": np.arange(n) % 3},
    }.get(family, {})
    options = {name: value for name, value in options.items() if rng.random() < 1 / 3}
    options |= {"event": 1} if family == "fine_gray" else {}
    return (rng.binomial(options["trials"], 0.2 + 0.6 * y) if "trials" in options else y), options


def by_row(options):
    """The options that come with the rows, and that methods such as `refit` need again."""
    return {name: options[name] for name in ("sample_weight", "offset", "trials", "strata") if name in options}


def draw_groups(family, X, options, seed):
    """X with a category and a redundant column, groups in no order, and `options` that suit those."""
    rng, (n, p) = np.random.default_rng(seed + 2), X.shape
    labels = rng.integers(0, max(p // rng.choice([2, 5]), 2), p)
    labels = np.where(rng.random(p) < rng.choice([0, 0.7]), p + np.arange(p), labels)
    X, labels[-5:] = X.copy(), [-1, -1, -1, -2, -2]
    X[:, -5:-2] = rng.integers(0, rng.choice([3, 4]), n)[:, None] == np.arange(3)
    X[:, -1] = 2 * X[:, -2] if rng.random() < 0.3 else X[:, -1]
    options = options | {"feature_groups": labels, "orthonormalize": bool(rng.random() < 0.7)}
    _, first, group, sizes = np.unique(labels, return_index=True, return_inverse=True, return_counts=True)
    if "penalty_factor" in options:
        options["penalty_factor"] = options["penalty_factor"][first[group]]
    if family == "multinomial":
        options["group_classes"] = bool(rng.random() < 0.5)
    for name, free in (("lower", -np.inf), ("upper", np.inf)):
        if name in options:
            options[name] = np.where(sizes[group] > 1, free, options[name])
        if family == "mgaussian" or options.get("group_classes"):
            options.pop(name, None)
    return X, options
