"""What results with a table share: they are immutable, and print as a few lines and that table."""

from __future__ import annotations

import html
from abc import abstractmethod
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..record.naming import name_index
from ..support.arrays import Floats
from ..support.console import Printable

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Tabulated(Printable):
    """Tables are made afresh from private arrays, so that a change to one does not change the result."""

    model: str

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    @abstractmethod
    def _summary(self) -> tuple[list[str], pd.DataFrame]:
        """Lines of text, and the table below them."""

    def _tables(self, first: pd.DataFrame) -> list[pd.DataFrame]:
        return [first.rename_axis(index=[None] * first.index.nlevels)] * (len(first) > 0)

    def _as_text(self) -> str:
        lines, table = self._summary()
        return "\n".join(lines + [table.to_string(float_format=short) for table in self._tables(table)])

    def _repr_html_(self) -> str:
        lines, table = self._summary()
        shown = "".join(table.to_html(float_format=short, border=0) for table in self._tables(table))
        return f"<p>{'<br>'.join(map(html.escape, lines))}</p>{shown}"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WithFrequency(Tabulated):
    """How often each feature was chosen."""

    _feature_names: np.ndarray | None
    _frequency: Floats

    @property
    def frequency(self) -> pd.Series:
        import pandas as pd

        names = [f"x{j}" for j in range(self._frequency.size)] if self._feature_names is None else self._feature_names
        return pd.Series(self._frequency, name_index(list(names)), name="frequency", copy=True)


def short(value: float) -> str:
    return f"{value:.3f}" if value == 0 or 0.001 <= abs(value) < 1000 else f"{value:.3g}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
