"""Transforms of raw intensities and counts. None sees y, and a row's result never depends on other new rows."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from ..support.arrays import Floats, Indices
from .matrix import Matrix, is_sparse
from .missing import weight_of_missing
from .preparation import Step
from .quantiles import RowRanker, median_size, row_blocks
from .vectors import first_true, listing, place

TRANSFORMS = ("log2", "asinh", "log_cpm", "quantile")
ACROSS_ROWS = ("log_cpm", "quantile")  # each result depends on all the values of its row


@dataclass(frozen=True, eq=False)
class Transform(Step):
    """The `steps`, in order, on some of a fit's features.

    "log2" is log₂(x + 1), and "asinh" is asinh(x / `scale`). "log_cpm" is log₂((x + 0.5) / (row total + 1) · 10⁶), as
    in limma's voom. "quantile" gives each value that of `reference` at its rank in the row; ties take their mean rank.
    """

    columns: Indices  # positions among the features, in increasing order
    steps: tuple[str, ...]
    scale: float | None = None  # half the median size of the non-zero values that reached "asinh"
    reference: Floats | None = None  # the mean of the sorted rows that reached "quantile"

    def __post_init__(self) -> None:
        for array in (self.columns, self.reference):
            if array is not None:
                array.flags.writeable = False

    @property
    def needs_whole_rows(self) -> bool:
        return any(name in ACROSS_ROWS for name in self.steps)

    def learn(self, X: Matrix, weights: Floats) -> Self:
        return self._run(X, weights)

    def apply(self, X: Matrix) -> None:
        self._run(X, None)

    def saved(self, fields: dict[str, Any]) -> dict[str, Any]:
        return fields | {"transform": self}

    def workspace(self, X: Matrix, is_shared: bool) -> Any:
        self._check_whole_rows(X)
        return X.values.astype(np.float64) if is_sparse(X.values) else np.array(X.values, np.float64, order="C")

    def take(self, features: Indices) -> Self | None:
        """Of the table that has only these features, in the same order."""
        columns = np.flatnonzero(np.isin(features, self.columns))
        return replace(self, columns=columns) if columns.size else None

    def describe(self) -> str:
        count = self.columns.size
        return f"Transformed {count:,} column{'s' * (count > 1)} by {', then '.join(self.steps)}."

    def check_size(self, n_features: int) -> None:
        """Of a transform from a file."""
        if not self.steps or not set(self.steps) <= set(TRANSFORMS):
            raise ValueError(f"its transform has the steps {listing(self.steps)}")
        if not (self.columns.size and (np.diff(self.columns, prepend=-1, append=n_features) > 0).all()):
            raise ValueError(f"its transform has columns that are not among its {n_features} features, in order")
        lacks_scale = "asinh" in self.steps and not (self.scale or 0) > 0
        lacks_reference = self.reference is None or self.reference.shape != self.columns.shape
        if lacks_scale or ("quantile" in self.steps and lacks_reference):
            raise ValueError("its transform lacks what was learned for it")

    def _run(self, X: Matrix, weights: Floats | None) -> Self:
        """Transform X in place. Given `weights`, each step first learns from what reaches it.

        Missing values hold 0 until they are filled, which "log2" and "asinh" leave as it is.
        """
        scale, reference = self.scale, self.reference
        for name in self.steps:
            if name == "quantile":
                reference = self._normalise_quantiles(X.values, weights)
            elif name == "asinh":
                if weights is not None:
                    scale = (median_size(lambda: self._weighted(X.values, weights)) or 2.0) / 2
                for _, block in self._blocks(X.values):
                    np.arcsinh(np.divide(block, scale, out=block), out=block)  # type: ignore[arg-type]
            else:
                self._take_logarithms(X, name)
        return replace(self, scale=scale, reference=reference)

    def _normalise_quantiles(self, values: Floats, weights: Floats | None) -> Floats:
        total, ranker = np.zeros(self.columns.size), RowRanker(self.columns.size)
        for rows, block in self._blocks(values):
            in_order = ranker.sort(block)
            if weights is not None:
                total += in_order[0] if weights[rows].tolist() == [1] else np.dot(weights[rows], in_order)
        reference = self.reference if weights is None else total / weights.sum()
        assert reference is not None
        for _, block in self._blocks(values):
            ranker.place(block, reference)
        return reference

    def _take_logarithms(self, X: Matrix, name: str) -> None:
        self._check_non_negative(X, name)
        for rows, block in self._blocks(X.values):
            if name == "log2":
                block += 1
            else:
                totals = block.sum(axis=1, keepdims=True)
                if (row := first_true(totals[:, 0] == 0)) is not None:
                    raise ValueError(
                        f"X has no counts in {place('row', rows.start + row, X.row_labels)}: all {block.shape[1]:,} "
                        f"columns from {X.column(int(self.columns[0]))} on that 'log_cpm' transforms are 0, so it has "
                        "no counts per million. Drop that row."
                    )
                block += 0.5
                block *= 1e6 / (totals + 1)
            np.log2(block, out=block)

    def _blocks(self, values: Any, writes: bool = True) -> Iterator[tuple[Any, Floats]]:
        """Some rows, and their values to change in place. Of a sparse X, its stored entries as one column."""
        if is_sparse(values):
            is_own = np.isin(np.arange(values.shape[1]), self.columns).repeat(np.diff(values.indptr))
            for part in row_blocks(is_own.size, 1):
                block = values.data[part][is_own[part], None]
                yield values.indices[part][is_own[part]], block
                values.data[part][is_own[part]] = block[:, 0]
            return
        is_whole = self.columns.size == values.shape[1]
        for rows in row_blocks(len(values), self.columns.size):
            block = values[rows] if is_whole else values[rows].take(self.columns, axis=1)
            yield rows, block
            if writes and not is_whole:
                values[rows, self.columns] = block

    def _weighted(self, values: Any, weights: Floats) -> Iterator[tuple[Floats, Floats]]:
        return ((block, weights[rows, None]) for rows, block in self._blocks(values, writes=False))

    def _check_non_negative(self, X: Matrix, name: str) -> None:
        least = X.values.min(axis=0)
        least = least.toarray().ravel() if is_sparse(least) else least
        if (index := first_true(least[self.columns] < 0)) is None:
            return
        column, earlier = int(self.columns[index]), self.steps[: self.steps.index(name)]
        values = X.values[:, [column]].toarray()[:, 0] if is_sparse(X.values) else X.values[:, column]
        row = int(np.argmax(values < 0))
        raise ValueError(
            f"{name!r} takes {'counts' if name == 'log_cpm' else 'values'} of at least 0, but X has the negative value "
            f"{values[row]:g} at {X.cell(row, column)}{f', after {listing(earlier)}' * bool(earlier)}. For raw "
            "intensities that can be negative, fit with transform='asinh'. Values that are logged already need "
            "neither, and transform_columns can leave a clinical column out."
        )

    def _check_whole_rows(self, X: Matrix) -> None:
        if not self.needs_whole_rows:
            return
        name = next(name for name in self.steps if name in ACROSS_ROWS)
        if is_sparse(X.values):
            n, count = X.values.shape[0], self.columns.size
            raise ValueError(
                f"X is sparse, and {name!r} would make it dense: zeros do not stay 0 in the {count:,} columns from "
                f"{X.column(int(self.columns[0]))} on, which would take {8e-6 * n * count:,.1f} MB. Give a dense X, "
                "such as X.toarray(); or fit with transform='log2' or 'asinh', which keep it sparse."
            )
        if X.missing is not None:
            counts = weight_of_missing(X.values, X.missing, np.ones(len(X.values)))
            if (index := first_true(counts[self.columns] > 0)) is not None:
                column = int(self.columns[index])
                found = X.cell(int(X.missing[:, column].argmax()), column)
                raise ValueError(f"X has a missing value at {found}. {why_not_missing(self.steps)}")


def why_not_missing(steps: tuple[str, ...]) -> str:
    """A sentence with its remedy, if one of the `steps` takes no missing value."""
    name = next((name for name in steps if name in ACROSS_ROWS), None)
    return (
        f"{name!r} works across each row, so its columns can have no missing value, even with missing='mean'. Fill it "
        "first, or drop its row; or fit without that column, or with transform='log2' or 'asinh'."
    ) * (name is not None)
