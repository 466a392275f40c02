"""The checked table, with what was learned from it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..model.response import Response
from ..support.arrays import Floats
from ..support.workers import plain_array
from .matrix import Matrix, is_sparse
from .preparation import Preparation, Step


@dataclass(frozen=True, eq=False)
class Dataset:
    """A subset of rows is the same table with weights of 0 for the other rows, so that X need not be copied."""

    X: Matrix  # after the preparation
    response: Response
    preparation: Preparation
    encoded: Any  # X's values before the preparation's steps, from which they can be learned anew

    @classmethod
    def of(cls, encoded: Matrix, response: Response, steps: tuple[Step, ...] = ()) -> Dataset:
        preparation, X = Preparation(encoded.encoding, steps).learn(encoded, response.weights)
        return cls(X, response, preparation, encoded.values)

    @property
    def shape(self) -> tuple[int, int]:
        return self.X.values.shape

    def training(self, weights: Floats, relearn: bool = False) -> Dataset:
        """Under other row `weights`. The rows that they leave out become as the training rows' fit would see them.

        The steps see no y, so tuning may share them. Only an estimate of the whole procedure must `relearn` them.
        """
        preparation, X = self.preparation, self.X
        if relearn:
            preparation, X = preparation.learn(X._replace(values=self.encoded), weights, refills=True)
        X = X._replace(values=_with_unseen_levels_averaged(X, weights))
        return Dataset(X, replace(self.response, weights=weights), preparation, self.encoded)

    def __sizeof__(self) -> int:
        """Dask sends an argument to each worker only once if it is large."""
        return 8 * self.X.values.size

    def __getstate__(self) -> dict[str, Any]:
        """A worker has no use for names."""
        return vars(self) | {"X": self.X._replace(feature_names=None, row_labels=None)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        X = state["X"]._replace(values=plain_array(state["X"].values))
        encoded = X.values if state["encoded"] is state["X"].values else plain_array(state["encoded"])
        vars(self).update(state, X=X, encoded=encoded)


def _with_unseen_levels_averaged(X: Matrix, weights: Floats) -> Any:
    """X's values, in which a level that no row of positive weight has counts as missing. A copy only if there is one.

    Such a level would otherwise be predicted as the reference, whichever that is. Worse, where missing values were
    filled, its column holds nothing but its small share in those rows, and so has a huge coefficient.
    """
    values, encoding = X.values, X.encoding
    if encoding is None or not encoding.levels:
        return values
    ends, widths, changes = encoding.widths.cumsum(), encoding.widths, []
    for position in encoding.levels:
        columns = np.arange(ends[position] - widths[position], ends[position])
        indicators = values[:, columns]
        # Levels count from the reference at 0. A row that was filled has shares, whose squares sum to less than 1.
        codes = indicators @ np.arange(1.0, columns.size + 1)
        is_known = (indicators * indicators) @ np.ones(columns.size) == (codes > 0)
        if (rows := np.flatnonzero(is_known & ~np.isin(codes, codes[is_known & (weights > 0)]))).size:
            changes.append((rows, columns, weights @ indicators / weights.sum()))
    if not changes:
        return values
    changed: Any = values.tolil() if is_sparse(values) else np.array(values, dtype=np.float64)
    for rows, columns, shares in changes:
        changed[np.ix_(rows, columns)] = shares
    return changed.tocsc() if is_sparse(values) else changed
