"""Real studies of every kind of outcome, and their test losses, worked out without pyapple."""

import sys
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from pyapple import datasets

from .cases import STUDIES
from .families import REAL, _r_data


class Study(NamedTuple):
    name: str
    family: str
    X: np.ndarray
    y: np.ndarray

    @property
    def kinds(self) -> np.ndarray:
        """What a split keeps in proportion."""
        return self.y[:, 1] if self.family == "cox" else self.y * (self.family != "gaussian")

    def loss(self, rows: np.ndarray, eta: np.ndarray) -> float:
        """The squared error, or minus the log-likelihood: Breslow's under Cox, and with probabilities above 1e-5."""
        y = self.y[rows]
        if self.family == "gaussian":
            return np.sum((y - eta) ** 2)
        if self.family == "cox":
            return y[:, 1] @ (logsumexp(eta, b=y[:, 0] >= y[:, [0]], axis=1) - eta)
        shares = softmax(eta if eta.ndim == 2 else np.column_stack([0 * eta, eta]), axis=1)
        return -np.log(np.maximum(shares[np.arange(rows.size), y.astype(int)], 1e-5)).sum()

    def null_loss(self, train: np.ndarray, test: np.ndarray) -> float:
        if self.family in ("gaussian", "cox"):
            return self.loss(test, np.full(test.size, self.y[train].mean()))
        return self.loss(test, np.tile(np.log(np.bincount(self.y[train].astype(int))), (test.size, 1)))


def _survival_table(file: str) -> tuple[np.ndarray, np.ndarray]:
    table = np.column_stack(list(_r_data(file).values())).astype(float)
    return table[:, 2:].copy(), table[:, :2].copy()


def _neuroblastoma_survival() -> tuple[np.ndarray, np.ndarray]:
    """The cohort on which the genes were not screened."""
    study = datasets.fetch_neuroblastoma(outcome="survival", download=False).test
    return study.X.to_numpy(float), study.y.to_numpy(float)


_SOURCES = [
    *((name, "binomial", read) for name, read in STUDIES.items()),
    ("Khan's tumours", "multinomial", lambda: REAL["multinomial"]()[1:]),
    ("riboflavin", "gaussian", lambda: REAL["gaussian"]()[1:]),
    ("lymphoma, CHOP", "cox", partial(_survival_table, "chop.rda")),
    ("lymphoma, R-CHOP", "cox", partial(_survival_table, "rchop.rda")),
    ("breast cancer, Sørlie", "cox", partial(_survival_table, "sorlie.rda")),
    ("neuroblastoma, validation cohort", "cox", _neuroblastoma_survival),
]


def studies() -> Iterator[Study]:
    for name, family, read in _SOURCES:
        try:
            X, y = read()
        except FileNotFoundError:
            print(f"The {name} data are absent from PYAPPLE_DATA, so that study is left out.", file=sys.stderr)
        else:
            yield Study(name, family, X, y)
