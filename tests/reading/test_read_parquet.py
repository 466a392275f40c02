"""Parquet files that pandas wrote."""

import io

import pandas as pd
import pytest

from pyapple import read_data

pytest.importorskip("pyarrow", reason="needs the extra 'parquet'")


@pytest.fixture
def frame(clean_csv):
    return pd.read_csv(io.StringIO(clean_csv))


@pytest.mark.parametrize(
    "arrange",
    [
        lambda frame: frame,
        lambda frame: frame.set_index("id"),
        lambda frame: frame.set_index("id").rename_axis(None),
        lambda frame: frame.set_index("id").rename_axis("mouse"),
        lambda frame: frame.set_axis([7, 3, 9, 4]),
        lambda frame: frame.convert_dtypes(),
        lambda frame: frame.astype({"class": "category", "TP53": "float32"}),
    ],
)
def test_names_and_types(arrange, frame, write, assert_clean):
    assert_clean(read_data(write(arrange(frame).to_parquet()), "class"))


def test_numeric_index_names_the_samples(frame, write, assert_clean):
    frame = frame.drop(columns="id").set_axis(pd.Index([7, 3, 9, 4], name="mouse"))
    assert_clean(read_data(write(frame.to_parquet()), "class"), "7394")


def test_as_a_sample_sheet_with_the_order_of_its_categories(frame, write, clean_csv):
    sheet = frame.assign(state=pd.Categorical(frame["class"], ["low", "high"]))[::-1]
    _, y = read_data(write(clean_csv), "state", drop="class", response_file=write(sheet.to_parquet(), "sheet"))
    assert y.cat.codes.tolist() == [0, 1, 0, 1]


def test_refusals(frame, write):
    with pytest.raises(ValueError, match="truncated or damaged Parquet"):
        read_data(write(frame.to_parquet()[:-20]))
    with pytest.raises(ValueError, match="max_megabytes=1"):
        read_data(write(pd.DataFrame({"a": [0.0] * 200_000}).to_parquet()), max_megabytes=1)
    with pytest.raises(ValueError, match=r"'2020-01-02.*' is not a number.*drop='day'"):
        read_data(write(frame.assign(day=pd.Timestamp("2020-01-02")).to_parquet()), "class")


def test_gene_ids_does_not_displace_the_index(write):
    X, _ = read_data(write(pd.DataFrame({"GBA": [3, 5], "IDS": [9, 4]}, [205, 101]).to_parquet()))
    assert X.to_dict("index") == {"205": {"GBA": 3, "IDS": 9}, "101": {"GBA": 5, "IDS": 4}}


def test_declared_classes_stay_apart_in_any_letter_case(write):
    frame = pd.DataFrame({"g": [0.5, 1.5, 2.5], "y": pd.Categorical(["AA", "Aa", "aa"])})
    assert read_data(write(frame.to_parquet()), "y").y.tolist() == ["AA", "Aa", "aa"]


def test_text_stored_as_bytes(frame, write, assert_clean):
    frame[["id", "class"]] = frame[["id", "class"]].map(str.encode)
    assert_clean(read_data(write(frame.to_parquet()), "class"))


def test_rows_are_counted_before_they_are_read(write, monkeypatch):
    monkeypatch.delattr(pd, "read_parquet")
    with pytest.raises(ValueError, match="110,000 rows"):
        read_data(write(pd.DataFrame({"a": [True] * 110_000}).to_parquet()), max_megabytes=1)


@pytest.mark.parametrize("form", ["to_parquet", "to_csv"])
def test_follow_up_as_a_timedelta_is_in_days(form, write):
    frame = pd.DataFrame({"g": [0.5, 1, 2, 3], "time": pd.to_timedelta([36, 48, None, 240], "h"), "died": [1, 0, 1, 1]})
    _, y = read_data(write(getattr(frame, form)()), ["time", "died"], missing="keep")
    assert y["time"].fillna(-1).tolist() == [1.5, 2, -1, 10]
