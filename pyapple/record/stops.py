"""The reasons for which a path ends. Each completes the sentence "The path stopped because …"."""

from __future__ import annotations

END_OF_GRID = "it reached the end of the λ grid"
NO_CORRELATION = "no feature is correlated with y (λmax = 0)"
NOTHING_LEFT = "no feature is correlated with what the unpenalized ones leave (λmax = 0); they may separate y"
AT_NULL_MODEL = (NO_CORRELATION, NOTHING_LEFT)
SATURATED = "a fitted value reached saturation"
RUNS_OFF = "some rows are separated from the rest, so the estimate runs off"
ZERO_WEIGHT = "saturation of the fitted values rounded a weight to 0 inside a sweep"

# No reason to stop, but a defect of R's folds that the comparison with R must recognise too.
LONE_ROW = "a class with one row had its loss summed over the whole path"


def too_many_features(max_num: int) -> str:
    return f"the model grew beyond max_num = {max_num}"


def deviance_explained(fraction: float) -> str:
    return f"{100 * fraction:g}% of the null deviance is explained"
