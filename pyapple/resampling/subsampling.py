"""`stability`, and its result."""

from __future__ import annotations

import dataclasses
import functools
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from ..evaluation.reports import WithFrequency, counted
from ..exact.api import request_for
from ..exact.options import PathOptions
from ..exceptions import EmptyModelWarning, warn
from ..inputs.sample import why_unfittable
from ..model.response import Response
from ..record.naming import groups_of, model_name
from ..support.arguments import check_choice, check_integer, check_number
from ..support.arrays import Mask
from ..support.progress import Progress
from ..support.workers import check_n_jobs, run_tasks
from .error_bounds import ASSUMPTIONS, widest_bound
from .halves import Limit, kept_by_halves
from .solving import null_fit, warn_of_units, warn_of_worst
from .splitting.balancing import assign_folds, count_units, random_state
from .splitting.folding import Groups, check_groups

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_LEAST_L1_RATIO = 1e-3  # below it, a path does not start from the null model
_LEAST_ROWS, _MOST_ROWS = 5, 15


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Stability(WithFrequency):
    """The result of `stability`.

    Attributes
    ----------
    frequency : Series, shape (p,)
        The share of half-samples that kept each feature, by name and in the order of X.
    selected : Series
        The frequencies that reach `cutoff`, highest first. Unpenalized features are no findings, and are left out.
    pfer : float
        The bound achieved on the expected number of false selections. It is at most the one asked for.
    assumption : {"unimodal", "none"}
        What that bound assumes.
    q : int
        The most penalized features that a half-sample could keep.
    mean_size : float
        How many they kept on average. If that is well below `q`, the bound is loose by the square of the ratio.
    n_candidates : int
        The bound's p: the penalized features that vary.
    cutoff : float
    pairs : int
    model : str
        The family and penalty.
    """

    pfer: float
    assumption: str
    q: int
    mean_size: float
    n_candidates: int
    cutoff: float
    pairs: int
    _is_candidate: Mask

    @property
    def selected(self) -> pd.Series:
        ranked = self._ranked()
        return ranked[ranked >= self.cutoff]

    def plot(self, ax: Axes | None = None, *, top: int = 20) -> Axes:
        """Draw the frequencies of the `top` features as bars, with the cutoff. Returns the Axes.

        Examples
        --------
        >>> data = pyapple.datasets.simulate("binomial", n=200, p=50, beta=[2, -2])
        >>> ax = pyapple.stability(data.X, data.y, pairs=10, n_lambda=20).plot(top=5)
        """
        from ..plotting.frequencies import plot_frequencies

        ax = plot_frequencies(self._ranked().head(check_integer("top", top, at_least=1)), ax, self.cutoff)
        title = f"{self.selected.size} selected; expected false ≤ {self.pfer:.2g}"
        ax.set(xlabel="share of half-samples", title=title)
        return ax

    def _ranked(self) -> pd.Series:
        return self.frequency[self._is_candidate & (self._frequency > 0)].sort_values(ascending=False, kind="stable")

    def _summary(self) -> tuple[list[str], pd.DataFrame]:
        n_selected = self.selected.size
        table = self._ranked().head(min(n_selected + _LEAST_ROWS, _MOST_ROWS)).to_frame()
        table["selected"] = np.where(table["frequency"] >= self.cutoff, "yes", "")
        assuming = ", assuming unimodality" * (self.assumption == "unimodal")
        lines = [
            f"Stability: {self.model}; {counted(self.pairs, 'pair')} of half-samples",
            f"Each kept at most {self.q:,} of {self.n_candidates:,} features, and {self.mean_size:.1f} on average.",
            f"{n_selected:,} reached a frequency of {self.cutoff:g}. "
            f"At most {self.pfer:.3g} are expected to be false{assuming}.",
        ]
        if 0 < self.mean_size < self.q / 2:
            lines.append("The halves fell far short of their limit. A lower l1_ratio, such as 0.5, may select more.")
        return lines, table


