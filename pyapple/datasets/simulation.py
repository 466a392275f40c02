"""The simulation designs of Examples 1 and 2 in Yu and Feng's paper, and their like for the other families."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..support.arguments import check_choice, check_integer, check_number
from ..support.arrays import Floats
from ..support.console import Printable

_STRONG, _WEAK = (3.0, 1.5, 0, 0, 2.0, 0, 0), (1.2, 0.6, 0, 0, 0.8, 0, 0)
_BLOCKS = {
    "binomial": _STRONG,
    "poisson": _WEAK,
    "gaussian": _STRONG,
    "negative_binomial": _WEAK,
    "multinomial": _STRONG,
    "cox": _WEAK,
    "gamma": _WEAK,
    "tweedie": _WEAK,
    "fine_gray": _WEAK,
}
_MEAN_CENSORING_TIME = 3.0


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Printable):
    """One simulated data set.

    Attributes
    ----------
    X : ndarray, shape (n, p)
    y : ndarray, shape (n,)
        Under Cox it has two columns: the time, and 1 for an event or 0 for censoring.
    beta : ndarray, shape (p,)
        The true coefficients; for the multinomial, features by classes. The true intercept is 0.
    family : str
    """

    X: Floats
    y: Floats
    beta: Floats
    family: str

    def _as_text(self) -> str:
        n, p = self.X.shape
        return f"Simulation({self.family}, {n} × {p}, {self.beta.reshape(p, -1).any(axis=1).sum()} true features)"


def simulate(
    family: str = "binomial",
    n: int = 500,
    p: int = 1000,
    d: int = 3,
    rho: float = 0.0,
    *,
    beta: ArrayLike | None = None,
    seed: int = 1,
    theta: float = 1.5,
    n_classes: int = 3,
) -> Simulation:
    """Draw data from the paper's Example 1 (`"binomial"`) or Example 2 (`"poisson"`), or alike for another family.

    Rows of X are normal, with variance 1 and correlation `rho**|i − j|` between columns i and j. The true
    coefficients repeat the block (3, 1.5, 0, 0, 2, 0, 0), or (1.2, 0.6, 0, 0, 0.8, 0, 0) for Poisson,
    `d / 3` times. The paper takes n = 500 and (p, d) = (1000, 3), (3000, 3) or (1000, 24).

    `"gaussian"` has the first block, and noise of variance 1. `"multinomial"` deals that block's coefficients
    round the classes. `"negative_binomial"` and `"cox"` have Poisson's block. Survival times are exponential with
    a baseline hazard of 1, and about 30% are censored. `"gamma"` and `"tweedie"` have that block too, with the
    variances μ²/2 and μ^1.5. So has `"fine_gray"`, whose y has 1 for the cause and 2 for the competing event.

    Parameters
    ----------
    family : str
        Any of `fit_path`'s but `"mgaussian"`.
    n, p : int
        Rows and columns.
    d : int
        The number of non-zero coefficients, a multiple of 3.
    rho : float
        Between −1 and 1. The paper takes 0, 0.2, 0.5 and 0.7.
    beta : array-like, optional
        The leading coefficients, in place of the paper's. The rest are 0. For the multinomial, they may have a
        column for each class.
    seed : int
        The same seed gives the same draws under every NumPy release.
    theta : float
        For the negative binomial, whose variance is μ + μ²/θ.
    n_classes : int
        For the multinomial, unless `beta` has columns. Classes are counted from 0.

    Returns
    -------
    Simulation

    Raises
    ------
    ValueError
        If an argument is out of range, or the non-zero coefficients do not fit into p columns.

    Examples
    --------
    >>> pyapple.datasets.simulate("cox", n=100, p=20)
    Simulation(cox, 100 × 20, 3 true features)
    """
    family = check_choice("family", family, _BLOCKS)
    n, p = check_integer("n", n, at_least=1), check_integer("p", p, at_least=1)
    rho = check_number("rho", rho, above=-1, below=1)
    if check_integer("d", d, at_least=0) % 3:
        raise ValueError(f"d must be a multiple of 3, not {d}. For another pattern, give beta.")
    theta, n_classes = check_number("theta", theta, above=0), check_integer("n_classes", n_classes, at_least=2)
    leading = np.tile(_BLOCKS[family], d // 3) if beta is None else np.asarray(beta, float)
    if family != "multinomial" or leading.ndim != 2:
        leading = np.trim_zeros(leading.ravel(), "b")
    if family == "multinomial" and leading.ndim == 1:
        leading = leading[:, None] * np.eye(n_classes)[(np.cumsum(leading != 0) - 1) % n_classes]
    if not np.isfinite(leading).all():
        raise ValueError("beta must be finite.")
    if len(leading) > p:
        raise ValueError(f"p must be at least {len(leading)} to hold the true coefficients, not {p}.")

    # NumPy freezes RandomState's streams, but not Generator's; R's recorded answers rely on that.
    random = np.random.RandomState(check_integer("seed", seed, at_least=0, at_most=2**32 - 1))
    columns = random.standard_normal((p, n))
    if rho:
        for j in range(1, p):
            columns[j] = rho * columns[j - 1] + np.sqrt(1 - rho**2) * columns[j]
    y = _draw_response(family, leading.T @ columns[: len(leading)], theta, random)
    rest = np.zeros((p - len(leading), *leading.shape[1:]))
    return Simulation(columns.T, y.astype(np.float64), np.concatenate([leading, rest]), family)


def _draw_response(family: str, eta: Floats, theta: float, random: np.random.RandomState) -> np.ndarray:
    n = eta.shape[-1]
    match family:
        case "binomial":
            return random.uniform(size=n) < 1 / (1 + np.exp(-eta))
        case "poisson":
            return random.poisson(np.exp(eta))
        case "gaussian":
            return eta + random.standard_normal(n)
        case "negative_binomial":
            return random.poisson(np.exp(eta) * random.gamma(theta, 1 / theta, n))
        case "gamma":
            return random.gamma(2, np.exp(eta) / 2)
        case "tweedie":  # a Poisson number of exponential amounts
            return random.gamma(random.poisson(2 * np.exp(eta / 2)), np.exp(eta / 2) / 2)
        case "multinomial":  # with Gumbel noise, the largest η falls in each class with its softmax probability
            return np.argmax(eta + random.gumbel(size=eta.shape), axis=0)
        case "fine_gray":  # Fine and Gray's: the cause's incidence is 1 − (1 − (1 − exp(−t))/2)^exp(η)
            share = -2 * np.expm1(np.log(random.uniform(size=n)) * np.exp(-eta))  # 1 − exp(−t), if below 1
            time = np.where(share < 1, -np.log1p(-share * (share < 1)), random.exponential(size=n))
            censoring = random.exponential(_MEAN_CENSORING_TIME, n)
            return np.column_stack([np.minimum(time, censoring), (time <= censoring) * np.where(share < 1, 1, 2)])
    event, censoring = random.exponential(np.exp(-eta)), random.exponential(_MEAN_CENSORING_TIME, n)
    return np.column_stack([np.minimum(event, censoring), event <= censoring])
