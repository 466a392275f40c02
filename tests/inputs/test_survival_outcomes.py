"""Times and events, in the forms that clinical tables hold them."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import pyapple
from pyapple.inputs.times import as_times, tied_within_rounding
from pyapple.prediction import response_for, rows_for

rng = np.random.default_rng(0)
X = rng.normal(size=(60, 3))
DAYS, EVENT = np.ceil(rng.exponential(200 * np.exp(-X[:, 0]))) / 2, (rng.random(60) < 0.7).astype(int)
DURATIONS = pd.to_timedelta(DAYS, unit="D")


def cox(time, status=EVENT, **options):
    return pyapple.fit_path(X, pd.DataFrame({"time": time, "status": status}), "cox", lam_list=[0.05], **options)


@pytest.mark.parametrize(
    "y",
    [
        pd.DataFrame({"time": DURATIONS.as_unit("ns"), "event": EVENT}),
        pd.DataFrame({"time": DURATIONS.as_unit("s"), "event": EVENT}),
        pd.DataFrame({"start": 0, "stop": DURATIONS, "event": EVENT}),
        pl.DataFrame({"time": list(DURATIONS.to_pytimedelta()), "event": EVENT}),
        pa.table({"time": DURATIONS, "event": EVENT}),
        list(zip(DURATIONS.to_pytimedelta(), EVENT, strict=True)),
        list(zip(DURATIONS.to_numpy(), EVENT, strict=True)),
        np.column_stack([DURATIONS.to_numpy(), EVENT]),
        np.rec.fromarrays([EVENT == 1, DURATIONS.to_numpy()]),
    ],
)
def test_durations_are_days(y):
    fit = pyapple.fit_path(X, y, "cox", lam_list=[0.05])
    assert_array_equal(fit.baseline_times, np.unique(DAYS[EVENT == 1]))
    assert_allclose(fit.survival(X, [90, 365]), cox(DAYS).survival(X, [90, 365]), atol=1e-7)


def test_a_duration_is_days_as_a_measurement_and_refused_as_a_weight():
    fits = [pyapple.fit_path(X, y, "gaussian", n_lambda=3) for y in (DURATIONS, DAYS)]
    assert_allclose(fits[0].beta, fits[1].beta)
    with pytest.raises(TypeError, match="sample_weight must hold numbers, but holds times"):
        pyapple.fit_path(X, EVENT, sample_weight=DURATIONS)


@pytest.mark.parametrize(
    "times", [pd.Timedelta(hours=36), np.timedelta64(36, "h"), [datetime.timedelta(1.5)], pl.Series([1.5]), 1.5]
)
def test_times_take_durations(times):
    assert as_times("times", times).tolist() == [1.5]


def test_dates_missing_values_and_mixed_units_are_refused():
    dates = pd.Timestamp("2020-01-01") + DURATIONS
    for column in (dates, dates.date, dates.tz_localize("UTC")):
        with pytest.raises(TypeError, match=r"y's time holds dates.*end - start"):
            cox(column)
    with pytest.raises(ValueError, match=r"missing value .*at row 3"):
        cox(DURATIONS.where(np.arange(60) != 3))
    with pytest.raises(TypeError, match="one holds durations and the other numbers"):
        pyapple.fit_path(X, pd.DataFrame({"start": 0.1, "stop": DURATIONS, "event": EVENT}), "cox")
    with pytest.raises(TypeError, match="holds durations, but has 3 at position 1"):
        as_times("times", [datetime.timedelta(1), 3])


@pytest.mark.parametrize("unit", [1e-12, 1, 1e9])
def test_times_within_rounding_are_tied_as_in_coxph(unit):
    time = np.array([0.3, 0.1 + 0.2, 0.3, 0.5, 0.7, 0.1 + 0.2]) * unit
    fit = pyapple.fit_path([1, 0, 2, 0, 1, 3], np.column_stack([time, [1, 1, 0, 1, 1, 1]]), "cox", lam_list=[0])
    assert fit.beta[0, 0] == pytest.approx(0.0346, abs=5e-5)


def test_exit_age_less_entry_age_has_the_ties_of_the_days():
    days, entry = np.ceil(DAYS / 30), 40 + 30 * np.abs(X[:, 1])
    assert_allclose(cox((entry + days / 365.25) - entry).beta, cox(days).beta, atol=1e-9)


def test_times_of_very_different_sizes_stay_apart():
    times = np.append(np.arange(1.0, 50), 1e12)
    assert_array_equal(tied_within_rounding(times), times)
    assert tied_within_rounding(np.array([0.1 + 0.2 - 0.3, 0, 1, 2])).tolist() == [0, 0, 1, 2]


@pytest.mark.parametrize(
    "event",
    [
        pd.Categorical(EVENT, categories=[1, 0]),
        pd.Categorical(EVENT.astype(str)),
        np.where(EVENT, "1:DECEASED", "0:LIVING"),
        np.where(EVENT, "TRUE", "FALSE"),
        pd.array(EVENT == 1, dtype="boolean"),
    ],
)
def test_other_spellings_of_0_and_1(event):
    assert_array_equal(cox(DAYS, event).beta, cox(DAYS).beta)


def test_two_words_are_not_guessed():
    with pytest.raises(ValueError, match="among 'Dead', 'Living', give it as in event='Dead'"):
        cox(DAYS, np.where(EVENT, "Dead", "Living"))


def test_a_negative_count_points_to_the_gaussian_family():
    with pytest.raises(ValueError, match=r"negative value .* use family='gaussian'"):
        pyapple.fit_path(X, X[:, 0], "poisson")


def events_of(fit, labels):
    y = pd.DataFrame({"time": 1.0, "status": labels})
    return response_for(fit, rows_for(fit, X[: len(y)], None), y).y.tolist()


def test_the_event_can_be_named():
    fit = cox(DAYS, np.where(EVENT, "Dead", np.resize(["Living", "Lost"], 60)), event="Dead")
    assert_array_equal(fit.beta, cox(DAYS).beta)
    assert_array_equal(cox(DAYS, 1 - EVENT, event=0).beta, fit.beta)
    assert_array_equal(cox(DAYS, EVENT * np.resize([1, 2], 60), event=[1, 2]).beta, fit.beta)
    assert_array_equal(cox(DAYS, np.where(EVENT, "1:DECEASED", "0:LIVING"), event=1).beta, fit.beta)
    assert "Events: 'Dead'. Censored: 'Living', 'Lost'." in str(fit)
    with pytest.raises(ValueError, match="missing value at row 1: it is blank"):
        cox(DAYS, ["Dead", " "] * 30, event="Dead")
    assert events_of(fit, ["Lost", "Dead"]) == events_of(fit, [0, 1]) == [0, 1]
    with pytest.raises(ValueError, match="'dead' at row 0, but the fit has 'Dead' for an event"):
        events_of(fit, ["dead"])
    with pytest.raises(ValueError, match="event names 'Died', but the last column of y holds 0, 1"):
        cox(DAYS, event="Died")


def test_a_fit_remembers_events_coded_1_and_2(tmp_path):
    with pytest.warns(pyapple.PyAppleWarning, match="holds 1 and 2"):
        cox(DAYS, EVENT + 1).save(tmp_path / "fit.rds")
    fit = pyapple.load(tmp_path / "fit.rds")
    assert events_of(fit, [1, 1]) + events_of(fit, [2.0, 2.0]) + events_of(fit, [True]) == [0, 0, 1, 1, 1]
    with pytest.raises(ValueError, match="is 0 at row 0, but the fit has 2 for an event and 1 for a censored row"):
        events_of(fit, [0, 1])


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d/%m/%Y", "%d.%m.%y", "%d-%b-%Y", "%Y-%m-%d %H:%M"])
def test_dates_that_a_file_holds_as_text_get_the_remedy(form):
    ends = pd.DataFrame({"end": pd.date_range("2020-03-01", periods=4).strftime(form), "died": [1, 0, 1, 1]})
    with pytest.raises(TypeError, match=r"holds dates.*end - start"):
        pyapple.fit_path(np.eye(4), ends, "cox")