def stability(
    X: Any,
    y: Any,
    family: str = "binomial",
    penalty: str = "LASSO",
    gamma: float | None = None,
    *,
    pfer: float = 1.0,
    cutoff: float = 0.75,
    pairs: int = 50,
    assumption: str = "unimodal",
    groups: ArrayLike | None = None,
    seed: int = 1,
    n_jobs: int | None = None,
    progress: bool | None = None,
    **path_options: Unpack[PathOptions],
) -> Stability:
    """Select the features that most half-samples agree on, with a bound on the expected number of false ones.

    This is Shah and Samworth's complementary-pairs stability selection. The rows are halved `pairs` times,
    balanced as folds are. Each half follows its own path, and keeps the last model before it has more than q
    penalized features; if one step of your grid goes from none to that, it is followed again in short steps from its
    own λmax. q is the largest number whose bound is within `pfer`.

    A category, or one of `feature_groups`, counts as one feature, here and in the result.

    The bound counts features that a half-sample keeps no more often than an average one. A feature without an effect
    of its own, but correlated with one that has, need not be among those.

    Parameters
    ----------
    pfer : float
        The per-family error rate: the expected number of false selections to allow.
    cutoff : float
        The frequency that selects a feature, above 0.5 and at most 1.
    pairs : int
        How many times the rows are halved.
    assumption : {"unimodal", "none"}
        The default is that of R's stabs: a false feature's share of pairs in which both halves keep it has a
        unimodal distribution. At the default cutoff, `"none"` doubles the bound for the same q.
    groups : array-like, shape (n,), optional
        Rows with the same label, such as one patient's, go to the same half.
    seed : int
        Draws the halves.
    n_jobs, progress
        As in `cv_path`.
    **path_options
        Any keyword of `fit_path`, whose other arguments also apply. `max_num` and `max_features` lower q.
        An `l1_ratio` below 1 lets correlated features be kept together, instead of sharing their frequency.

    Returns
    -------
    Stability

    Raises
    ------
    ValueError, TypeError
        As `fit_path`; if a half would lack a class or an event; if no q meets `pfer`; or for a pure ridge.

    Warns
    -----
    ConvergenceWarning
        Once for all half-samples.
    EmptyModelWarning
        If no feature is selected, with what to try.

    Examples
    --------
    >>> data = pyapple.datasets.simulate("binomial", n=200, p=50, beta=[2, -2])
    >>> sorted(pyapple.stability(data.X, data.y, pairs=10, n_lambda=20).selected.index[:2])
    ['x0', 'x1']
    """
    pfer, cutoff = check_number("pfer", pfer, above=0), check_number("cutoff", cutoff, above=0.5, at_most=1)
    pairs, assumption = check_integer("pairs", pairs, at_least=1), check_choice("assumption", assumption, ASSUMPTIONS)
    n_jobs = check_n_jobs(n_jobs)
    data, request = request_for(stability, X, y, family, penalty, gamma, **path_options)
    if request.model.relax:
        raise ValueError("relax has no meaning for stability, since a refit keeps the same features. Leave it out.")
    if request.model.l1_ratio < _LEAST_L1_RATIO:
        raise ValueError(f"stability needs an l1_ratio of at least {_LEAST_L1_RATIO}: a ridge keeps every feature.")
    halvings = _draw_halves(data.response, check_groups(groups, data.X), pairs, seed)

    null, factor = null_fit(data, request), request.model.copied().penalty_factor
    of_column, names = (feature_groups := groups_of(null)).of_member, feature_groups.names
    is_candidate = (
        np.bincount(of_column, (null.feature_sd[feature_groups.members] != 0) & (factor > 0) & np.isfinite(factor)) > 0
    )
    if (p := int(is_candidate.sum())) < 2:
        kind = "features" if null.feature_groups is None else "groups"
        raise ValueError(f"stability needs at least 2 penalized {kind} that vary, but X has {p}.")
    most = min(p - 1, request.rules.max_num or p, (request.rules.cap and request.rules.cap.most) or p)
    bound = widest_bound(pfer, most, p, cutoff, pairs, assumption)

    limit = Limit(bound.q, of_column, np.bincount(of_column, factor > 0) > 0)
    halves = np.array([half for one in halvings for half in (one, ~one)])
    run = functools.partial(run_tasks, unit="half", n_jobs=n_jobs, progress=False)
    with Progress(len(halves), "half", progress) as bar:
        kept = kept_by_halves(data, request, halves, limit, run, bar)
    warn_of_worst("In at least one half-sample, the", (model.worst for model in kept), request.method)
    warn_of_units(data, [request])
    frequency = np.bincount(np.concatenate([model.groups for model in kept]), minlength=names.size) / len(kept)
    result = Stability(
        model=model_name(null),
        **bound._asdict(),
        mean_size=float(frequency[is_candidate].sum()),
        n_candidates=p,
        cutoff=cutoff,
        pairs=pairs,
        _feature_names=names,
        _frequency=frequency,
        _is_candidate=is_candidate,
    )
    if (top := frequency[is_candidate].max()) < cutoff:
        lower = f"A lower l1_ratio, such as {request.model.l1_ratio / 2:g}, keeps them together; a larger pfer lets"
        warn(
            f"No feature reached the frequency {cutoff:g}; the highest is {top:g}. Either there is little signal, or "
            f"correlated features share their frequency. {lower} each half keep more.",
            EmptyModelWarning,
        )
    return result


def _draw_halves(response: Response, groups: Groups | None, pairs: int, seed: int) -> list[Mask]:
    of_row, random = None if groups is None else groups.of_row, random_state(seed)
    unit, least = ("row", 4) if groups is None else ("group", 2)
    if (n_units := count_units(response, of_row)) < least:
        raise ValueError(f"stability needs at least {least} {unit}s to halve, but there are {n_units}.")
    halvings = [assign_folds(response, of_row, 2, random) == 0 for _ in range(pairs)]
    for half in (half for one in halvings for half in (one, ~one)):
        if problem := why_unfittable(dataclasses.replace(response, weights=response.weights * half)):
            raise ValueError(f"In a half of the {unit}s, {problem}. stability needs more {unit}s of the rare kind.")
    return halvings
