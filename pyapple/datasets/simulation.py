"""The simulation designs of Examples 1 and 2 in Yu and Feng's paper."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..support.arguments import check_choice, check_integer, check_number
from ..support.arrays import Floats

_BLOCKS = {"binomial": (3.0, 1.5, 0, 0, 2.0, 0, 0), "poisson": (1.2, 0.6, 0, 0, 0.8, 0, 0)}


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """One simulated data set.

    Attributes
    ----------
    X : ndarray, shape (n, p)
    y : ndarray, shape (n,)
    beta : ndarray, shape (p,)
        The true coefficients. The true intercept is 0.
    family : str
    """

    X: Floats
    y: Floats
    beta: Floats
    family: str

    def __repr__(self) -> str:
        n, p = self.X.shape
        return f"Simulation({self.family}, {n} × {p}, {np.count_nonzero(self.beta)} true features)"


def simulate(
    family: str = "binomial",
    n: int = 500,
    p: int = 1000,
    d: int = 3,
    rho: float = 0.0,
    *,
    beta: ArrayLike | None = None,
    seed: int = 1,
) -> Simulation:
    """Draw data from the paper's Example 1 (`"binomial"`) or Example 2 (`"poisson"`).

    Rows of X are normal, with variance 1 and correlation `rho**|i − j|` between columns i and j. The true
    coefficients repeat the block (3, 1.5, 0, 0, 2, 0, 0), or (1.2, 0.6, 0, 0, 0.8, 0, 0) for Poisson,
    `d / 3` times. The paper takes n = 500 and (p, d) = (1000, 3), (3000, 3) or (1000, 24).

    Parameters
    ----------
    family : {"binomial", "poisson"}
    n, p : int
        Rows and columns.
    d : int
        The number of non-zero coefficients, a multiple of 3.
    rho : float
        Between −1 and 1. The paper takes 0, 0.2, 0.5 and 0.7.
    beta : array-like, optional
        The leading coefficients, in place of the paper's. The rest are 0.
    seed : int
        The same seed gives the same draws under every NumPy release.

    Returns
    -------
    Simulation

    Raises
    ------
    ValueError
        If an argument is out of range, or the non-zero coefficients do not fit into p columns.
    """
    family = check_choice("family", family, _BLOCKS)
    n, p = check_integer("n", n, at_least=1), check_integer("p", p, at_least=1)
    rho = check_number("rho", rho, above=-1, below=1)
    if check_integer("d", d, at_least=0) % 3:
        raise ValueError(f"d must be a multiple of 3, not {d}. For another pattern, give beta.")
    leading = np.tile(_BLOCKS[family], d // 3) if beta is None else np.asarray(beta, float).ravel()
    leading = np.trim_zeros(leading, "b")
    if not np.isfinite(leading).all():
        raise ValueError("beta must be finite.")
    if leading.size > p:
        raise ValueError(f"p must be at least {leading.size} to hold the true coefficients, not {p}.")

    # NumPy freezes RandomState's streams, but not Generator's; R's recorded answers rely on that.
    random = np.random.RandomState(check_integer("seed", seed, at_least=0, at_most=2**32 - 1))
    columns = random.standard_normal((p, n))
    if rho:
        for j in range(1, p):
            columns[j] = rho * columns[j - 1] + np.sqrt(1 - rho**2) * columns[j]
    eta = leading @ columns[: leading.size]
    y = random.uniform(size=n) < 1 / (1 + np.exp(-eta)) if family == "binomial" else random.poisson(np.exp(eta))
    return Simulation(columns.T, y.astype(np.float64), np.pad(leading, (0, p - leading.size)), family)
