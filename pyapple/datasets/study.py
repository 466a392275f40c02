"""The container for a real data set."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..support.console import Printable

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Study(Printable):
    """A gene-expression study, with the split into cohorts that its authors made.

    Attributes
    ----------
    X : DataFrame, shape (n, p)
        Expression values, one row for each patient.
    y : Series, shape (n,)
        The outcome. For survival it is a DataFrame, with the columns `time` and `event`.
    cohort : Series, shape (n,)
        The name of each patient's cohort.
    training_cohort : str
        The cohort to fit on.
    description : str
        What the data are, and whom to credit.
    """

    X: pd.DataFrame
    y: pd.Series | pd.DataFrame
    cohort: pd.Series
    training_cohort: str
    description: str

    @property
    def train(self) -> Study:
        """The patients of the training cohort."""
        return self._patients(self.cohort == self.training_cohort)

    @property
    def test(self) -> Study:
        """The held-out patients."""
        return self._patients(self.cohort != self.training_cohort)

    def _patients(self, keep: pd.Series) -> Study:
        return Study(self.X[keep], self.y[keep], self.cohort[keep], self.training_cohort, self.description)

    def _as_text(self) -> str:
        return f"{self.X.shape[0]} patients × {self.X.shape[1]:,} features. {self.description}"
