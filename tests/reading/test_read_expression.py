"""GEO series matrices, GCT files and MAGE-TAB matrices."""

import gzip

import pytest

from pyapple import read_data
from pyapple.exceptions import PyAppleWarning

GEO = """\
!Series_title\t"Tumours, graded; a study"
!Series_summary\t"A 5" probe, and more"

!Sample_title\t"a"\t"b"\t"c"\t"d"
!Sample_geo_accession\t"s1"\t"s2"\t"s3"\t"s4"
!Sample_source_name_ch1\t"low"\t"high"\t"low"\t"high"
!Sample_characteristics_ch1\t"age: 3"\t"risk group: high"\t"age: 5"\t"age: 1"
!Sample_characteristics_ch1\t"risk group: low"\t""\t"risk group: low"\t"risk group: high"
!series_matrix_table_begin
"ID_REF"\t"s1"\t"s2"\t"s3"\t"s4"
"TP53"\t1.5\t-2\t3.25\t0.5
"MYCN"\t10\t20\t30\t45
!series_matrix_table_end
"""
GCT_12 = """\
#1.2
2\t4
Name\tDescription\ts1\ts2\ts3\ts4
TP53\tp53\t1.5\t-2\t3.25\t0.5
MYCN\tn-myc\t10\t20\t30\t45
"""
GCT_13 = """\
#1.3
2\t4\t2\t1
id\tsymbol\tentrez\ts1\ts2\ts3\ts4
class\tna\tna\tlow\thigh\tlow\thigh
TP53\tp53\t7157\t1.5\t-2\t3.25\t0.5
MYCN\tn-myc\t4613\t10\t20\t30\t45
"""


@pytest.mark.parametrize("response", ["Risk Group", "source_name_ch1", "!Sample_source_name_ch1"])
def test_geo(response, write, assert_clean):
    assert_clean(read_data(write(gzip.compress(GEO.encode())), response))


def test_geo_lists_its_characteristics(write):
    with pytest.raises(ValueError, match="It has 'age', 'risk group'"):
        read_data(write(GEO), "outcome")


def test_geo_sample_without_the_characteristic(write):
    with pytest.raises(ValueError, match="no value for the response 'age': 's2'"):
        read_data(write(GEO), "age")


def test_truncated_geo(write):
    with pytest.raises(ValueError, match="truncated"):
        read_data(write(GEO[: GEO.index('"MYCN"')]))


def test_geo_without_values_serves_as_the_response_file(write, assert_clean):
    geo = write(GEO[: GEO.index('"TP53"')] + "!series_matrix_table_end\n", "series.txt")
    with pytest.raises(ValueError, match="response_file="):
        read_data(geo)
    counts = write("gene,a,b,c,d\nTP53,1.5,-2,3.25,0.5\nMYCN,10,20,30,45\n")
    assert_clean(read_data(counts, "risk group", genes_in_rows=True, response_file=geo), "abcd")


def test_gct_12(write, clean_csv, assert_clean):
    path = write(GCT_12, "data.gct")
    assert_clean(read_data(path, "class", response_file=write(clean_csv)))
    assert list(read_data(path, id_column="Description").X) == ["p53", "n-myc"]


def test_gct_13(write, assert_clean):
    assert_clean(read_data(write(GCT_13), "class"))
    assert read_data(write(GCT_13), "class", drop="s1").y.tolist() == ["high", "low", "high"]


def test_gct_of_the_wrong_size(write):
    with pytest.raises(ValueError, match="line 2 declares 3 genes by 4 samples, but the table is 2 by 4"):
        read_data(write(GCT_12.replace("2\t4", "3\t4")))


def test_mage_tab_with_two_quantities(write):
    path = write("Scan REF\ta\ta\tb\tb\nReporter REF\tratio\tp\tratio\tp\nA_1\t1.5\t0.1\t2.5\t0.2\n")
    with pytest.raises(ValueError, match=r"drop=\['p'\]"):
        read_data(path)
    assert read_data(path, drop="p").X.to_dict() == {"A_1": {"a": 1.5, "b": 2.5}}


LABELLED = "#1.2\n1\t4\nName\tDescription\ts1\ts2\ts3\ts4\ng1\tna\t1.5\t2\t3\t4\n"


@pytest.mark.parametrize("response", [None, "state"])
@pytest.mark.parametrize("labels", ["0 0 1 1", "sick sick well well", "SICK\tSICK\nWell Well"])
def test_cls_labels_follow_the_order_of_the_gct(labels, response, write):
    _, y = read_data(write(LABELLED), response, response_file=write(f"4 2 1\r\n# sick well\r\n{labels}", "a.cls"))
    assert y.to_dict() == {"s1": "sick", "s2": "sick", "s3": "well", "s4": "well"}


