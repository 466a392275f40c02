"""The flags that describe a model and its cross-validation, which the commands share."""

import argparse
from collections.abc import Callable
from typing import Any

from ..evaluation.measures import MEASURES
from ..exceptions import warn
from ..inputs.transforms import TRANSFORMS
from ..model.likelihoods import FAMILIES, families_taking
from ..model.likelihoods.cox import TIES
from ..model.penalties import PENALTIES
from ..resampling.best_model import TUNED
from ..resampling.tuning import RULES
from ..support.progress import is_watched
from .reading import add_reading_arguments, flag_of, read_feature_groups, read_sample

NewCommand = Callable[..., argparse.ArgumentParser]  # from its name, function, summary and examples
_SWITCH = {"action": argparse.BooleanOptionalAction}
_BOUND, _COUNT = {"type": float, "metavar": "B"}, {"type": int, "metavar": "N"}
_FEATURES = {"metavar": "NAME", "nargs": "+", "action": "extend"}
_LABELS = _FEATURES | {"metavar": "LABEL"}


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


def steps(text: str) -> list[str]:
    names = [] if text.lower() == "none" else [name.strip().lower().replace("-", "_") for name in text.split(",")]
    if not set(names) <= set(TRANSFORMS):
        raise argparse.ArgumentTypeError(f"must be none, or some of {','.join(TRANSFORMS)}, not {text!r}")
    return names


def _measure(text: str) -> str:
    return next((name for name in MEASURES if name.lower() == text.lower()), text)


_MODEL: dict[str, dict[str, Any]] = {
    "family": {
        "type": lambda text: text.lower().replace("-", "_"),
        "choices": FAMILIES,
        "default": "binomial",
        "help": "default: binomial",
    },
    "penalty": {"type": str.upper, "choices": PENALTIES, "default": "LASSO", "help": "default: LASSO"},
    "gamma": {"type": one_or_several, "help": "the concavity (default: 1.3 for MCP, 3.7 for SCAD), or a list: 3,8"},
}
# Each is the keyword of `fit_path` by that name, and is passed on only if it is given.
PATH_OPTIONS: dict[str, dict[str, Any]] = {
    "unpenalized": {**_FEATURES, "help": "features that are always in the model"},
    "feature_groups": {
        **_FEATURES,
        "metavar": "GROUPS",
        "help": "features that enter together: NAME=a,b,c, a table of features and their groups, or a .gmt file",
    },
    "ungrouped": {"type": str.lower, "choices": ("keep", "drop"), "help": "the features in no group (default: keep)"},
    "group_l1_ratio": {
        "type": float,
        "metavar": "A",
        "help": "above 0, also select within groups: the sparse group LASSO",
    },
    "rescale": {**_SWITCH, "help": "ncvreg's MCP and SCAD, which predict better; MCP's default gamma is then 3"},
    "l1_ratio": {"type": one_or_several, "metavar": "A", "help": "from 0 (ridge) to 1 (default), or a list: 0.5,1"},
    "theta": {"type": float, "help": "negative_binomial: the dispersion (default: estimated)"},
    "ties": {"type": str.lower, "choices": TIES, "help": "cox: default efron"},
    "event": {**_LABELS, "help": "cox: what marks an event, such as dead; fine_gray: the cause to model"},
    "censored": {**_LABELS, "help": "fine_gray: what marks a censored row (default: 0); other labels compete"},
    "intercept": {**_SWITCH, "help": "fit an intercept (default: yes)"},
    "standardize": {**_SWITCH, "help": "without it, coefficients are penalized in the units of the file"},
    "standardize_response": {**_SWITCH, "help": "gaussian: an elastic net that ignores the units of the response"},
    "power": {"type": float, "metavar": "P", "help": "tweedie: the variance is the mean to this power (default: 1.5)"},
    "orthonormalize": {**_SWITCH, "help": "without it, a group's columns are only standardised, which suits gene sets"},
    "group_classes": {**_SWITCH, "help": "multinomial: a feature enters for all classes at once"},
    "relax": {**_SWITCH, "help": "blend with unpenalized refits, as cross-validation chooses"},
    "transform": {
        "type": steps,
        "action": "extend",
        "metavar": "STEP",
        "help": f"for raw values: {', '.join(TRANSFORMS)} or none; or several in order, as quantile,asinh",
    },
    "transform_columns": {**_FEATURES, "help": "default: the numeric columns that are penalized"},
    "lower": {**_BOUND, "help": "a bound on every coefficient, such as 0"},
    "upper": {**_BOUND, "help": "likewise"},
    "n_lambda": {**_COUNT, "help": "the length of the grid (default: 100)"},
    "lambda_min_ratio": {"type": float, "metavar": "R", "help": "its last value over its first"},
    "max_features": {
        **_COUNT,
        "help": "a short signature: at most this many penalized columns; a category counts once",
    },
    "max_num": {**_COUNT, "help": "end the path before it has more non-zero coefficients than this"},
    "min_gain": {
        "type": float,
        "metavar": "G",
        "help": "end it where the deviance explained has gone flat, as by 1e-5",
    },
    "tol": {"type": float, "help": "the bound on each point's optimality conditions (default: 1e-6)"},
    "max_iter": {**_COUNT, "help": "the limit of iterations at each point (default: 2000)"},
    "n_threads": {**_COUNT, "help": "cores for one large fit (default: 1)"},
}
_CHOOSING: dict[str, dict[str, Any]] = {
    "measure": {"type": _measure, "choices": MEASURES, "help": "what cv and 1se judge by (default: deviance)"},
    "patience": {**_COUNT, "help": "stop cross-validation this many points past a clear best, such as 10"},
    "ebic_weight": {"type": float, "default": 1.0, "metavar": "W", "help": "from 0 (plain BIC) to 1 (default)"},
    "seed": {"type": int, "default": 1, "help": "draws the folds (default: 1)"},
    "jobs": {**_COUNT, "help": "folds to run at once"},
    "quiet": {"action": "store_true", "help": "show no progress"},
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
    "strata": "cox, fine_gray: each stratum has its own baseline hazard",
    "groups": "rows with the same label, such as one patient's, stay in one fold",
}


