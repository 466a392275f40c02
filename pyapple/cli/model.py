"""The flags that describe a model and its cross-validation, which the commands share."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

from ..evaluation.measures import MEASURES
from ..model.likelihoods import FAMILIES
from ..model.likelihoods.cox import TIES
from ..model.penalties import PENALTIES
from ..resampling.best_model import TUNED
from ..resampling.tuning import RULES
from ..support.progress import is_watched
from .feature_groups import read_feature_groups
from .reading import read_sample

if TYPE_CHECKING:
    import pandas as pd


def numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"must be a number, or several with commas between, not {text!r}") from None


def one_or_several(text: str) -> float | list[float]:
    return numbers(text) if "," in text else numbers(text)[0]


def rule_or_lambda(text: str) -> str | float:
    if text.lower() in RULES:
        return text.lower()
    try:
        return float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"must be ebic, cv, 1se or a value of λ, not {text!r}") from None


def _family(text: str) -> str:
    return text.lower().replace("-", "_")


def _measure(text: str) -> str:
    return next((name for name in MEASURES if name.lower() == text.lower()), text)


_SWITCH = {"action": argparse.BooleanOptionalAction}
_BOUND, _COUNT = {"type": float, "metavar": "B"}, {"type": int, "metavar": "N"}

# Each is the keyword of `fit_path` by that name, and is passed on only if it is given.
PATH_OPTIONS: dict[str, dict[str, Any]] = {
    "rescale": {**_SWITCH, "help": "ncvreg's MCP and SCAD, which predict better; MCP's default gamma is then 3"},
    "l1_ratio": {"type": one_or_several, "metavar": "A", "help": "from 0 (ridge) to 1 (default), or a list: 0.5,1"},
    "theta": {"type": float, "help": "negative_binomial: the dispersion (default: estimated)"},
    "ties": {"type": str.lower, "choices": TIES, "help": "cox: default efron"},
    "event": {"nargs": "+", "action": "extend", "metavar": "LABEL", "help": "cox: what marks an event, such as dead"},
    "intercept": {**_SWITCH, "help": "fit an intercept (default: yes)"},
    "standardize": {**_SWITCH, "help": "without it, coefficients are penalized in the units of the file"},
    "standardize_response": {**_SWITCH, "help": "gaussian: an elastic net that ignores the units of the response"},
    "power": {"type": float, "metavar": "P", "help": "tweedie: the variance is the mean to this power (default: 1.5)"},
    "orthonormalize": {**_SWITCH, "help": "without it, a group's columns are only standardised, which suits gene sets"},
    "group_classes": {**_SWITCH, "help": "multinomial: a feature enters for all classes at once"},
    "relax": {**_SWITCH, "help": "blend with unpenalized refits, as cross-validation chooses"},
    "lower": {**_BOUND, "help": "a bound on every coefficient, such as 0"},
    "upper": {**_BOUND, "help": "likewise"},
    "n_lambda": {**_COUNT, "help": "the length of the grid (default: 100)"},
    "lambda_min_ratio": {"type": float, "metavar": "R", "help": "its last value over its first"},
    "max_num": {**_COUNT, "help": "end the path before it has more features than this"},
    "tol": {"type": float, "help": "the bound on each point's optimality conditions (default: 1e-6)"},
    "max_iter": {**_COUNT, "help": "the limit of iterations at each point (default: 2000)"},
    "n_threads": {**_COUNT, "help": "cores for one large fit (default: 1)"},
}
_CHOOSING: dict[str, dict[str, Any]] = {
    "measure": {"type": _measure, "choices": MEASURES, "help": "what cv and 1se judge by (default: deviance)"},
    "patience": {**_COUNT, "help": "stop cross-validation this many points past a clear best, such as 10"},
    "ebic_weight": {"type": float, "default": 1.0, "metavar": "W", "help": "from 0 (plain BIC) to 1 (default)"},
}
_TUNED_HELP = {
    "family": "default: told from the response",
    "l1_ratio": "from 0 (ridge) to 1 (LASSO), or a list (default: 0.05,0.5,1)",
    "patience": "stop cross-validation this many points past a clear best (default: 10)",
    "rescale": "ncvreg's MCP and SCAD, which predict better (default: yes)",
    "standardize_response": "gaussian: an elastic net that ignores the units of the response (default: yes)",
}
COLUMNS = {
    "weights": "sample weights",
    "offset": "added to the linear predictor; multinomial: one for each class, as a,b,c",
    "trials": "binomial: the response counts successes out of these",
    "strata": "cox: each stratum has its own baseline hazard",
    "groups": "rows with the same label, such as one patient's, stay in one fold",
}


class Response(argparse.Action):
    """Survival has several columns, so the flag may be repeated. For another family the last one holds."""

    def __call__(self, parser: Any, namespace: argparse.Namespace, value: Any, option_string: Any = None) -> None:
        namespace.response, namespace.responses = value, [*getattr(namespace, "responses", []), value]


def flag_of(name: str, value: object = True) -> str:
    return ("--no-" if value is False else "--") + name.replace("_", "-")


def takes_several_responses(options: argparse.Namespace) -> bool:
    return getattr(options, "family", None) in ("cox", "mgaussian", None)


def is_tuning(options: argparse.Namespace) -> bool:
    return "tune" in (options.command, getattr(options, "select", None))


def set_defaults_of_rule(options: argparse.Namespace) -> None:
    """The reader needs these defaults of `tune` before the fit does. Named categories come on top of the guessed."""
    if not is_tuning(options):
        return
    if "family" not in options.given:
        options.family = None
    options.missing = options.missing or TUNED["missing"]
    if options.categorical != []:
        options.categorical = list(dict.fromkeys([TUNED["categorical"], *(options.categorical or ())]))


def add_model_arguments(parser: argparse.ArgumentParser, without: tuple[str, ...] = (), is_tuned: bool = False) -> None:
    own_help = _TUNED_HELP if is_tuned else {}

    def add_options(add: Any, table: dict[str, dict[str, Any]]) -> None:
        for name, settings in table.items():
            if name not in without:
                add(flag_of(name), **settings | {"help": own_help.get(name, settings["help"])})

    parser.set_defaults(**dict.fromkeys(without))
    add = parser.add_argument
    add("file", metavar="FILE", help="CSV, TSV, xlsx, Parquet, .h5ad, .rds, .rda, GEO series matrix or GCT")
    add("--response", metavar="NAME", action=Response, help="the outcome's column; cox: time,event")
    add_options(add, _CHOOSING)
    if "patience" not in without:
        add("--no-patience", dest="patience", action="store_const", const=False, help="solve the whole grid")
    add("--seed", type=int, default=1, help="draws the folds (default: 1)")
    add("--jobs", type=int, metavar="N", help="folds to run at once")
    add("--quiet", action="store_true", help="show no progress")

    add = parser.add_argument_group("the model").add_argument
    add(
        "--family", type=_family, choices=FAMILIES, default="binomial", help=own_help.get("family", "default: binomial")
    )
    add("--penalty", type=str.upper, choices=PENALTIES, default="LASSO", help="default: LASSO")
    add("--gamma", type=one_or_several, help="the concavity (default: 1.3 for MCP, 3.7 for SCAD), or a list: 3,8")
    add("--unpenalized", metavar="NAME", nargs="+", action="extend", help="features that are always in the model")
    meaning = "features that enter together: NAME=a,b,c, a table of features and their groups, or a .gmt file"
    add("--feature-groups", metavar="GROUPS", nargs="+", action="extend", help=meaning)
    add_options(add, PATH_OPTIONS)

    add = parser.add_argument_group("columns that are not features").add_argument
    for name, meaning in COLUMNS.items():
        add(flag_of(name), metavar="NAME", help=meaning)


def read_model(options: argparse.Namespace) -> tuple[pd.DataFrame, Any, dict[str, Any], pd.Series | None]:
    """X, y, the keywords of `fit_path` that the flags give, and the groups."""
    if takes_several_responses(options) and options.response:
        options.response = ",".join(options.responses)
    if options.family in ("multinomial", "mgaussian", None) and "," in (options.offset or ""):
        options.offset = options.offset.split(",")
    X, y, columns = read_sample(options, COLUMNS)
    if options.family == "cox" and y.ndim == 1:
        raise ValueError("--family cox needs the time and the event, as in --response time,status.")
    groups = columns.pop("groups")
    model = {name: getattr(options, name) for name in ("family", "penalty", "gamma", *PATH_OPTIONS)}
    model |= {"sample_weight": columns.pop("weights"), **columns, "unpenalized": _names_in(X, options.unpenalized)}
    model["feature_groups"] = options.feature_groups and read_feature_groups(options.feature_groups, X.columns)
    if options.missing == "mean" or is_tuning(options):  # which would also fill the gaps of new rows
        model["missing"] = "mean" if options.missing == "mean" else "error"
    return X, y, {name: value for name, value in model.items() if value is not None}, groups


def input_files(options: argparse.Namespace) -> list[str | None]:
    return [options.file, options.response_file, *(options.feature_groups or ())]


def fold_options(options: argparse.Namespace) -> dict[str, Any]:
    patience = {} if options.patience is None else {"patience": None if options.patience is False else options.patience}
    return {"K": options.folds, "seed": options.seed, "n_jobs": options.jobs} | patience


def progress_for(options: argparse.Namespace, has_folds: bool) -> bool | None:
    return False if options.quiet else True if has_folds and is_watched() else None


def _names_in(X: pd.DataFrame, words: list[str] | None) -> list[str] | None:
    """Commas part names, unless a feature has one."""
    return words and [part for word in words for part in ([word] if word in X else word.split(","))]
