"""What the results of `assess` and `stability` share: how often each feature was chosen."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..evaluation.reports import Tabulated
from ..evaluation.reports import counted as counted
from ..record.naming import name_index
from ..support.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Report(Tabulated):
    _feature_names: np.ndarray | None
    _frequency: Floats

    @property
    def frequency(self) -> pd.Series:
        import pandas as pd

        names = [f"x{j}" for j in range(self._frequency.size)] if self._feature_names is None else self._feature_names
        return pd.Series(self._frequency, name_index(list(names)), name="frequency", copy=True)
