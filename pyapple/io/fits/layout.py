"""What a saved fit holds.

The file is the list that R's `apple` returns, so R's functions see nothing unusual. All that R has no field for is
in the list's attribute "pyapple". Its indices start at 0.
"""

from __future__ import annotations

import json
from typing import Any

import numpy as np

from ...record.fields import PathRecord

FORMAT_VERSION = 3
R_CLASS, OWN_CLASS, ATTRIBUTE = "apple", "pyapple", "pyapple"
R_FAMILIES = ("binomial", "poisson")

_FIELDS_BY_TYPE = {
    "floats": (
        *("lambda_solved", "kkt", "loss", "deviance", "ebic", "effective_df", "theta", "cv_se", "cv_link"),
        *("feature_sd", "penalty_factor", "lower", "upper", "baseline_times", "baseline_log_hazard"),
        *("feature_mean", "relaxed_a0", "relaxed_log_hazard", "cv_by_relax", "cv_se_by_relax"),
    ),
    "indices": ("unpenalized", "runaway", "n_iter", "folds", "baseline_strata"),
    "mask": ("has_refit",),
    "float": (
        *("null_deviance", "ebic_weight", "gamma", "l1_ratio", "n_obs", "offset_mean", "mean_weight", "power"),
        *("chosen_relax", "cv_relax", "cv_1se_relax"),
    ),
    "index": ("cv_1se_loc", "chosen_loc", "convex_min"),
    "flag": (
        *("ebic_refit", "has_offset", "has_intercept", "has_trials"),
        *("standardize", "rescale", "theta_is_estimated"),
        *("standardize_response", "orthonormalize", "group_classes", "is_tuned"),
    ),
    "text": ("stop_reason", "stop_kind", "solver", "penalty", "measure", "ties", "family_reason"),
    "labels": ("feature_names", "classes", "strata_names", "event_labels", "censored_labels", "responses"),
    "table": ("candidate_columns",),
    "sparse": ("relaxed_beta",),
    "encoding": ("encoding",),
    "groups": ("feature_groups",),
}
# The fields in the attribute, with the type of each. A field that is None is left out.
EXTRA_FIELDS = {name: kind for kind, names in _FIELDS_BY_TYPE.items() for name in names}
# A reader of version 2 skips what it does not know, and would misread a fit that has any of these.
_NEED_VERSION_3 = ("encoding", "feature_groups", "group_classes", "standardize_response", "is_tuned")
_FAMILIES_OF_VERSION_3 = ("mgaussian", "gamma", "tweedie")


def version_for(fit: PathRecord) -> int:
    """The lowest that holds the fit, so that earlier releases open what they can."""
    is_new = any(getattr(fit, name) for name in _NEED_VERSION_3) or fit.family in _FAMILIES_OF_VERSION_3
    return FORMAT_VERSION if is_new or fit.relaxed_beta is not None else 2


def can_r_predict(fit: PathRecord) -> bool:
    """R's `predict` knows two families, and no offset, category or blend. It would misread those without a word."""
    has_categories = fit.encoding is not None and bool(fit.encoding.levels)
    return fit.family in R_FAMILIES and not (fit.has_offset or has_categories) and fit.relaxed_beta is None


def encode_labels(labels: np.ndarray) -> str:
    """JSON with the dtype and the values, because R's vectors cannot tell 1 from "1" in one list of names."""
    kind = labels.dtype.kind
    if kind == "S":
        values = [label.decode("latin-1") for label in labels.tolist()]
    else:
        values = (labels.astype(np.int64) if kind in "mM" else labels).tolist()
    return json.dumps({"dtype": labels.dtype.str, "values": values}, default=_plain)


def _plain(label: Any) -> Any:
    return label.item() if isinstance(label, np.number | np.bool_) else str(label)


def decode_labels(text: str) -> np.ndarray:
    stored = json.loads(text)
    dtype, values = np.dtype(stored["dtype"]), stored["values"]
    if dtype.kind == "O":  # JSON turns a tuple into a list, which NumPy would take for a row
        return np.fromiter((tuple(value) if isinstance(value, list) else value for value in values), dtype)
    return np.array([value.encode("latin-1") for value in values] if dtype.kind == "S" else values, dtype=dtype)
