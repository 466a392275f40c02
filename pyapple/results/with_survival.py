"""The methods of a fit that only the survival families have a use for."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from ..inference.survival import (
    Curves,
    baseline_table,
    check_has_incidence,
    check_has_survival,
    cumulative_hazard,
    cumulative_incidence,
    median_survival,
    survival,
)
from ..prediction import locate_one
from ..record.fields import PathRecord
from ..support.arguments import explains_r_spellings
from ..support.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


class _WithSurvival(PathRecord):
    @explains_r_spellings
    def survival(
        self,
        X: Any,
        times: ArrayLike,
        which: int | str | None = None,
        *,
        lam: float | None = None,
        strata: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        relax: float | None = None,
    ) -> Floats:
        """Cox: each row's probability of surviving beyond each time, shape (n, len(times)), as in R's `survfit`.

        A single time gives shape (n,). The default point and `relax` are those of `selected`. `strata`, a label for
        each row or one for all, and `offset` are needed if the fit had them. A curve is 1 before its stratum's first
        event, and level after the last. A timedelta counts in days.

        Examples
        --------
        >>> fit = pyapple.fit_path([2, 0, 1, 0], [(1, 1), (2, 1), (3, 1), (4, 0)], "cox", lam_list=[0.1])
        >>> fit.survival([0, 1, 2], times=[1, 3]).shape
        (3, 2)
        """
        check_has_survival(self, "survival")
        return survival(Curves.of(self, X, locate_one(self, which, lam, relax), strata, offset), times)

    @explains_r_spellings
    def cumulative_incidence(
        self,
        X: Any,
        times: ArrayLike,
        which: int | str | None = None,
        *,
        lam: float | None = None,
        strata: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        relax: float | None = None,
    ) -> Floats:
        """Fine–Gray: each row's probability of the cause by each time, with the arguments and shapes of `survival`.

        It is 1 − exp(−H₀(t) · exp η), as from `predict` on a fit of R's `cmprsk::crr`.

        Examples
        --------
        >>> y = [(1, 1), (2, 2), (3, 1), (4, 0)]
        >>> fit = pyapple.fit_path([2, 0, 1, 0], y, "fine_gray", event=1, lam_list=[0.1])
        >>> fit.cumulative_incidence([0, 1, 2], times=[1, 3]).shape
        (3, 2)
        """
        check_has_incidence(self)
        return cumulative_incidence(Curves.of(self, X, locate_one(self, which, lam, relax), strata, offset), times)

    @explains_r_spellings
    def cumulative_hazard(
        self,
        X: Any,
        times: ArrayLike,
        which: int | str | None = None,
        *,
        lam: float | None = None,
        strata: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        relax: float | None = None,
    ) -> Floats:
        """Cox: each row's cumulative hazard at each time, with the arguments and shapes of `survival`.

        It is computed directly, so it keeps its value where the survival rounds to 0 or 1. Under Fine–Gray it is the
        subdistribution hazard.

        Examples
        --------
        >>> fit = pyapple.fit_path([2, 0, 1, 0], [(1, 1), (2, 1), (3, 1), (4, 0)], "cox", lam_list=[9])
        >>> fit.cumulative_hazard([1], [0.5, 1]).tolist()
        [[0.0, 0.25]]
        """
        return cumulative_hazard(Curves.of(self, X, locate_one(self, which, lam, relax), strata, offset), times)

    @explains_r_spellings
    def median_survival(
        self,
        X: Any,
        which: int | str | None = None,
        *,
        lam: float | None = None,
        strata: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        relax: float | None = None,
    ) -> Floats:
        """Cox: the first time at which each row's `survival` is at most one half, shape (n,).

        It is `inf` for a curve that stays above one half to the last training event, where R's `survfit` gives NA.

        Examples
        --------
        >>> fit = pyapple.fit_path([2, 0, 1, 0], [(1, 1), (2, 1), (3, 1), (4, 0)], "cox", lam_list=[0.1])
        >>> fit.median_survival([2, -2]).tolist()
        [2.0, inf]
        """
        check_has_survival(self, "median_survival")
        return median_survival(Curves.of(self, X, locate_one(self, which, lam, relax), strata, offset))

    @explains_r_spellings
    def baseline_hazard(
        self, which: int | str | None = None, *, lam: float | None = None, relax: float | None = None
    ) -> pd.DataFrame:
        """Cox: the `cumulative_hazard` and `survival` at each event `time`, by `stratum` if the fit has strata.

        They are those of a row whose features and offset are all 0, as in R's `basehaz(centered = FALSE)`. Under
        Fine–Gray, `cumulative_incidence` takes the place of `survival`.

        Examples
        --------
        >>> fit = pyapple.fit_path([2, 0, 1, 0], [(1, 1), (2, 1), (3, 1), (4, 0)], "cox", lam_list=[0.1])
        >>> fit.baseline_hazard()["time"].tolist()
        [1.0, 2.0, 3.0]
        """
        return baseline_table(self, locate_one(self, which, lam, relax))

    @explains_r_spellings
    def plot_survival(
        self,
        X: Any,
        which: int | str | None = None,
        *,
        lam: float | None = None,
        strata: ArrayLike | None = None,
        offset: ArrayLike | None = None,
        relax: float | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """Cox: draw each row's `survival` curve, and return the Axes. Over ten rows are coloured by their risk.

        Examples
        --------
        >>> fit = pyapple.fit_path([2, 0, 1, 0], [(1, 1), (2, 1), (3, 1), (4, 0)], "cox", lam_list=[0.1])
        >>> ax = fit.plot_survival([0, 1, 2])
        """
        from ..plotting.survival_curves import plot_survival

        check_has_survival(self, "plot_survival")
        return plot_survival(Curves.of(self, X, locate_one(self, which, lam, relax), strata, offset), ax)
