"""What the results of `assess` and `stability` share: they are immutable, and print as a short table."""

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
class Report(Printable):
    """Tables are made afresh from private arrays, so that a change to one does not change the result."""

    model: str
    _feature_names: np.ndarray | None
    _frequency: Floats

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__()

    @property
    def frequency(self) -> pd.Series:
        import pandas as pd

        names = [f"x{j}" for j in range(self._frequency.size)] if self._feature_names is None else self._feature_names
        return pd.Series(self._frequency, name_index(list(names)), name="frequency", copy=True)

    @abstractmethod
    def _summary(self) -> tuple[list[str], pd.DataFrame]:
        """Lines of text, and the table below them."""

    def _as_text(self) -> str:
        lines, table = self._summary()
        return "\n".join(lines + [table.to_string(float_format=_short, index_names=False)] * (len(table) > 0))

    def _repr_html_(self) -> str:
        lines, table = self._summary()
        shown = table.to_html(float_format=_short, index_names=False, border=0) * (len(table) > 0)
        return f"<p>{'<br>'.join(map(html.escape, lines))}</p>{shown}"


def _short(value: float) -> str:
    return f"{value:.3f}" if value == 0 or 0.001 <= abs(value) < 1000 else f"{value:.3g}"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
