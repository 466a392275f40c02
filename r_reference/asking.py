"""Questions to peers. Each is asked of a `Problem`, and answered with arrays by name."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from pyapple.parity.rbridge import to_r
from pyapple.parity.session import evaluate

from .problems import Problem

Answer = dict[str, np.ndarray]


class Question(NamedTuple):
    name: str
    packages: tuple[str, ...]  # those that R needs
    ask: Callable[[Problem], Answer]
    variations: Mapping[str, Iterable[str]]  # by family

    @property
    def cases(self) -> list[str]:
        return [f"{family}/{variation}" for family, names in self.variations.items() for variation in names]


def answer_from_r(function: str, **arguments: Any) -> Answer:
    """`function` is R code, whose result is a named list of numeric arrays."""
    in_stats = evaluate(f'local({function}, new.env(parent = asNamespace("stats")))')
    result = in_stats(**{name: to_r(value) for name, value in arguments.items()})
    shape_of = evaluate("function(value) if (is.array(value)) dim(value) else length(value)")
    return {
        name: np.array(list(value), dtype=float).reshape(tuple(shape_of(value)), order="F")
        for name, value in zip(result.names, result, strict=True)
    }
