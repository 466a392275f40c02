"""Names, labels, missing values, and the options that choose rows and columns."""

import numpy as np
import pytest

from pyapple import read_data
from pyapple.exceptions import PyAppleWarning


@pytest.mark.parametrize(
    ("text", "samples"),
    [
        ("code,a\n007,1.5\n010,2\n", ["007", "010"]),
        ("PatientID,a\n17,1.5\n4,2\n", ["17", "4"]),
        ("a,sample_id\n1.5,17\n2,4\n", ["17", "4"]),
        ('"","a"\n"1",1.5\n"2",2\n', ["1", "2"]),
        ('"","X","who","a"\n"1",1,"p",1.5\n"2",2,"q",2\n', ["p", "q"]),
        ("Unnamed: 0,a\n0,1.5\n1,2\n", ["1", "2"]),
        ("a\n1.5\n2\n", ["1", "2"]),
        ("who,a\nNA,1.5\nq,2\n", ["NA", "q"]),
    ],
)
def test_identifiers_are_names_not_features(text, samples, write):
    X, _ = read_data(write(text))
    assert list(X.index) == samples
    assert X.to_dict("list") == {"a": [1.5, 2]}


def test_counting_column_is_reported_until_settled(write):
    path = write("no,a\n11,1.5\n12,2\n13,4\n")
    with pytest.warns(PyAppleWarning, match="id_column='no'"):
        assert list(read_data(path).X) == ["no", "a"]
    assert list(read_data(path, id_column=False).X) == ["no", "a"]
    assert list(read_data(path, id_column="no").X.index) == ["11", "12", "13"]


def test_genes_that_only_resemble_identifiers_or_missing_values(write):
    X, _ = read_data(write("BID,ID1,NA,lipid\n5,3,2,9\n4,7,1,3\n"))
    assert list(X) == ["BID", "ID1", "NA", "lipid"]


def test_gene_names_turned_into_dates(write):
    with pytest.warns(PyAppleWarning, match="'1-Mar', '2-Sep'"):
        read_data(write("gene,s1,s2\n1-Mar,1,2\nSEPT9,3,4\n2-Sep,5,6\n"), genes_in_rows=True)


def test_text_columns_are_named_and_can_be_dropped(write):
    path = write("id,sex,a,site\np,F,1.5,x\nq,M,2,y\nTotal,M,3.5,y\n")
    with pytest.raises(ValueError, match=r"line 2, column 2.*drop=\['sex', 'site'\]"):
        read_data(path)
    assert read_data(path, drop=["Sex", "site", "Total"]).X.to_dict() == {"a": {"p": 1.5, "q": 2}}
    with pytest.raises(ValueError, match="Did you mean drop='site'"):
        read_data(path, drop="sites")


def test_nameless_features(write):
    path = write(",s1,s2\nTP53,1,2\n,3,4\n")
    with pytest.raises(ValueError, match=r"line 3: a feature has no name.*drop=''"):
        read_data(path, genes_in_rows=True)
    assert list(read_data(path, genes_in_rows=True, drop="").X) == ["TP53"]


def test_features_keeps_the_named_ones_in_order(write, clean_csv):
    X, _ = read_data(write(clean_csv), features=["MYCN", "TP53"])
    assert list(X) == ["MYCN", "TP53"]
    assert X.loc["s2"].tolist() == [20, -2]
    with pytest.raises(ValueError, match="lacks 1 of the 2 features needed: 'ALK'"):
        read_data(write(clean_csv), features=["ALK", "TP53"])


def test_unknown_response(write, clean_csv):
    with pytest.raises(ValueError, match=r"Did you mean response='class'.*response_file="):
        read_data(write(clean_csv), "clas")


@pytest.mark.parametrize(
    ("repeated", "expected"),
    [
        ("first", {"a": [1, 5], "b": [2, 7]}),
        ("mean", {"a": [2, 7], "b": [2, 7]}),
        ("rename", {"a": [1, 5], "b": [2, 7], "a.1": [3, 9]}),
    ],
)
def test_repeated_features(repeated, expected, write):
    path = write("id,a,b,a\np,1,2,3\nq,5,7,9\n")
    with pytest.raises(ValueError, match=r"at column 2 and column 4. Set repeated="):
        read_data(path)
    with pytest.warns(PyAppleWarning, match="1 repeated feature name: 'a'"):
        assert read_data(path, repeated=repeated).X.to_dict("list") == expected


def test_repeated_samples_are_never_averaged(write, clean_csv):
    path = write(clean_csv.replace("s3", "s1"))
    with pytest.raises(ValueError, match="line 2 and line 4"):
        read_data(path, "class", repeated="mean")
    with pytest.warns(PyAppleWarning, match="repeated sample name"):
        assert read_data(path, "class", repeated="first").y.to_dict() == {
            "s1": "low",
            "s2": "high",
            "s4": "high",
        }


@pytest.mark.parametrize("spelling", ["", "NA", " na ", "n/a", "NaN", "#N/A", "NULL", ".", "-", "?", "-Inf"])
def test_missing_value(spelling, write, clean_csv):
    with pytest.raises(ValueError, match=r"line 3, column 3: 'MYCN' is \w+ for the sample 's2'.*missing="):
        read_data(write(clean_csv.replace("20", spelling)), "class")