@pytest.mark.parametrize(
    ("names", "labels", "expected"),
    [("a b", "1 1 0 0", "bbaa"), ("a b", "2 2 1 1", "aabb"), ("a b", "S S W W", "aabb"), ("1 0", "0 0 1 1", "1100")],
)
def test_cls_that_reads_two_ways(names, labels, expected, write):
    with pytest.warns(PyAppleWarning, match="GenePattern.*GSEA"):
        _, y = read_data(write(LABELLED), response_file=write(f"4 2 1\n#{names}\n{labels}\n", "a.cls"))
    assert y.tolist() == list(expected)


@pytest.mark.parametrize(("rest", "expected"), [("# No Yes\nyes yes no no", ["Yes", "No"]), ("1 1 0 0", [1, 0])])
def test_cls_in_another_letter_case_or_without_names(rest, expected, write):
    assert read_data(write(LABELLED), response_file=write(f"4 2 1\n{rest}", "a.cls")).y.tolist()[1:3] == expected


@pytest.mark.parametrize(
    ("heading", "cell", "drop"), [("DESCRIPTION", "na", []), ("note", "na", ["note", "A"]), ("size", "7", ["size"])]
)
def test_column_that_describes_genes_is_no_sample(heading, cell, drop, write):
    path = write(f"NAME\t{heading}\tA\tB\tC\tD\ng1\t{cell}\t1.5\t2\t3\t4\n")
    _, y = read_data(path, genes_in_rows=True, drop=drop, response_file=write("4 2 1\n# a b\n0 0 1 1", "a.cls"))
    assert y.to_dict() == {name: label for name, label in zip("ABCD", "aabb", strict=True) if name not in drop}


def test_numeric_cls(write):
    profiles = write("#numeric\n#dose\n0.5 1 2 4\n#hours\n1 2 3 4\n", "a.cls")
    assert read_data(write(LABELLED), "dose", response_file=profiles).y.tolist() == [0.5, 1, 2, 4]


@pytest.mark.parametrize(
    ("cls", "message"), [("4 2 1\n# a b\n0 1 1\n", "has 3 labels"), ("3 2 1\n# a b\n0 1 1\n", "3 values for the 4")]
)
def test_cls_of_another_size(cls, message, write):
    with pytest.raises(ValueError, match=message):
        read_data(write(LABELLED), response_file=write(cls, "a.cls"))


def test_gct_marks_missing_metadata_with_minus_666(write):
    path = write(
        "#1.3\n1\t3\t1\t2\nid\tsym\ta\tb\tc\ndose\t-666\t1.5\t-666.0\t3\ndrug\t-666\tx\ty\t-666\ng\t-666\t1\t-666\t3\n"
    )
    X, y = read_data(path, ["dose", "drug"], missing="keep")
    assert y.isna().to_dict("list") == {"dose": [False, True, False], "drug": [False, False, True]}
    assert X["g"].tolist() == [1, -666, 3]
    with pytest.raises(ValueError, match="a feature has no name"):
        read_data(path, id_column="sym")


def test_annotation_comes_before_a_gene_of_its_name(write):
    path = write(GCT_13.replace("class", "TP53"))
    X, y = read_data(path, "TP53")
    assert (list(X), y.tolist()) == (["TP53", "MYCN"], ["low", "high"] * 2)
    X, y = read_data(path, "X$TP53")
    assert (list(X), y.tolist()) == (["MYCN"], [1.5, -2, 3.25, 0.5])


@pytest.mark.parametrize("source", ["cls", "order", "row"])
def test_a_second_column_of_text_is_named(source, write):
    genes = "UID\tNAME\ta\tb\tc\ng1\tTP53\t1\t2\t3\ng2\tMYCN\t2\t3\t1.5\n"
    options = {
        "cls": {"response_file": write("3 2 1\n# u v\nu v u\n", "y.cls")},
        "order": {"response_file": write("y\nu\nv\nu\n", "y.csv"), "response": "y", "response_id_column": False},
        "row": {"response": "y"},
    }[source]
    path = write(genes + "y\t\tu\tv\tu\n" * (source == "row"))
    with pytest.raises(ValueError, match=r"under 'NAME'\. Leave it out with drop='NAME'"):
        read_data(path, genes_in_rows=True, **options)
    assert read_data(path, genes_in_rows=True, drop="NAME", **options).y.to_dict() == {"a": "u", "b": "v", "c": "u"}
    with pytest.raises(ValueError, match="Set id_column='NAME' to find them"):
        read_data(path, genes_in_rows=True, features=["MYCN"])
