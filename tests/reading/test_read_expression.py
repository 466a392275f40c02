"""GEO series matrices, GCT files and MAGE-TAB matrices."""

import gzip

import pytest

from pyapple import read_data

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