class AddResponse(argparse.Action):
    """Survival has several columns, so the flag may be repeated. For another family the last one holds."""

    def __call__(self, parser: Any, namespace: argparse.Namespace, value: Any, option_string: Any = None) -> None:
        namespace.response, namespace.responses = value, [*getattr(namespace, "responses", []), value]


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
    parser.set_defaults(**dict.fromkeys(without))
    add = parser.add_argument
    add("file", metavar="FILE", help="CSV, TSV, xlsx, Parquet, .h5ad, .rds, .rda, GEO series matrix or GCT")
    add("--response", metavar="NAME", action=AddResponse, help="the outcome's column; cox, fine_gray: time,event")
    for group, table in ((parser, _CHOOSING), (parser.add_argument_group("the model"), _MODEL | PATH_OPTIONS)):
        for name, settings in table.items():
            own: dict[str, Any] = {"help": _TUNED_HELP[name]} if is_tuned and name in _TUNED_HELP else {}
            if name not in without:
                group.add_argument(flag_of(name), **settings | own)
    if "patience" not in without:
        add("--no-patience", dest="patience", action="store_const", const=False, help="solve the whole grid")
    group.add_argument("--no-censored", dest="censored", action="store_const", const=[], help="fine_gray: no row is")
    add = parser.add_argument_group("columns that are not features").add_argument
    for name, meaning in COLUMNS.items():
        add(flag_of(name), metavar="NAME", help=meaning)
    add_reading_arguments(parser)


