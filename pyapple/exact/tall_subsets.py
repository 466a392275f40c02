"""Subsets of the rows, and on a tall table, the blocks of cross-products that their solvers share."""

import bisect
from collections.abc import Callable

import numpy as np

from ..design.covariances import CellBlocks, Cells, Covariances, is_tall
from ..inputs.dataset import Dataset
from ..model.likelihoods import FAMILIES
from ..support.arrays import Floats
from .problem import cell_blocks

_MOST_CELLS, _TYPICAL_FOLDS, _SMALL_ENTRIES = 24, 10, 2**20
_SPARE_ENTRIES = 2**23  # with half of X's, what the blocks may hold
# Outside least squares, a step reads all columns and takes the folds' curvatures for equal, which needs many rows.
_LEAST_ROWS, _ROWS_PER_COEFFICIENT, _MOST_COEFFICIENTS = 3000, 50, 300
_COUPLED_ENTRIES = 2**22  # rows × folds, where each fold has a likelihood of its own


class Subsets:
    """Their row weights are made on demand, since all of them together could outweigh X. One object serves one
    dataset under any number of requests, which then share its blocks."""

    def __init__(self, data: Dataset, size: int, weights: Callable[[int], Floats]) -> None:
        self.size, self.weights = size, weights
        self.bundles: list[range] = []  # of subsets whose cells go together; none unless the table is tall
        self._cells: list[Cells] = []
        self._blocks: dict[int, CellBlocks] = {}
        if (most := _most_cells(data)) > 2:
            self._find_cells(data.response.weights, most)

    def _find_cells(self, weights: Floats, most: int) -> None:
        bundles, cells = [range(0)], [Cells.of(weights)]
        for subset in range(self.size):
            own = self.weights(subset)
            if not np.array_equal(own, weights * (is_in := own > 0)):  # a row that counts twice, as in a bootstrap
                return
            if max((finer := cells[-1].split_by(is_in)).members.shape) - 1 > most:
                bundles.append(range(subset, subset))
                cells.append(finer := Cells.of(weights).split_by(is_in))
            bundles[-1], cells[-1] = range(bundles[-1].start, subset + 1), finer
        self.bundles, self._cells = bundles, cells

    def blocks(self, data: Dataset, subset: int) -> tuple[CellBlocks, int]:
        """Those of its bundle, and its row of their `members`. The number −1 stands for all rows."""
        index = max(bisect.bisect_right(self.bundles, subset, key=lambda bundle: bundle.start) - 1, 0)
        if index not in self._blocks:
            if sum(blocks.n_bytes for blocks in self._blocks.values()) > 4 * _SPARE_ENTRIES:
                self._blocks.popitem()
            self._blocks[index] = cell_blocks(data.X.values, data.response, self._cells[index])
        return self._blocks[index], 1 + subset - self.bundles[index].start

    def covariances(self, data: Dataset, subset: int) -> Covariances | None:
        """For `Problem.of`."""
        if not (self.bundles and FAMILIES[data.response.family].is_quadratic):
            return None
        blocks, member = self.blocks(data, subset)
        return blocks.pooled(member)


def _most_cells(data: Dataset) -> int:
    """0 unless the table is tall."""
    X, response, family = data.X.values, data.response, FAMILIES[data.response.family]
    if not is_tall(X, response.weights):
        return 0
    n, size = int(np.count_nonzero(response.weights)), X.shape[1] + 1
    if not family.is_quadratic:
        size *= response.classes.size if family.has_several_outputs and response.classes is not None else 1
        if n < max(_LEAST_ROWS, _ROWS_PER_COEFFICIENT * size) or size > _MOST_COEFFICIENTS:
            return 0
    if _TYPICAL_FOLDS * size**2 > max(_SMALL_ENTRIES, X.size):  # the rows are less to carry, and can be screened
        return 0
    most = min(_MOST_CELLS, (_SPARE_ENTRIES + X.size // 2) // size**2)
    return most if family.has_independent_rows else min(most, max(_COUPLED_ENTRIES, X.size // 4) // n)
