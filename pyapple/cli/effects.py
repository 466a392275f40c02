"""Flags that were given, but that the rest of the command leaves without effect."""

from __future__ import annotations

import argparse
from typing import Any

from ..exceptions import warn
from .model import flag_of, is_tuning

# The library refuses the other options of one family.
_FAMILIES_OF = {"ties": ("cox",), "group_classes": ("multinomial",), "standardize_response": ("gaussian", "mgaussian")}


def warn_of_idle_flags(options: argparse.Namespace, X: Any, family: str) -> None:
    """For the commands that fit. It follows the work, so that a command that fails gives its error alone."""
    given, rule = vars(options).get, getattr(options, "select", "cv")
    has_folds, is_tuned = rule in ("cv", "1se", "tune"), is_tuning(options)
    idle = {name: f"without --family {' or '.join(own)}" for name, own in _FAMILIES_OF.items() if family not in own}
    if not has_folds:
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
    if family == "cox":
        idle["intercept"] = "under --family cox, which has no intercept"
    if family == "gaussian" and options.l1_ratio in ((1,) if is_tuned else (1, None)):
        idle["standardize_response"] = "without an --l1-ratio below 1"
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
