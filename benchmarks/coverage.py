"""Simulations of how often the 95% intervals of `intervals`, `multi_split`, `assess` and `evaluate` hold the truth."""

import time
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

import pyapple
from pyapple import datasets

from .measuring import Row

SIZES = (0.25, 0.5, 1.0)
ROWS = {"gaussian": 100, "binomial": 200, "poisson": 100, "cox": 200}
SCORED_DESIGNS = ("nearly separable classes", "overlapping classes", "gaussian", "poisson", "cox")
SPLIT_DESIGNS = [(family, rho, 50) for family in ROWS for rho in (0.0, 0.8)] + [("gaussian", 0.8, 20), ("cox", 0.8, 20)]
QUICK = {"K": 5, "n_lambda": 30, "lambda_min_ratio": 0.02, "progress": False}


def _quietly() -> warnings.catch_warnings:
    return warnings.catch_warnings(action="ignore", category=pyapple.PyAppleWarning)


def _effects(p: int, rho: float) -> np.ndarray:
    """Each size with each sign. Among correlated columns they are five apart, so that each has null neighbours."""
    beta = np.zeros(p)
    beta[np.arange(6) * (5 if rho else 1)] = np.outer(SIZES, [1, -1]).ravel()
    return beta


def intervals(draws: int = 200) -> Iterator[Row]:
    """At the cross-validated λ, with 100 features. The last two columns are from a second fit, in which the effect
    of −1 is unpenalized, and so is a treatment without effect whose correlation with the feature of +1 is 0.6."""
    for family, rho in ((family, rho) for family in ROWS for rho in (0.0, 0.8)):
        beta, held, chosen, free = _effects(100, rho), [], [], []
        named = [int(beta.argmin()), 99]
        for seed in range(draws):
            data = datasets.simulate(family, ROWS[family], 100, rho=rho, beta=beta, seed=seed)
            confounded = np.column_stack([data.X[:, :99], 0.6 * data.X[:, beta.argmax()] + 0.8 * data.X[:, 99]])
            fit, is_held = _held(data.X, data.y, family, beta, None)
            held.append(is_held)
            chosen += is_held[(beta == 0) & (fit.cv_beta != 0)].tolist()
            free.append(_held(confounded, data.y, family, beta, named)[1][named])
        shares = np.mean(held, axis=0)
        columns = {"all true": shares[beta != 0]} | {f"±{size:g}": shares[np.abs(beta) == size] for size in SIZES}
        columns |= {"zeros": shares[beta == 0], "selected zeros": chosen}
        columns |= dict(zip(("unpenalized −1", "confounded treatment"), np.transpose(free), strict=True))
        error = np.array(held)[:, beta != 0].mean(axis=1).std(ddof=1) / np.sqrt(draws)
        yield {"family": family, "r": rho} | _percentages(columns) | {"se of all true": f"{error:.1%}"}


def _percentages(columns: dict[str, Any]) -> Row:
    return {name: f"{np.mean(values):.1%}" for name, values in columns.items()}


def _held(
    X: np.ndarray, y: np.ndarray, family: str, beta: np.ndarray, unpenalized: list[int] | None
) -> tuple[pyapple.CVFit, np.ndarray]:
    with _quietly():
        fit = pyapple.cv_path(X, y, family, unpenalized=unpenalized, **QUICK)
        table = fit.intervals(X, y)
    return fit, ((table["lower"] <= beta) & (beta <= table["upper"])).to_numpy()


def _study(family: str, signal: str, seed: int) -> tuple[pd.DataFrame, np.ndarray]:
    """400 genes, a stage, an age with gaps, and two treatments: `drug` is randomised and has an effect of 1, and
    `surgery` has none but is given more often to the rows at risk."""
    random, n = np.random.default_rng(seed), 100
    genes, pathways, beta = random.normal(size=(n, 400)), random.normal(size=(n, 5)), np.zeros(400)
    if signal == "independent genes":
        beta = random.normal(0, 0.08, 400)
        risk = genes @ beta / np.linalg.norm(beta)
    else:
        genes = 0.8 * genes + 0.6 * np.tile(pathways, 80)
        if signal == "pathways":
            beta[::5], beta[1::5], risk = 0.02, -0.015, pathways[:, 0]
        else:
            beta[:6], risk = _effects(6, 0)[::-1], -genes[:, 0]
    drug, surgery = random.random(n) < 0.5, 0.6 * risk + 0.8 * random.normal(size=n) > 0
    stage, age = random.integers(3, size=n), np.where(random.random(n) < 0.05, np.nan, random.normal(50, 10, n))
    table = pd.DataFrame(genes).add_prefix("gene").assign(stage=np.array(["I", "II", "III"])[stage], age=age)
    table = table.assign(drug=np.where(drug, "yes", "no"), surgery=np.where(surgery, "yes", "no"))
    eta = genes @ beta + drug + 0.25 * stage - 0.75
    if family == "cox":
        times, censoring = random.exponential(np.exp(-eta)), random.exponential(3, n)
        return table, np.column_stack([np.minimum(times, censoring), times < censoring])
    if family == "binomial":
        return table, random.random(n) < expit(eta)
    return table, random.poisson(np.exp(eta)) if family == "poisson" else eta + random.normal(size=n)


