"""Our simulation results beside the APPLE rows of the paper's four tables."""

import numpy as np
import pandas as pd

from .simulations import RESULTS, Setting

PAPER = RESULTS.with_name("paper_tables.csv")
PAPER_REPLICATES = 100
HEADINGS = {"fp": "FP", "tp": "TP", "l1": "ℓ1", "l2": "ℓ2"}
_ROW = [name for name in Setting._fields if name != "solver"]
_STANDARD_ERRORS = 3  # there are hundreds of comparisons, so two would flag many by chance
_ROUNDING = 0.005


def on_the_papers_scale(results: pd.DataFrame) -> pd.DataFrame:
    """The paper's ℓ2 is squared, except for logistic regression with d = 24, where both losses are square roots."""
    is_rooted = (results["family"] == "binomial") & (results["d"] == 24)
    power = np.where(is_rooted, 0.5, 1.0)
    return results.assign(l1=results["l1"] ** power, l2=results["l2_squared"] ** power)


def compare(results: pd.DataFrame, paper: pd.DataFrame) -> pd.DataFrame:
    """A row for each setting and measure: our mean, the paper's, and whether we agree, do better or do worse."""
    long = on_the_papers_scale(results).melt([*_ROW, "solver"], list(HEADINGS), "measure")
    ours = long.groupby([*_ROW, "solver", "measure"])["value"].agg(ours="mean", sd="std", draws="count").reset_index()
    theirs = pd.concat(paper[_ROW].assign(measure=m, paper=paper[m], paper_sd=paper[f"{m}_sd"]) for m in HEADINGS)
    table = theirs.merge(ours[ours["draws"] > 0])
    # Some of the paper's spreads are too small for their means, so the larger of the two serves for both.
    error = table[["sd", "paper_sd"]].max(axis=1) * np.sqrt(1 / table["draws"] + 1 / PAPER_REPLICATES)
    gain = (table["paper"] - table["ours"]) * np.where(table["measure"] == "tp", -1, 1)
    # A few wild draws inflate the spread as much as the mean, and must not pass for agreement.
    is_wild = table["ours"] > 10 * table["paper"] + 1
    agrees = (gain.abs() <= _STANDARD_ERRORS * error + _ROUNDING) & ~is_wild
    verdict = np.where(agrees, "agree", np.where(gain > 0, "better", "worse"))
    # The scale of the paper's Poisson losses at d = 24 cannot be told.
    is_unclear = (table["d"] == 24) & (table["family"] == "poisson") & table["measure"].isin(["l1", "l2"])
    return table.assign(verdict=np.where(is_unclear, "unclear", verdict))


def layout(comparison: pd.DataFrame) -> pd.DataFrame:
    """As the paper lays it out. Each cell is "ours (paper's)", with + for better, − for worse and ? for unclear."""
    marks = comparison["verdict"].map({"agree": "", "better": " +", "worse": " −", "unclear": " ?"})
    cells = comparison["ours"].map(_figure) + " (" + comparison["paper"].map(_figure) + ")" + marks
    table = comparison.assign(cell=cells).pivot(index=[*_ROW, "draws"], columns="measure", values="cell")
    return (
        table[list(HEADINGS)]
        .rename(columns=HEADINGS)
        .rename_axis(columns=None)
        .rename(index="{:g}".format, level="rho")
    )


def _figure(value: float) -> str:
    return f"{value:.2f}" if value < 1e4 else f"{value:.0e}"
