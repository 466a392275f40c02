"""Measures of held-out performance, as glmnet defines them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..support.arguments import check_choice
from ..support.arrays import Floats

# glmnet keeps probabilities within 1e-5 of 0 and 1, so that one confident error cannot decide the curve.
_MAX_LOG_ODDS = float(np.log((1 - 1e-5) / 1e-5))


class Measure(NamedTuple):
    """`by_row(family, y, eta)` gives each row's value. It is None for AUC, which only a set of rows has."""

    name: str
    by_row: Callable[[Any, Floats, Floats], Floats] | None
    needs_classes: bool = False
    higher_is_better: bool = False


def _deviance(family: Any, y: Floats, eta: Floats) -> Floats:
    return family.row_deviance(y, np.clip(eta, -_MAX_LOG_ODDS, _MAX_LOG_ODDS) if family.has_classes else eta)


def _misclassification(family: Any, y: Floats, eta: Floats) -> Floats:
    return ((eta > 0) != y).astype(np.float64)


def _absolute_error(family: Any, y: Floats, eta: Floats, power: int = 1) -> Floats:
    """For classes, glmnet adds the errors in both classes' probabilities."""
    return (2 if family.has_classes else 1) * np.abs(y - family.mean(eta)) ** power


def _squared_error(family: Any, y: Floats, eta: Floats) -> Floats:
    return _absolute_error(family, y, eta, power=2)


def auc(y: Floats, eta: Floats, weights: Floats) -> float:
    """The weighted chance that a row of class 1 scores above a row of class 0; ties count half."""
    level = np.unique(eta, return_inverse=True)[1]
    ones, zeros = np.bincount(level, weights * y), np.bincount(level, weights * (1 - y))
    return float(ones @ (np.cumsum(zeros) - zeros / 2) / (ones.sum() * zeros.sum()))


MEASURES = {
    measure.name: measure
    for measure in (
        Measure("deviance", _deviance),
        Measure("misclassification", _misclassification, needs_classes=True),
        Measure("auc", None, needs_classes=True, higher_is_better=True),
        Measure("mse", _squared_error),
        Measure("mae", _absolute_error),
    )
}
_ALIASES = {"class": "misclassification", "squared_error": "mse", "absolute_error": "mae"}


def check_measure(name: str, family: Any) -> Measure:
    name = check_choice("measure", name, [*MEASURES, *_ALIASES])
    measure = MEASURES[_ALIASES.get(name, name)]
    if measure.needs_classes and not family.has_classes:
        raise ValueError(f"measure={name!r} needs classes. For {family.name}, use 'deviance', 'mse' or 'mae'.")
    return measure