def test_ways_with_missing_values(write, clean_csv):
    path = write(clean_csv.replace("20", "-999"))
    assert np.isnan(read_data(path, "class", na_values="-999", missing="keep").X.loc["s2", "MYCN"])
    with pytest.warns(PyAppleWarning, match="1 sample .*'s2'"):
        X, y = read_data(path, "class", na_values="-999", missing="drop_samples")
    assert list(X.index) == list(y.index) == ["s1", "s3", "s4"]
    with pytest.warns(PyAppleWarning, match="1 feature .*'MYCN'"):
        assert list(read_data(path, "class", na_values="-999", missing="drop_features").X) == ["TP53"]


def test_label_called_na(write, clean_csv):
    path = write(clean_csv.replace("3.25,30,low", "3.25,30,NA"))
    with pytest.raises(ValueError, match=r"line 4, column 4.*'s3'.*na_values=''"):
        read_data(path, "class")
    assert read_data(path, "class", na_values="").y["s3"] == "NA"
    with pytest.warns(PyAppleWarning, match="'s3'"):
        assert list(read_data(path, "class", missing="drop_samples").X.index) == ["s1", "s2", "s4"]


@pytest.mark.parametrize(
    ("cells", "values", "kind"),
    [
        (("0", "1.0"), [0, 1], "i"),
        (("0.5", "2"), [0.5, 2], "f"),
        (("TRUE", "false"), [True, False], "b"),
        (("+", "-"), ["+", "-"], "O"),
        (("None", "Mild"), ["None", "Mild"], "O"),
    ],
)
def test_type_of_the_response(cells, values, kind, write):
    _, y = read_data(write("id,a,y\np,1,{}\nq,2,{}\n".format(*cells)), "y")
    assert (y.tolist(), y.dtype.kind) == (values, kind)


def test_labels_take_their_commonest_spelling(write):
    with pytest.warns(PyAppleWarning, match="'aml' as 'AML'"):
        _, y = read_data(write("id,a,y\np,1,aml\nq,2,AML\nr,3, AML\ns,4,ALL\n"), "y")
    assert y.tolist() == ["AML", "AML", "AML", "ALL"]


def test_word_among_a_numeric_response_is_reported(write):
    with pytest.warns(PyAppleWarning, match="'4s' stands among its numbers"):
        assert read_data(write("id,a,y\np,1,1\nq,2,4\nr,3,4s\n"), "y").y.tolist() == ["1", "4", "4s"]


def test_what_read_counters_add_is_reported(write):
    path = write("Geneid\tLength\ts1\nTP53\t2512\t7\n__no_feature\t0\t90\n")
    with pytest.warns(PyAppleWarning, match=r"drop=\['__no_feature', 'Length'\]"):
        read_data(path, genes_in_rows=True)
    X, _ = read_data(path, genes_in_rows=True, drop=["__no_feature", "Length"])
    assert X.to_dict() == {"TP53": {"s1": 7}}


def test_features_in_another_letter_case_match_when_that_is_unambiguous(write):
    with pytest.warns(PyAppleWarning, match="'TP53' with 'tp53'"):
        X, _ = read_data(write("id,MYCN,tp53\na,1,2\nb,3,4\n"), features=["TP53", "MYCN"])
    assert X.to_dict("list") == {"TP53": [2, 4], "MYCN": [1, 3]}
    with pytest.raises(ValueError, match="lacks 1"):
        read_data(write("id,Tp53,tp53\na,1,2\nb,3,4\n"), features=["TP53"])


@pytest.mark.parametrize("option", ["id_column", "response"])
def test_option_that_matches_two_columns(option, write):
    path = write("Code,CODE,a\n7,3,1.5\n2,8,2\n")
    with pytest.raises(ValueError, match=f"'Code', 'CODE'.*{option}='Code'"):
        read_data(path, **{option: "code"})
    assert list(read_data(path, **{option: "CODE"}).X) == ["Code", "a"]


@pytest.mark.parametrize("heading", ["IDS", "Ids", "genes", "Patients"])
def test_gene_ids_and_counts_are_no_names(heading, write):
    X, _ = read_data(write(f'"",GBA,{heading}\n"1",220,937\n"2",202,923\n'))
    assert X.to_dict("index") == {"1": {"GBA": 220, heading: 937}, "2": {"GBA": 202, heading: 923}}


def test_two_numbered_columns_that_could_name_the_rows(write):
    path = write("patient_id,sample_id,a\n7,31,1.5\n2,18,2\n")
    with pytest.raises(ValueError, match="id_column='patient_id' drop='sample_id', or id_column='sample_id'"):
        read_data(path)
    assert read_data(path, id_column="sample_id", drop="patient_id").X.to_dict() == {"a": {"31": 1.5, "18": 2}}


def test_row_numbers_that_filtering_left_are_no_names(write):
    assert list(read_data(write(",sample,a\n7,p,1.5\n2,q,2\n")).X.index) == ["p", "q"]
    path = write(",patient,a\n7,31,1.5\n2,18,2\n")
    with pytest.raises(ValueError, match="id_column='patient' drop='', or id_column='' drop='patient'"):
        read_data(path)
    assert read_data(path, id_column="patient", drop="").X.to_dict() == {"a": {"31": 1.5, "18": 2}}
    assert read_data(path, id_column="", drop="patient").X.to_dict() == {"a": {"7": 1.5, "2": 2}}


def test_text_with_repeats_beside_the_wanted_features_names_no_rows(write):
    X, _ = read_data(write("a,followed\n1,12 days\n2,40 days\n3,12 days\n4,7 days\n"), features=["a"])
    assert X["a"].to_dict() == {"1": 1, "2": 2, "3": 3, "4": 4}
