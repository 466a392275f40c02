"""The family that y tells, and the y that tell none."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import pyapple
from pyapple.inputs.families import family_of

WHOLE, REAL, FLAG = np.arange(24), np.arange(24) + 0.5, np.arange(24) % 2
WORDS = np.array(["alive", "dead"])[FLAG]


@pytest.mark.parametrize(
    ("y", "family"),
    [
        (FLAG + 1, "binomial"),
        (pl.Series(WORDS), "binomial"),
        (pd.DataFrame({"y": FLAG == 1}), "binomial"),
        (list("abc") * 8, "multinomial"),
        (pd.Series(WHOLE % 3, dtype="category"), "multinomial"),
        (pl.Series(list("123") * 8, dtype=pl.Categorical), "multinomial"),
        (REAL, "gaussian"),
        (REAL[:, None].tolist(), "gaussian"),
        (pd.Series(REAL, dtype="Float64"), "gaussian"),
        (np.column_stack([WHOLE, FLAG]), "cox"),
        (np.column_stack([0 * WHOLE, REAL, FLAG + 1]), "cox"),
        (np.rec.fromarrays([FLAG == 1, REAL]), "cox"),
        (pd.DataFrame({"time": pd.to_timedelta(WHOLE, "D"), "status": pd.Categorical(WORDS)}), "cox"),
        (pl.DataFrame({"time": REAL, "status": np.where(FLAG, "1:DECEASED", "0:LIVING")}), "cox"),
        (np.column_stack([REAL, -REAL]), "mgaussian"),
    ],
)
def test_what_y_tells(y, family):
    assert family_of(y)[0] == family


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (WHOLE * 1.0, "24 distinct whole numbers.*'gaussian'.*'multinomial'.*'poisson'"),
        (np.column_stack([WHOLE, WHOLE[::-1]]), "'cox'.*'mgaussian'.*trials="),
        (np.column_stack([FLAG, REAL]), "with the event last"),
        (pd.to_timedelta(WHOLE, "D"), "times, but no events"),
        ([*map(str, REAL), "n/a"], "numbers as text, beside 'n/a'"),
        (np.ones(5), "at least two distinct values"),
        ([0, 1, np.nan], "missing value .*at row 2"),
    ],
)
def test_what_y_does_not_tell(y, message):
    with pytest.raises((ValueError, TypeError), match=message):
        family_of(y)


def test_an_option_of_one_family_settles_it():
    assert family_of(WHOLE, {"trials": 30, "event": None}) == ("binomial", "trials= was given")


@pytest.mark.parametrize("kind", ["pandas", "arrow", "arrow in pandas", "polars", "unordered"])
def test_the_printout_says_that_the_order_of_classes_is_not_used(small, kind, tmp_path):
    grades = ["low", "mid", "high"]
    y = pd.Categorical(grades * 30, grades, ordered=kind != "unordered")
    y = {
        "arrow": pa.array(y),
        "arrow in pandas": pd.Series(pd.arrays.ArrowExtensionArray(pa.array(y))),
        "polars": pl.Series(grades * 30, dtype=pl.Enum(grades)),
    }.get(kind, y)
    pyapple.fit_path(small[0], y, "multinomial", lam_list=[0.1]).save(tmp_path / "fit.rds")
    for fit in (pyapple.load(tmp_path / "fit.rds"), pyapple.tune(small[0], y, K=2, lam_list=[0.2], l1_ratio=1)):
        assert ("ignores the order of its classes" in repr(fit)) == (kind != "unordered")