def tuned_intervals(draws: int = 100) -> Iterator[Row]:
    """`tune(table, y, unpenalized=treatments).intervals(table, y)`, on 100 rows."""
    options = {"unpenalized": ["drug", "surgery"], "K": 4, "n_lambda": 20, "patience": 4, "progress": False}
    designs = [("gaussian", "six genes"), ("gaussian", "independent genes"), *((family, "pathways") for family in ROWS)]
    for family, signal in designs:
        columns: dict[str, list[bool]] = {"drug": [], "surgery": [], "from an earlier point": []}
        for seed in range(draws):
            table, y = _study(family, signal, seed)
            with _quietly():
                found = pyapple.tune(table, y, family, **options).intervals(table, y)
            for name, effect in (("drug", 1), ("surgery", 0)):
                columns[name].append(found["lower"][f"{name}[yes]"] <= effect <= found["upper"][f"{name}[yes]"])
            columns["from an earlier point"].append("which=" in found.attrs["note"])
        yield {"family": family, "signal": signal} | _percentages(columns)


def intervals_time() -> Iterator[Row]:
    """On 500 × 20,000, in CPU time."""
    for family in ROWS:
        data, start = datasets.simulate(family, 500, 20_000), time.process_time()
        with _quietly():
            fit, middle = pyapple.cv_path(data.X, data.y, family, progress=False), time.process_time()
            fit.intervals(data.X, data.y)
        yield {"family": family, "intervals over CV": f"{(time.process_time() - middle) / (middle - start):.2f}"}


def multi_split(draws: int = 100) -> Iterator[Row]:
    """Twice the rows of `intervals`, with 200 features. An error is any null feature with p ≤ 0.05."""
    for family, rho, splits in SPLIT_DESIGNS:
        beta, found, all_held = _effects(200, rho), [], []
        for seed in range(draws):
            data = datasets.simulate(family, 2 * ROWS[family], 200, rho=rho, beta=beta, seed=seed)
            with _quietly():
                table = pyapple.multi_split(data.X, data.y, family, splits=splits, **QUICK | {"n_lambda": 15})
            found.append(table["p_value"].to_numpy() <= 0.05)
            all_held.append(((table["lower"] <= beta) & (beta <= table["upper"])).all())
        columns = {"familywise error": np.array(found)[:, beta == 0].any(axis=1), "all intervals hold": all_held}
        columns |= {f"power, ±{size:g}": np.array(found)[:, np.abs(beta) == size] for size in SIZES}
        yield {"family": family, "r": rho, "splits": splits} | _percentages(columns)


def _scored_draw(design: str, seed: int) -> tuple[str, np.ndarray, np.ndarray]:
    if design in ("poisson", "gaussian", "cox"):
        data = datasets.simulate(design, 5070, 10, beta=[1.0, 0.5], seed=seed)
        return design, data.X, data.y
    X, y = np.random.default_rng(seed).normal(size=(5070, 10)), np.arange(5070) % 2
    X[:, :3] += {"nearly separable classes": 2.75, "overlapping classes": 1.0}[design] * y[:, None]
    return "binomial", X, y


def scores(draws: int = 100) -> Iterator[Row]:
    """70 rows of 10 features. The truth is the score, on 5,000 new rows, of a model tuned on 56 rows, as in an outer
    fold: for `assess` its mean over the draws, and for `evaluate`, which gets 70 of those rows, each model's own."""
    options = {"K": 3, "n_lambda": 10, "lambda_min_ratio": 0.003, "progress": False}
    for design in SCORED_DESIGNS:
        assessed, evaluated, truths = [], [], []
        for seed in range(draws):
            family, X, y = _scored_draw(design, seed)
            times = {"times": 1} if family == "cox" else {}
            with _quietly():
                fit = pyapple.cv_path(X[:56], y[:56], family, **options)
                assessed.append(pyapple.assess(X[:70], y[:70], family, **options).scores)
            evaluated.append(fit.evaluate(X[70:140], y[70:140], **times).scores)
            truths.append(fit.evaluate(X[70:], y[70:], draws=0, **times).scores["estimate"])
        mean = sum(truths) / draws
        for measure in mean.index.drop("deviance") if family == "cox" else mean.index:  # its level grows with n
            row = {"design": design, "measure": measure}
            for name, tables, targets in (("assess", assessed, [mean] * draws), ("evaluate", evaluated, truths)):
                pairs = [
                    (one.loc[measure], own[measure])
                    for one, own in zip(tables, targets, strict=True)
                    if measure in one.index
                ]
                held = [ends["lower"] <= truth <= ends["upper"] for ends, truth in pairs]
                row[name] = f"{np.mean(held):.0%}" if held else ""
            yield row
