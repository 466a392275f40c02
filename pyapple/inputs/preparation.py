"""What is learned from the rows of X before a fit, without y, and is then done to new rows too."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from ..support.arrays import Floats
from .encoding import Encoding
from .matrix import Matrix, copy_of
from .missing import known_means, write_into_missing


class Step(ABC):
    """A change of the encoded values that keeps their shape."""

    @abstractmethod
    def learned(self, X: Matrix, weights: Floats) -> Self:
        """From the rows of positive weight. X has been through the earlier steps."""

    @abstractmethod
    def apply(self, X: Matrix) -> None:
        """In place."""

    @abstractmethod
    def saved(self, fields: dict[str, Any]) -> dict[str, Any]:
        """The `fields` of a fit, with what this step learned."""

    def changes(self, X: Matrix) -> bool:
        return True


@dataclass(frozen=True)
class MeanFill(Step):
    means: Floats | None = None

    def learned(self, X: Matrix, weights: Floats) -> Self:
        replace(self, means=np.zeros(X.values.shape[1])).apply(X)
        return replace(self, means=known_means(X.values, X.missing, weights))

    def apply(self, X: Matrix) -> None:
        if X.missing is not None and self.means is not None:
            write_into_missing(X.values, X.missing, self.means)

    def saved(self, fields: dict[str, Any]) -> dict[str, Any]:
        return fields | {"encoding": replace(fields["encoding"], fill=self.means)}

    def changes(self, X: Matrix) -> bool:
        return X.missing is not None


class Preparation(NamedTuple):
    """The `encoding` comes first and is learned once, since it fixes the columns. The `steps` follow in order."""

    encoding: Encoding | None = None
    steps: tuple[Step, ...] = ()

    @classmethod
    def of_fit(cls, encoding: Encoding | None) -> Preparation:
        """The inverse of `fields`."""
        return cls(encoding, () if encoding is None or encoding.fill is None else (MeanFill(encoding.fill),))

    def fields(self) -> dict[str, Any]:
        fields: dict[str, Any] = {"encoding": self.encoding}
        for step in self.steps:
            fields = step.saved(fields)
        return fields

    def learn(self, encoded: Matrix, weights: Floats, refills: bool = False) -> tuple[Preparation, Matrix]:
        """The steps as these row `weights` make them, and the rows after them. See `_workspace` for `refills`."""
        X, steps = self._workspace(encoded, refills), []
        for step in self.steps:
            steps.append(step.learned(X, weights))
            steps[-1].apply(X)
        learned = self._replace(steps=tuple(steps))
        return learned, X._replace(encoding=learned.fields()["encoding"])

    def apply(self, encoded: Matrix) -> Matrix:
        X = self._workspace(encoded, False)
        for step in self.steps:
            step.apply(X)
        return X

    def _workspace(self, encoded: Matrix, refills: bool) -> Matrix:
        """Values that the steps may overwrite. Encoding copies a table with missing values, and the first filling
        of those places loses nothing, so it needs no second copy. One that `refills` them does."""
        needs_copy = any(step.changes(encoded) and (refills or not isinstance(step, MeanFill)) for step in self.steps)
        return encoded._replace(values=copy_of(encoded.values)) if needs_copy else encoded
