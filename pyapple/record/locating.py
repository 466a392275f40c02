"""Locating points of a path: by index, by name, and values of λ between grid points."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ..inputs.vectors import as_numbers, check_non_negative
from ..support.arguments import check_choice
from ..support.arrays import Floats, Indices

Which = int | str | Sequence[int | str] | np.ndarray | slice | None

_CHOICE_SOURCES = {"ebic": "a fit with EBIC values", "cv": "cv_path or cv_apple", "1se": "cv_path"}
_GLMNET_NAMES = {"lambda.min": "cv", "lambda.1se": "1se"}


class Points(NamedTuple):
    """Requested points. Each is the grid point `upper`, moved by `fraction` of the way to `lower`."""

    upper: Indices
    lower: Indices
    fraction: Floats
    is_single: bool
    relax: Floats | None = None  # the penalized fit's share in a blend with its refit; None where it is all


def points_by_index(which: Which, length: int, choices: Mapping[str, int], stop_reason: str) -> Points:
    """Resolve `which` on a path of `length` points, whose named choices are `choices`."""
    if which is None or isinstance(which, slice):
        indices, is_single = np.arange(length)[which or slice(None)], False
    else:
        is_single = np.ndim(which) == 0
        items: Any = [np.asarray(which).item()] if is_single else which
        indices = np.array([_index(item, length, choices, stop_reason) for item in items], dtype=np.intp)
    return Points(indices, indices, np.zeros(indices.size), is_single)


def _index(item: object, length: int, choices: Mapping[str, int], stop_reason: str) -> int:
    if isinstance(item, str):
        if (ours := _GLMNET_NAMES.get(item.replace("_", "."))) is not None:
            raise ValueError(f"For glmnet's {item!r}, use which={ours!r}.")
        name = check_choice("which, as a name,", item, _CHOICE_SOURCES)
        if name not in choices:
            raise ValueError(f"which={name!r} needs {_CHOICE_SOURCES[name]}.")
        return choices[name]
    if isinstance(item, bool) or not isinstance(item, Real) or not float(item).is_integer():
        raise TypeError(f"which takes indices, 'ebic', 'cv' or '1se', not {item!r}. For a value of λ, use lam=.")
    index = int(float(item))
    if not -length <= index < length:
        raise ValueError(
            f"which={index} is beyond the path's {length} points. Indices start at 0, so the last is "
            f"{length - 1}. The path stopped because {stop_reason}."
        )
    return index % length


def points_by_lambda(lam: Any, grid: Floats, starts_at_null: bool, stop_reason: str) -> Points:
    """Locate values of λ on a decreasing grid, for interpolation that is linear in λ."""
    wanted = as_numbers("lam", np.atleast_1d(lam), unit="position")
    check_non_negative("lam", wanted, unit="position")
    slack = 1 + 1e-12
    if (wanted * slack < grid[-1]).any():
        raise ValueError(
            f"lam={wanted.min():g} is beyond the end of the path, λ = {grid[-1]:g}. "
            f"The path stopped because {stop_reason}."
        )
    if (wanted > grid[0] * slack).any() and not starts_at_null:
        raise ValueError(f"lam={wanted.max():g} is above the start of the path, λ = {grid[0]:g}.")
    wanted = np.clip(wanted, grid[-1], grid[0])
    lower = np.searchsorted(-grid, -wanted)
    upper = np.where(grid[lower] == wanted, lower, lower - 1)
    width = np.where(upper == lower, 1.0, grid[upper] - grid[lower])
    return Points(upper, lower, (grid[upper] - wanted) / width, np.ndim(lam) == 0)
