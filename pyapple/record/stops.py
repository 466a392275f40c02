"""The reasons for which a path ends."""

from typing import NamedTuple


class Stop(NamedTuple):
    """Code goes by the `kind`. The `text` completes the sentence "The path stopped because …"."""

    kind: str
    text: str

    @property
    def keeps_point(self) -> bool:
        """Whether the point at which the path ends is part of it."""
        return self.kind not in (MAX_NUM, MAX_FEATURES, NO_SOLUTION)

    def __str__(self) -> str:
        return self.text


NULL_MODEL, MAX_NUM, EXPLAINED, BREAKDOWN = "null_model", "max_num", "explained", "breakdown"
NO_SOLUTION, PATIENCE, MAX_FEATURES = "no_solution", "patience", "max_features"

END_OF_GRID = Stop("end_of_grid", "it reached the end of the λ grid")
NO_CORRELATION = Stop(NULL_MODEL, "no feature is correlated with y (λmax = 0)")
NOTHING_LEFT = Stop(
    NULL_MODEL, "no feature is correlated with what the unpenalized ones leave (λmax = 0); they may separate y"
)
SATURATED = Stop("saturation", "a fitted value reached saturation")
OUT_OF_REACH = Stop(NO_SOLUTION, "no solution of the rescaled equations is in reach at the next λ")
RUNS_OFF = Stop("runs_off", "some rows are separated from the rest, so the estimate runs off")


def too_many_features(max_num: int) -> Stop:
    return Stop(MAX_NUM, f"the model grew beyond max_num = {max_num}")


def too_many_columns(max_features: int) -> Stop:
    return Stop(MAX_FEATURES, f"the model grew beyond max_features = {max_features}")


def curve_turned(patience: int) -> Stop:
    return Stop(PATIENCE, f"the cross-validation curve had turned, with no gain in {patience} points")


def gone_flat(min_gain: float) -> Stop:
    return Stop("flat", f"the deviance explained had gone flat, by min_gain = {min_gain:g}")


def deviance_explained(fraction: float, is_separated: bool) -> Stop:
    text = f"{100 * fraction:g}% of the null deviance is explained"
    return Stop(EXPLAINED, text + ", and the classes are separated" * is_separated)
