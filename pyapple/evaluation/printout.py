"""The tables of a validation, cut down to one screen."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..support.arrays import Floats
from .over_time import at_time
from .reports import short
from .uncertainty import Estimate

if TYPE_CHECKING:
    import pandas as pd

_MOST_GROUPS, _MOST_NAMED = 5, 4
_LABELS = {"slope": "calibration slope", "intercept": "calibration intercept", "brier": "brier score"}


def few_times(times: Floats) -> Floats:
    """The first, the middle one and the last."""
    return times[sorted({0, times.size // 2, times.size - 1})] if times.size else times


def main_table(estimates: dict[str, Estimate], gains: dict[str, Estimate], times: Floats) -> pd.DataFrame:
    """As text: the scores with their gains, and the calibration."""
    import pandas as pd

    hidden = [at_time(name, time) for time in np.setdiff1d(times, few_times(times)) for name in ("brier", "auc")]
    hidden += ["integrated_brier"] * (times.size < 2)
    rows = {}
    for name, one in estimates.items():
        if name not in hidden and not name.startswith("intercept of"):
            gain = gains.get(name, Estimate())
            baseline, better = ("" if np.isnan(value) else short(value) for value in (one.baseline, gain.estimate))
            interval = "" if np.isnan(gain.lower) else f"{short(gain.lower)} to {short(gain.upper)}"
            rows[_LABELS.get(name, name)] = [*map(short, one[:4]), baseline, better, interval]
    return pd.DataFrame(list(rows.values()), list(rows), [*Estimate._fields, "gain", "its interval"], dtype=object)


def over_time_lines(by_time: pd.DataFrame | None, outcome: str, curve: str) -> list[str]:
    if by_time is None:
        return []
    shown = by_time.loc[few_times(by_time.index.to_numpy())]
    pairs = (f"{row.observed:.3f} ({row.predicted:.3f}) at {time:g}" for time, row in shown.iterrows())
    nulls = (f"{value:.3f} at {time:g}" for time, value in shown["null_brier"].items())
    return [
        f"Observed {outcome} (and predicted): {', '.join(pairs)}.",
        f"Brier score of these rows' own {curve} curve: {', '.join(nulls)}.",
    ]


def reason_lines(reasons: dict[str, str], table: pd.DataFrame) -> list[str]:
    """For the figures that are on the screen."""
    by_reason: dict[str, list[str]] = {}
    for name, reason in reasons.items():
        if name in ("hazard_ratio", "log_rank_p") or _LABELS.get(name, name) in table.index:
            by_reason.setdefault(reason, []).append(name)
    return [
        f"No {', '.join(names[:_MOST_NAMED])}{' or others' * (len(names) > _MOST_NAMED)}: {reason}."
        for reason, names in by_reason.items()
    ]


def groups_table(risk_groups: pd.DataFrame, log_rank_p: float) -> pd.DataFrame:
    """Of many groups, the lowest and the highest. The test stands in the corner."""
    shown = risk_groups if len(risk_groups) <= _MOST_GROUPS else risk_groups.iloc[[0, -1]]
    return shown.rename_axis(index=None, columns=f"risk (log-rank {p_value_words(log_rank_p)})")


def p_value_words(p_value: float) -> str:
    return "p < 1e-15" if p_value < 1e-15 else f"p = {p_value:.2g}".replace("nan", "NaN")