def read_model(options: argparse.Namespace) -> tuple[Any, Any, dict[str, Any], dict[str, Any]]:
    """X, y, the keywords of `fit_path` that the flags give, and those that `cv_path` adds."""
    family = FAMILIES.get(options.family)
    if family is None or family.has_several_outputs:
        options.offset = options.offset.split(",") if "," in (options.offset or "") else options.offset
    X, y, columns = read_sample(options, COLUMNS)
    if family and family.has_times and y.ndim == 1:
        raise ValueError(f"--family {family.name} needs the time and the event, as in --response time,status.")
    given = vars(options).get
    folds = {"K": given("folds"), "seed": options.seed, "n_jobs": options.jobs, "groups": columns.pop("groups")}
    folds |= {"measure": options.measure or "deviance", "repeats": 1 if given("repeats") is None else options.repeats}
    if options.patience is not None:
        folds["patience"] = None if options.patience is False else options.patience
    model: dict[str, Any] = {name: given(name) for name in (*_MODEL, *PATH_OPTIONS)} | {
        "sample_weight": columns.pop("weights")
    }
    for name, settings in PATH_OPTIONS.items():
        if settings.items() >= _FEATURES.items() and model[name]:  # Commas part names, unless a feature has one.
            model[name] = [part for word in model[name] for part in ([word] if word in X else word.split(","))]
    model["feature_groups"] = options.feature_groups and read_feature_groups(options.feature_groups, X.columns)
    if options.missing == "mean" or is_tuning(options):  # which would also fill the missing values of new rows
        model["missing"] = "mean" if options.missing == "mean" else "error"
    model["progress"] = False if options.quiet else True if has_folds(options) and is_watched() else None
    return X, y, {name: value for name, value in (model | columns).items() if value is not None}, folds


def has_folds(options: argparse.Namespace) -> bool:
    return options.command != "fit" or options.select in ("cv", "1se")


def warn_of_idle_flags(options: argparse.Namespace, X: Any, family: str) -> None:
    """For the commands that fit. It follows the work, so that a command that fails gives its error alone."""
    given, rule = vars(options).get, getattr(options, "select", "cv")
    kind = FAMILIES[family]
    # The library refuses the other options of one family.
    owners = {name: families_taking(name) for name in ("ties", "standardize_response")}
    owners["group_classes"] = [name for name, its in FAMILIES.items() if its.has_classes and its.has_several_outputs]
    idle = {name: f"without --family {' or '.join(own)}" for name, own in owners.items() if family not in own}
    if rule not in ("cv", "1se", "tune"):
        of_outer_folds = ("repeats", "groups", "jobs", "seed") if options.command == "fit" else ()
        idle |= dict.fromkeys(("folds", "measure", "patience", *of_outer_folds), "without --select cv or 1se")
        if given("solver") == "r":  # R's solver draws random numbers of its own
            del idle["seed"]
    if rule != "ebic" and not given("save"):
        idle["ebic_weight"] = "without --select ebic"
    if isinstance(rule, float):
        idle["lambda_min_ratio"] = "when --select gives λ"
    if options.penalty == "LASSO":
        idle["rescale"] = "without --penalty MCP or SCAD"
    if kind.has_times:
        idle["intercept"] = f"under --family {family}, which has no intercept"
    if (
        kind.is_quadratic
        and not kind.has_several_outputs
        and options.l1_ratio in ((1,) if is_tuning(options) else (1, None))
    ):
        idle["standardize_response"] = "without an --l1-ratio below 1"
    if options.group_l1_ratio and options.orthonormalize:
        idle["orthonormalize"] = "with --group-l1-ratio"
    if not (options.feature_groups or X.select_dtypes("category").size):
        idle["orthonormalize"] = "without --feature-groups or categories"
    warn_of(options, idle)
    if len(getattr(options, "responses", ())) > 1 and options.response == options.responses[-1]:
        warn(f"Only the last --response, {options.response!r}, has an effect without --family cox or mgaussian.")


def warn_of(options: argparse.Namespace, idle: dict[str, str]) -> None:
    """`idle` says when each of its flags has no effect."""
    for name, condition in idle.items():
        if name in options.given:
            warn(f"{flag_of(name, getattr(options, name))} has no effect {condition}.")
