"""Checks of the arguments that both solvers share: the family, the penalty and the grid."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from ..model.grid import GridRequest
from ..model.likelihoods import FAMILIES, Likelihood
from ..model.penalties import PENALTIES, Penalty
from ..support.arguments import check_choice, check_integer, check_number
from ..support.limits import MAX_GRID_POINTS
from .vectors import as_numbers, check_non_negative


def check_family(family: object) -> type[Likelihood]:
    return FAMILIES[check_choice("family", family, FAMILIES)]


def check_penalty(penalty: object, gamma: object, rescale: bool = False, known: Iterable[str] = PENALTIES) -> Penalty:
    kind = PENALTIES[check_choice("penalty", penalty, known)]
    if kind.default_gamma is None:
        if gamma is not None:
            raise ValueError(f"gamma has no meaning for {kind.name}. Leave it out, or use penalty='MCP'.")
        return kind()
    if gamma is None:
        gamma = kind.rescaled_gamma if rescale else kind.default_gamma
    return kind(check_number(f"gamma for {kind.name}", gamma, above=kind.gamma_above))


def check_grid(lam_list: ArrayLike | None, n_lambda: int, lambda_min_ratio: float | None) -> GridRequest:
    n_lambda = check_integer("n_lambda", n_lambda, at_least=2)
    _check_grid_size("n_lambda", n_lambda)
    if lambda_min_ratio is not None:
        lambda_min_ratio = check_number("lambda_min_ratio", lambda_min_ratio, above=0, below=1)
    if lam_list is None:
        return GridRequest(None, n_lambda, lambda_min_ratio)
    _check_grid_size("lam_list", np.size(lam_list))
    values = as_numbers("lam_list", np.atleast_1d(lam_list), unit="position")
    if values.size == 0:
        raise ValueError("lam_list is empty. Give at least one λ, or None for the default grid.")
    check_non_negative("lam_list", values, unit="position")
    return GridRequest(np.sort(values)[::-1].copy(), n_lambda, lambda_min_ratio)


def check_cha_poi(cha_poi: float) -> float:
    return np.inf if cha_poi == np.inf else check_number("cha_poi", cha_poi, at_least=0)


def check_max_num(max_num: int | None, name: str = "max_num") -> int | None:
    return None if max_num in (None, np.inf) else check_integer(name, max_num, at_least=0)


def _check_grid_size(name: str, size: int) -> None:
    if size > MAX_GRID_POINTS:
        raise ValueError(
            f"{name} asks for {size:,} points, and the limit is {MAX_GRID_POINTS:,}. Fit fewer, and use "
            "coef(lam=...) or predict(X, lam=...) for values between them."
        )
