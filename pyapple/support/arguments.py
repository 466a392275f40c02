"""Checks of scalar arguments. Each error names the argument and what it allows."""

import difflib
import functools
import inspect
import math
from collections.abc import Callable, Iterable
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

# Names from R's apple, glmnet and ncvreg that do not become ours by changing dots to underscores.
_FOREIGN_NAMES = {
    "nlambda": "n_lambda",
    "lambda": "lam_list",
    "lambda_": "lam_list",
    "weights": "sample_weight",
    "nfolds": "K",
    "foldid": "folds",
    "type.measure": "measure",
    "thresh": "tol",
    "dfmax": "max_num",
    "alpha": "l1_ratio",
    "newx": "X",
    "newoffset": "offset",
    "group": "feature_groups",
    "type.multinomial": "group_classes",
    "lower.limits": "lower",
    "upper.limits": "upper",
}


def check_choice(name: str, value: object, known: Iterable[str]) -> str:
    """The member of `known` that equals `value`, whatever its letter case."""
    choices = list(known)
    if isinstance(value, str):
        for choice in choices:
            if choice.lower() == value.lower():
                return choice
    raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}, not {value!r}.")


def check_number(
    name: str,
    value: object,
    *,
    above: float | None = None,
    at_least: float | None = None,
    below: float | None = None,
    at_most: float | None = None,
) -> float:
    """`value` as a finite float within the given bounds."""
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        raise TypeError(f"{name} must be a number, not {value!r}.")
    number = float(value)
    if not (
        math.isfinite(number)
        and (above is None or number > above)
        and (at_least is None or number >= at_least)
        and (below is None or number < below)
        and (at_most is None or number <= at_most)
    ):
        bounds = {"greater than": above, "at least": at_least, "less than": below, "at most": at_most}
        allowed = [f"{words} {bound:,.10g}" for words, bound in bounds.items() if bound is not None]
        if not math.isfinite(number):
            allowed.insert(0, "finite")
        raise ValueError(f"{name} must be {' and '.join(allowed)}, not {value}.")
    return number


def check_integer(name: str, value: object, *, at_least: int, at_most: int | None = None) -> int:
    """`value` as an int within the given bounds. R users write 10.0 for 10, so whole floats pass."""
    number = check_number(name, value, at_least=at_least, at_most=at_most)
    if not number.is_integer():
        raise ValueError(f"{name} must be a whole number, not {value}.")
    return int(number)


def check_flag(name: str, value: object) -> bool:
    """`value` as a bool."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def check_keywords(function_name: str, given: Iterable[str], known: Iterable[str]) -> None:
    """Refuse unknown keywords, and give the Python spelling of those from R."""
    known = list(known)
    for keyword in given:
        if keyword in known:
            continue
        message = f"{function_name}() has no argument {keyword!r}."
        spelling = _FOREIGN_NAMES.get(keyword, keyword.replace(".", "_"))
        if keyword == "s" and "which" in known:
            message += " For glmnet's lambda.min use which='cv', and for its lambda.1se use which='1se'."
            message += " For a value of λ, use lam=." * ("lam" in known)
        elif keyword == "gamma" and "relax" in known:
            message += " The blend that glmnet calls gamma is relax= here."
        elif spelling in known:
            message += f" In Python it is spelled {spelling!r}."
        elif close := difflib.get_close_matches(spelling, known, n=1, cutoff=0.75):
            message += f" Did you mean {close[0]!r}?"
        raise TypeError(message)


def explains_r_spellings[**P, R](function: Callable[P, R]) -> Callable[P, R]:
    """Make `function` answer an unknown keyword through `check_keywords`."""
    known = list(inspect.signature(function).parameters)

    @functools.wraps(function)
    def checked(*args: Any, **kwargs: Any) -> R:
        check_keywords(function.__name__, kwargs, known)
        return function(*args, **kwargs)

    return checked
