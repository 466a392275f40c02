"""What is learned from the rows of X before a fit, without y, and is then done to new rows too."""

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
    def learn(self, X: Matrix, weights: Floats) -> Self:
        """This step as the rows of positive weight make it, applied to X. X has been through the earlier steps."""

    @abstractmethod
    def apply(self, X: Matrix) -> None:
        """In place."""

    @abstractmethod
    def saved(self, fields: dict[str, Any]) -> dict[str, Any]:
        """The `fields` of a fit, with what this step learned."""

    @abstractmethod
    def workspace(self, X: Matrix, is_shared: bool) -> Any:
        """Values for the steps to overwrite: X's own, or a copy. X `is_shared` if another fit uses its values."""


@dataclass(frozen=True)
class MeanFill(Step):
    means: Floats | None = None

    def learn(self, X: Matrix, weights: Floats) -> Self:
        replace(self, means=np.zeros(X.values.shape[1])).apply(X)
        learned = replace(self, means=known_means(X.values, X.missing, weights))
        learned.apply(X)
        return learned

    def apply(self, X: Matrix) -> None:
        if X.missing is not None and self.means is not None:
            write_into_missing(X.values, X.missing, self.means)

    def saved(self, fields: dict[str, Any]) -> dict[str, Any]:
        return fields | {"encoding": replace(fields["encoding"], fill=self.means)}

    def workspace(self, X: Matrix, is_shared: bool) -> Any:
        """Encoding copies a table with missing values, and the first filling of those places loses nothing."""
        return copy_of(X.values) if is_shared and X.missing is not None else X.values


class Preparation(NamedTuple):
    """The `encoding` comes first and is learned once, since it fixes the columns. The `steps` follow in order."""

    encoding: Encoding | None = None
    steps: tuple[Step, ...] = ()

    @classmethod
    def of_fit(cls, encoding: Encoding | None, transform: Step | None = None) -> Preparation:
        """The inverse of `fields`."""
        fill = None if encoding is None or encoding.fill is None else MeanFill(encoding.fill)
        return cls(encoding, tuple(step for step in (transform, fill) if step is not None))

    def fields(self) -> dict[str, Any]:
        fields: dict[str, Any] = {"encoding": self.encoding}
        for step in self.steps:
            fields = step.saved(fields)
        return fields

    def learn(self, encoded: Matrix, weights: Floats, refills: bool = False) -> tuple[Preparation, Matrix]:
        """The steps as these row `weights` make them, and the rows after them. It `refills` those of another fit."""
        X = self._workspace(encoded, refills)
        learned = self._replace(steps=tuple(step.learn(X, weights) for step in self.steps))
        return learned, X._replace(encoding=learned.fields()["encoding"])

    def apply(self, encoded: Matrix) -> Matrix:
        X = self._workspace(encoded, False)
        for step in self.steps:
            step.apply(X)
        return X

    def _workspace(self, encoded: Matrix, is_shared: bool) -> Matrix:
        """With one copy of the values at most."""
        for step in self.steps:
            if (values := step.workspace(encoded, is_shared)) is not encoded.values:
                return encoded._replace(values=values)
        return encoded
