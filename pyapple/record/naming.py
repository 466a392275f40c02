"""What a record's model and features are called."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..inputs.encoding import column_names
from ..model.groups import FeatureGroups
from ..model.likelihoods import FAMILIES
from .fields import PathRecord

if TYPE_CHECKING:
    import pandas as pd

INTERCEPT = "(Intercept)"


def names_of(fit: PathRecord, features: Any) -> list[Any]:
    return [f"x{j}" for j in features] if fit.feature_names is None else fit.feature_names[features].tolist()


def groups_of(fit: PathRecord) -> FeatureGroups:
    """The fit's groups; or where every column stands alone, one for each column of the user's table."""
    if fit.feature_groups is not None:
        return fit.feature_groups
    p = fit.feature_sd.size
    return fit.encoding.groups() if fit.encoding else FeatureGroups(np.arange(p), column_names(fit.feature_names, p))


def name_index(labels: Any, name: str | None = None) -> pd.Index:
    import pandas as pd

    try:
        return pd.Index(labels, name=name)
    except UnicodeEncodeError:  # pandas keeps text in Arrow, which refuses the surrogates of undecodable file names
        return pd.Index(labels, dtype=object, name=name)


def pair_index(outer: pd.Index, inner: pd.Index) -> pd.MultiIndex:
    """Every pair, in this order. Names may be repeated, or of types that cannot be sorted together."""
    import pandas as pd

    (outer_codes, outer_level), (inner_codes, inner_level) = outer.factorize(), inner.factorize()
    codes = [outer_codes.repeat(inner.size), np.tile(inner_codes, outer.size)]
    return pd.MultiIndex([outer_level, inner_level], codes, names=[outer.name, inner.name])


def model_name(fit: PathRecord) -> str:
    settings = {
        f"γ = {fit.gamma or 0:g}": fit.gamma is not None,
        "rescaled": fit.rescale,
        f"l1_ratio = {fit.l1_ratio:g}": fit.l1_ratio != 1,
        f"{fit.width} {'grouped ' * fit.group_classes}classes": fit.width > 1 and fit.responses is None,
        f"{fit.width} responses": fit.responses is not None,
        f"power = {fit.power or 0:g}": fit.power is not None,
        "standardised y": fit.standardize_response and (fit.l1_ratio != 1 or fit.width > 1),
        "overlapping": fit.latent_beta is not None,
        f"group_l1_ratio = {fit.group_l1_ratio:g}": fit.group_l1_ratio > 0,
        "not orthonormalised": fit.feature_groups is not None and not (fit.orthonormalize or fit.group_l1_ratio),
        f"{str(fit.ties).title()} ties": fit.ties is not None,
        "stratified": fit.strata_names is not None,
        "out of trials": fit.has_trials,
        "no intercept": not fit.has_intercept and FAMILIES[fit.family].has_intercept,
        "relaxed": fit.relaxed_beta is not None,
        "bounded": fit.lower is not None or fit.upper is not None,
    }
    shown = ", ".join(words for words, applies in settings.items() if applies)
    # The others keep the name under which their pickles have always printed.
    is_mixed = fit.is_tuned and fit.penalty == "LASSO" and fit.l1_ratio < 1
    penalty = ("elastic net" if fit.l1_ratio else "ridge") if is_mixed else fit.penalty
    return f"{fit.family} {'group ' * (fit.feature_groups is not None)}{penalty}" + (f" ({shown})" if shown else "")
