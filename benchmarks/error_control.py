"""Simulations of what `stability`, `mfdr` and `assess` promise, where the promises hold and where they do not."""

import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from sklearn.metrics import roc_auc_score

import pyapple
from pyapple import datasets

from .measuring import Row

N, P, N_TRUE, PROXIES_EACH, BLOCK = 300, 500, 5, 4, 15
EFFECTS = {"binomial": 1.0, "multinomial": 1.5, "gaussian": 0.4, "poisson": 0.3, "negative_binomial": 0.4, "cox": 0.5}
TARGET_RATE = 0.1


class Design(NamedTuple):
    name: str
    family: str = "binomial"
    has_signal: bool = True
    among_noise: float = 0.0  # the correlation within blocks of unrelated features
    with_true: float = 0.0  # that of each true feature with its proxies, which have no effect of their own
    drawn_as: str | None = None  # the family that y really has
    l1_ratio: float = 1.0


DESIGNS = [
    Design("no signal", has_signal=False),
    Design("independent"),
    Design("noise in blocks, r = 0.8", among_noise=0.8),
    Design("proxies, r = 0.5", with_true=0.5),
    Design("proxies, r = 0.9", with_true=0.9),
    Design("noise in blocks, `l1_ratio=0.5`", among_noise=0.8, l1_ratio=0.5),
    Design("proxies, r = 0.9, `l1_ratio=0.5`", with_true=0.9, l1_ratio=0.5),
    *(Design(f"independent, {family}", family) for family in ("gaussian", "poisson", "cox")),
    Design("overdispersed counts as poisson", "poisson", drawn_as="negative_binomial"),
]


