"""What the results of `evaluate` and `assess` share: their tables and printout."""

from __future__ import annotations

import functools
from abc import abstractmethod
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..model.likelihoods import FAMILIES, Likelihood
from ..model.response import Response
from ..record.naming import name_index
from ..support.arrays import Floats
from . import printout
from .calibration import slope_and_intercepts, verdict, why_nothing_to_fit
from .life_table import LifeTable, has_late_entry
from .measures import calibration_measures
from .net_benefit import check_thresholds, net_benefits
from .over_time import as_outcome, at_time, check_times, has_event_by, outcome_name, typical_times
from .predicted import Predicted, means_of, pooled
from .reports import Tabulated
from .risk_groups import RiskGroups
from .uncertainty import Estimate, Sampling

if TYPE_CHECKING:
    import pandas as pd

_UNKNOWN = Sampling(None, np.nan)
_EARLIER = "this result is from an earlier release"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Scored(Tabulated):
    """Predictions for rows that their model had not seen. What needs no draws is worked out when it is asked for."""

    link: Floats
    _estimates: dict[str, Estimate]
    _response: Response
    _row_labels: Any
    _times: Floats = field(default_factory=lambda: np.zeros(0))
    _models: dict[str, list[Predicted]] = field(default_factory=dict)  # "model", and any "baseline" and "against"
    _gains: dict[str, Estimate] = field(default_factory=dict)
    _further: dict[str, Estimate] = field(default_factory=dict)  # the scores of `calibration`
    _sampling: Sampling = _UNKNOWN

    def __getstate__(self) -> dict[str, Any]:
        return {own.name: getattr(self, own.name) for own in fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "_models" in state:
            return
        # An earlier release kept only the model's η, and not which rows belong together.
        signs = {name: 1 if name.split()[0] in ("auc", "C") else -1 for name in self._estimates}
        gains = {name: Estimate(signs[name] * (one.estimate - one.baseline)) for name, one in self._estimates.items()}
        added = {"_models": {"model": self._from_link()}, "_gains": gains, "_further": {}, "_times": np.zeros(0)}
        vars(self).update(added | state, _sampling=_UNKNOWN)

    @abstractmethod
    def _from_link(self) -> list[Predicted]: ...

    @property
    def scores(self) -> pd.DataFrame:
        return _as_table(self._estimates)

    @property
    def gains(self) -> pd.DataFrame:
        return _as_table(self._gains)[["estimate", "lower", "upper"]]

    @property
    def calibration(self) -> pd.DataFrame:
        return _as_table(self._calibration)

    @functools.cached_property
    def _calibration(self) -> dict[str, Estimate]:
        found = dict(self._fitted[0])
        if nulls := self._models.get("baseline"):
            of_null = slope_and_intercepts(self._response, nulls, self._sampling)[0]
            found = {name: one._replace(baseline=of_null[name].estimate) for name, one in found.items()}
        return found | {name: self._further.get(name, Estimate()) for name in self._further_names}

    @property
    def by_time(self) -> pd.DataFrame | None:
        import pandas as pd

        if not self._times.size:
            return None
        columns: dict[str, Any] = {
            name: [self._estimates[at_time(name, time)].estimate for time in self._times] for name in ("brier", "auc")
        }
        cohort, predicted = pooled(self._response, self._folds), np.full(self._times.size, np.nan)
        curve = LifeTable(cohort).curve()
        observed = np.array([curve.at(time)[0] for time in self._times])
        if self._has_curves:
            risks = [means_of(self._response, self._folds, time) for time in self._times]
            predicted = np.average(risks, axis=1, weights=cohort.weights)
        columns |= {"observed": as_outcome(cohort, observed), "predicted": as_outcome(cohort, predicted)}
        # The weighted share of events is the curve's own estimate, so its Brier score is that of a coin.
        columns["null_brier"] = observed * (1 - observed)
        return pd.DataFrame(columns, pd.Index(self._times, name="time", copy=True))

    @property
    def risk_groups(self) -> pd.DataFrame | None:
        import pandas as pd

        groups = self._groups
        return None if groups is None else pd.DataFrame(groups.columns(), pd.Index(groups.names, name="risk"))

    @property
    def log_rank_p(self) -> float | None:
        return None if self._groups is None else self._groups.log_rank_p

    @property
    def reasons(self) -> dict[str, str]:
        cohort, reasons = pooled(self._response, self._folds), {}
        no_pair = "no fold has a pair of rows to compare" if len(self._folds) > 1 else "no pair of rows can be compared"
        figures = self._estimates | {name: self._further.get(name, Estimate()) for name in self._further_names}
        specific = {
            at_time("auc", t): "no event has come by then" for t in self._times if not has_event_by(cohort, t).any()
        }
        if self._family.has_times and has_late_entry(cohort):
            specific |= dict.fromkeys(self._further_names, "some rows are not followed from time 0")
        elif self._times.size < 2:
            specific["integrated_brier"] = "times= needs two or more times to integrate over"
        for name in (name for name, one in figures.items() if np.isnan(one.estimate)):
            is_lost = np.isnan(self._sampling.inflation) and name not in self._estimates
            reasons[name] = _EARLIER if is_lost else why_nothing_to_fit(cohort) or specific.get(name, no_pair)
        if self._groups is not None:
            reasons |= {"log_rank_p": _EARLIER} if np.isnan(self._sampling.inflation) else {}
            reasons |= self._groups.reasons
        return self._fitted[1] | reasons

    def net_benefit(self, thresholds: ArrayLike | None = None, time: float | None = None) -> pd.DataFrame:
        """A decision curve: true positives, less false ones at each threshold's odds, as a share of all rows.

        Parameters
        ----------
        thresholds : float or sequence of float, optional
            A row is treated if its predicted risk is at least this. The default is every percent.
        time : float, optional
            For survival times, the risk is that of an event by then. It is needed unless `times` was one time.

        Returns
        -------
        DataFrame
            By threshold: `model`, `baseline`, `all` for treating every row, and any `against`. Treating none has 0.

        Examples
        --------
        >>> data = pyapple.datasets.simulate("binomial", 200, 10)
        >>> fit = pyapple.fit_path(data.X[:100], data.y[:100], n_lambda=10)
        >>> fit.evaluate(data.X[100:], data.y[100:], draws=0).net_benefit([0.2, 0.5]).columns.tolist()
        ['model', 'baseline', 'all']
        """
        import pandas as pd

        family = self._family
        if not (family.is_binary or family.has_times):
            raise ValueError(f"net_benefit needs two classes or survival times, but this fit is {family.name}.")
        if family.has_times and time is None:
            if self._times.size != 1:
                raise ValueError("The net benefit of survival predictions is at one time, so give time=.")
            time = self._times[0]
        shares, time = check_thresholds(thresholds), None if time is None else self._checked(time)
        models = {name: folds for name, folds in self._models.items() if time is None or folds[0].curves is not None}
        return pd.DataFrame(net_benefits(self._response, models, shares, time), pd.Index(shares, name="threshold"))

    @property
    def _family(self) -> type[Likelihood]:
        return FAMILIES[self._response.family]

    @property
    def _folds(self) -> list[Predicted]:
        return self._models["model"]

    @property
    def _has_curves(self) -> bool:
        return self._folds[0].curves is not None

    @property
    def _further_names(self) -> list[str]:
        return ["integrated_brier"] * self._family.has_times + [
            one.name for one in calibration_measures(self._family.name)
        ]

    @functools.cached_property
    def _fitted(self) -> tuple[dict[str, Estimate], dict[str, str]]:
        return slope_and_intercepts(self._response, self._folds, self._sampling)

    @functools.cached_property
    def _groups(self) -> RiskGroups | None:
        return RiskGroups.of(self._response, self._folds, self._sampling) if self._family.has_times else None

    @property
    def _shown_times(self) -> Floats:
        """The first, middle and last of `times`; or without those, typical ones."""
        if not self._has_curves or has_late_entry(self._response):
            return np.zeros(0)
        if self._times.size:
            return printout.few_times(self._times)
        return typical_times(pooled(self._response, self._folds), min(fold.follow_up for fold in self._folds))

    @property
    def _verdict(self) -> str | None:
        times = self._times if self._times.size and self._has_curves else self._shown_times
        return verdict(self._response, self._folds, self._sampling, self._fitted[0], times)

    def _checked(self, time: Any) -> float:
        if (times := check_times(time, pooled(self._response, self._folds), "time")).size != 1:
            raise ValueError(f"time must be one time, but has {times.size}.")
        if not self._has_curves:
            cause = _EARLIER if np.isnan(self._sampling.inflation) else "the fit has none for these rows"
            raise ValueError(f"Risks at a time need a baseline hazard, but {cause}.")
        if len(self._folds) == 1 and times[0] not in self._times:
            self._folds[0].warn_if_beyond_follow_up(times)
        return float(times[0])

    def _by_row(self, mean: Floats) -> pd.Series | pd.DataFrame:
        import pandas as pd

        rows, response = None if self._row_labels is None else self._row_labels.copy(), self._response
        if mean.ndim == 1:
            return pd.Series(mean, rows, name="prediction", copy=True)
        labels, axis = (response.responses, "response") if response.classes is None else (response.classes, "class")
        return pd.DataFrame(mean, rows, name_index(labels, axis), copy=True)

    def _mean(self, link: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return self._family.mean(link)

    @abstractmethod
    def _heading(self) -> list[str]: ...

    def _summary(self) -> tuple[list[str], pd.DataFrame]:
        table = printout.main_table(self._estimates | self._calibration, self._gains, self._times)
        curve = "Aalen–Johansen" if self._family.has_competing_events else "Kaplan–Meier"
        lines = self._heading() + printout.reason_lines(self.reasons, table) + [*filter(None, [self._verdict])]
        return lines + printout.over_time_lines(self.by_time, outcome_name(self._response), curve), table

    def _tables(self, first: pd.DataFrame) -> list[pd.DataFrame]:
        groups = self._groups
        return super()._tables(first) + (
            [] if groups is None else [printout.groups_table(self.risk_groups, groups.log_rank_p)]
        )


def _as_table(estimates: dict[str, Estimate]) -> pd.DataFrame:
    import pandas as pd

    return pd.DataFrame(list(estimates.values()), pd.Index(list(estimates), name="measure"), dtype=float)
