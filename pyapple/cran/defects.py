"""The defects of R's `apple` that can shape a result, and the one warning that tells of them."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..exceptions import RDefectWarning, warn


class Defect(NamedTuple):
    """Code goes by the `kind`. It showed first at `lam` on the path of all rows, or else in `folds`."""

    kind: str
    text: str
    lam: float | None = None
    folds: tuple[int, ...] = ()

    def __str__(self) -> str:
        if self.folds:
            return f"in fold{'s' * (len(self.folds) > 1)} {', '.join(map(str, self.folds))}, {self.text}"
        return self.text if self.lam is None else f"at λ = {self.lam:.4g}, {self.text}"


CRASH, ZERO_WEIGHT = "crash", "zero_weight"

RANDOM_STEP = Defect("random_step", "Newton did not settle and took R's random step")
DIVERGED = Defect("diverged", "the path diverged, to a fit far worse than the null model")
EMPTY_PATH = Defect(CRASH, "the path is empty, so R would crash; it is left out")
LOST_DIMENSION = Defect(CRASH, "R would crash, because a path of one point or one feature loses a dimension")
SHIFTED_LOSSES = Defect("shifted_losses", "a short path had its losses shifted to smaller λ")
LONE_ROW = Defect("lone_row", "a class with one row had its loss summed over the whole path")


def listed(defects: Iterable[Defect]) -> str:
    return "; ".join(map(str, defects))


def report(defects: Sequence[Defect], alternative: str) -> None:
    if defects:
        message = f"Defects of R's apple shaped this result: {listed(defects)}. {alternative} is free of them."
        warn(message, RDefectWarning, defects=tuple(defects))