def _draw(design: Design, seed: int, n: int = N, p: int = P) -> tuple[np.ndarray, np.ndarray]:
    """The true features come first, then any proxies, then the features that are unrelated to y."""
    family = design.drawn_as or design.family
    beta = design.has_signal * EFFECTS[family] * np.resize([1, -1], N_TRUE)
    signal, random = datasets.simulate(family, n, N_TRUE, beta=beta, seed=seed), np.random.default_rng(seed)
    rest, r = random.normal(size=(n, p - N_TRUE)), design.among_noise
    rest = np.sqrt(1 - r) * rest + np.sqrt(r) * random.normal(size=(n, p))[:, np.arange(p - N_TRUE) // BLOCK]
    proxies, r = slice(N_TRUE * PROXIES_EACH), design.with_true
    rest[:, proxies] = np.sqrt(1 - r**2) * rest[:, proxies] + r * np.repeat(signal.X, PROXIES_EACH, axis=1)
    return np.hstack([signal.X, rest]), signal.y


def _counts(design: Design, is_selected: np.ndarray) -> tuple[int, int, int]:
    """How many true features, proxies and unrelated features are selected."""
    n_true = N_TRUE * design.has_signal
    parts = np.split(is_selected, [n_true, n_true + N_TRUE * PROXIES_EACH * (design.with_true > 0)])
    return tuple(int(part.sum()) for part in parts)


def _means(names: tuple[str, ...], rows: list[tuple[float, ...]]) -> Row:
    return {name: f"{mean:.2f}" for name, mean in zip(names, np.mean(rows, axis=0), strict=True)}


def stability(draws: int = 30) -> Iterator[Row]:
    """Mean numbers selected at the defaults, beside the bound on false ones."""
    for design in DESIGNS:
        rows = []
        for seed in range(draws):
            result = pyapple.stability(
                *_draw(design, seed), design.family, l1_ratio=design.l1_ratio, n_lambda=50, progress=False
            )
            rows.append((result.pfer, *_counts(design, result.frequency.to_numpy() >= result.cutoff)))
        yield {"design": design.name} | _means(("bound", "true", "proxies", "unrelated"), rows)


def mfdr(draws: int = 200) -> Iterator[Row]:
    """Means at the one λ where 2 false selections are expected; then, where each draw's `mfdr` is last within the
    target, the true features and the share of false ones."""
    more = [Design(f"independent, {family}", family) for family in ("negative_binomial", "multinomial")]
    for design in DESIGNS + more:
        with warnings.catch_warnings(action="ignore", category=pyapple.PyAppleWarning):
            top = pyapple.fit_path(*_draw(design, 0), design.family, max_num=1).lambda_[0] / design.l1_ratio
            paths = [_rates(design, seed, top * np.geomspace(2, 0.15, 60)) for seed in range(draws)]
        fixed = np.mean([path[: min(map(len, paths))] for path in paths], axis=0)
        _, expected, _, _, unrelated = fixed[np.abs(fixed[:, 1] - 2).argmin()]
        _, _, true, proxies, others = np.transpose([path[path[:, 0] <= TARGET_RATE][-1] for path in paths])
        shares = np.array([others, others + proxies]) / np.maximum(true + proxies + others, 1)
        yield (
            {"design": design.name}
            | _means(("expected", "unrelated"), [(expected, unrelated)])
            | _means(("true", "marginal rate", "rate with proxies"), list(zip(true, *shares, strict=True)))
        )


def _rates(design: Design, seed: int, grid: np.ndarray) -> np.ndarray:
    """For each point: `mfdr`, `expected_false`, and the three `_counts`."""
    X, y = _draw(design, seed)
    fit = pyapple.fit_path(X, y, design.family, l1_ratio=design.l1_ratio, lam_list=grid, max_num=80)
    supports = fit.beta.reshape(P, -1, fit.lambda_.size).any(axis=1).T
    return np.hstack([fit.mfdr(X, y)[["mfdr", "expected_false"]], [_counts(design, kept) for kept in supports]])


def assessment(draws: int = 100) -> Iterator[Row]:
    """AUC on 100 × 200. The truths come from 5,000 new rows, for models tuned on 80 rows, as in an outer fold, and on
    all 100. Beside each is the share of intervals that hold it."""
    options = {"K": 5, "n_lambda": 20, "lambda_min_ratio": 0.1, "measure": "auc", "progress": False}
    for design in DESIGNS[:2]:
        rows = []
        for seed in range(draws):
            X, y = _draw(design, seed, 5100, 200)
            with warnings.catch_warnings(action="ignore", category=pyapple.PyAppleWarning):
                fits = [pyapple.cv_path(X[:n], y[:n], **options) for n in (80, 100)]
                auc = pyapple.assess(X[:100], y[:100], **options).scores.loc["auc"]
            truths = [roc_auc_score(y[100:], fit.predict(X[100:], "cv")) for fit in fits]
            rows.append((fits[1].cv.max(), *auc[["estimate", "lower", "upper"]], *truths))
        best, estimate, lower, upper, *truths = np.transpose(rows)
        row = {"design": design.name, "best of the CV curve": f"{best.mean():.2f}", "assess": f"{estimate.mean():.2f}"}
        for name, truth in (("mean at 80 rows", truths[0].mean()), ("model of all rows", truths[1])):
            row[name] = f"{np.mean(truth):.2f} ({np.mean((lower <= truth) & (truth <= upper)):.0%})"
        yield row


def permuted(draws: int = 40) -> Iterator[Row]:
    """The AUC of `assess` on leukemia with its labels shuffled."""
    study, random = datasets.load_leukemia(), np.random.default_rng(1)
    options = {"K": 5, "n_lambda": 20, "lambda_min_ratio": 0.1, "progress": False}
    with warnings.catch_warnings(action="ignore", category=pyapple.PyAppleWarning):
        results = [pyapple.assess(study.X, random.permutation(study.y), **options) for _ in range(draws)]
    aucs = np.array([result.scores.loc["auc", "estimate"] for result in results])
    yield {"permutations": draws, "mean AUC": f"{aucs.mean():.3f}", "se": f"{aucs.std(ddof=1) / np.sqrt(draws):.3f}"}
