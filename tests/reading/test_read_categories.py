"""Clinical tables: categories, missing values, and covariates from a sample sheet."""

import io

import numpy as np
import pandas as pd
import pytest

from pyapple import fit_path, read_data
from pyapple.exceptions import PyAppleWarning

CLINIC = (
    "id,sex,age,stage,site,flag,y\n"
    "a,F,1.5,1,10,TRUE,0\nb,M,2.5,4S,9,FALSE,1\nc,NA,3,4,10.0,TRUE,0\nd,F,,1,9,TRUE,1\n"
    "e,M,5.5,4,9,FALSE,0\nf,F,6,4S,10,TRUE,1\n"
)


def labels(X):
    return {name: list(column.cat.categories) for name, column in X.items() if column.dtype == "category"}


@pytest.mark.parametrize("genes_in_rows", [False, True])
def test_auto_takes_text_and_names_take_codes(genes_in_rows, write):
    frame = pd.read_csv(io.StringIO(CLINIC), dtype=str, index_col=0).drop(columns="flag")
    path = write((frame.T if genes_in_rows else frame).to_csv())
    X, _ = read_data(path, "y", categorical=["auto", "site"], missing="mean", genes_in_rows=genes_in_rows)
    assert labels(X) == {"sex": ["F", "M"], "stage": ["1", "4", "4S"], "site": ["9", "10"]}
    assert list(X) == ["sex", "age", "stage", "site"] and X.loc["b"].tolist() == ["M", 2.5, "4S", "9"]
    assert X.isna().sum().tolist() == [1, 1, 0, 0]


def test_text_is_refused_by_default_with_the_option_that_takes_it(write):
    with pytest.raises(ValueError, match="categorical='auto'"):
        read_data(write(CLINIC), "y")


def test_gaps_in_categories_count_like_others(write):
    path = write(CLINIC)
    with pytest.raises(ValueError, match=r"line 4: 'sex' is missing.*2 such.*missing='mean'"):
        read_data(path, "y", categorical="auto")
    with pytest.warns(PyAppleWarning, match="'c', 'd'"):
        X, y = read_data(path, "y", categorical="auto", missing="drop_samples")
    assert X["stage"].to_dict() == {"a": "1", "b": "4S", "e": "4", "f": "4S"} and y.tolist() == [0, 1, 0, 1]
    with pytest.warns(PyAppleWarning, match="'age', 'sex'"):
        X, _ = read_data(path, "y", categorical="auto", missing="drop_features")
    assert list(X) == ["stage", "site", "flag"] and X["flag"].dtype == np.float64


@pytest.mark.parametrize(
    ("cells", "advice"), [([f"n{i}" for i in range(12)], "drop='x'"), ([*np.arange(11) / 4, "low"], "na_values='low'")]
)
def test_auto_refuses_identifiers_and_stray_words(cells, advice, write):
    with pytest.raises(ValueError, match=advice):
        read_data(write(pd.DataFrame({"g": np.arange(12) / 7, "x": cells}).to_csv()), categorical="auto")


def test_auto_finds_text_that_the_sampled_rows_lack(write, monkeypatch):
    monkeypatch.setattr("pyapple.io.reading.values._SAMPLED_CELLS", 1)
    X, _ = read_data(write(CLINIC.replace("a,F", "a,")), "y", categorical="auto", missing="keep")
    assert list(labels(X)) == ["sex", "stage"]


@pytest.mark.parametrize("index", [False, True])
def test_table_of_categories_alone(index, write):
    frame = pd.DataFrame(np.random.default_rng(0).choice(["AA", "AB", "BB"], (12, 30))).add_prefix("snp")
    X, _ = read_data(write(frame.add_prefix("s", axis=0).to_csv(index=index)), categorical="auto")
    assert list(X) == list(frame) and X.to_numpy().tolist() == frame.to_numpy().tolist()


def test_levels_in_another_letter_case_stay_apart_and_are_reported(write):
    with pytest.warns(PyAppleWarning, match="only in letter case"):
        X, _ = read_data(write(CLINIC.replace("f,F", "f,f")), features=["sex"], categorical="sex", missing="keep")
    assert labels(X) == {"sex": ["F", "M", "f"]}


def test_parquet_keeps_its_categories(write):
    pytest.importorskip("pyarrow", reason="needs the extra 'parquet'")
    frame = pd.DataFrame({"g": [0.5, 1, 2], "grade": pd.Categorical(["low", "high", "low"], ["low", "high"])})
    assert labels(read_data(write(frame.to_parquet())).X) == {"grade": ["low", "high"]}


def test_covariates_join_the_genes(write):
    genes = {"path": write("gene,f,a,b,c,d,e\nTP53,6,1,2,3,4,5.5\n", "genes.csv"), "genes_in_rows": True}
    options = genes | {"response_file": write(CLINIC), "missing": "mean"}
    X, y = read_data(response="y", covariates=["stage", "age"], **options)
    assert X.loc["f"].to_dict() == {"TP53": 6, "stage": "4S", "age": 6} and y["f"] == 1
    pd.testing.assert_frame_equal(read_data(features=list(X), **options).X, X)
    with pytest.raises(ValueError, match="Did you mean covariates='stage'"):
        read_data(response="y", covariates="stages", **options)


def test_text_with_more_levels_than_auto_takes_is_offered_by_name(write):
    path = write("a,site\n" + "".join(f"{row / 7},h{row % 80}\n" for row in range(400)))
    with pytest.raises(ValueError, match=r"set categorical=\['auto', 'site'\]"):
        read_data(path, categorical="auto")
    assert read_data(path, categorical=["auto", "site"]).X["site"].cat.categories.size == 80


@pytest.mark.parametrize("genes_in_rows", [False, True])
def test_a_fits_feature_names_read_the_tables_own_columns(genes_in_rows, write):
    columns = {"Diam": ["<=2cm", ">2cm"] * 6, "size [mm]": range(12), "a[1]": ["EU", "NA", "x[y]"] * 4}
    X = pd.DataFrame(columns | {"version": ["1.1", "1.10", "1.10", "2"] * 3}, [f"p{i}" for i in range(12)])
    fit = fit_path(X, [k * 1.5 % 5 for k in range(12)], "gaussian", categorical=["auto", "version"], lam_list=[0.01])
    table = X.iloc[:, ::-1].assign(note="text")
    path = write((table.T if genes_in_rows else table).to_csv())
    new, _ = read_data(path, features=fit.feature_names, genes_in_rows=genes_in_rows)
    assert list(new) == list(X) and fit.predict(new, 0) == pytest.approx(fit.predict(X, 0))
