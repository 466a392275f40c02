"""Delimited text as people save it."""

import bz2
import codecs
import gzip
import lzma

import numpy as np
import pandas as pd
import pytest

from pyapple import read_data
from pyapple.exceptions import PyAppleWarning


def european(text):
    return text.replace(",", ";").replace(".", ",")


def quote_all(text):
    return "".join('"' + line.replace(",", '","') + '"\n' for line in text.splitlines())


SAVED_AS = {
    "clean": lambda text: text,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: codecs.BOM_UTF32_LE + text.encode("utf-32-le"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "gzip twice": lambda text: gzip.compress(gzip.compress(text.encode())),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "no last line end": str.rstrip,
    "semicolons": lambda text: text.replace(",", ";"),
    "decimal commas": european,
    "tabs and decimal commas": lambda text: european(text).replace(";", "\t"),
    "quoted decimal commas": lambda text: quote_all(text).replace(".", ","),
    "bars": lambda text: text.replace(",", "|"),
    "aligned by spaces": lambda text: text.replace(",", "   "),
    "separator hint": lambda text: "sep=;\n" + european(text),
    "title": lambda text: "Expression study\n\n" + text,
    "padded title": lambda text: "Study,,,\nExported,2024,,\n,,,\n" + text,
    "title with commas": lambda text: "Study, Cologne, spring\n" + text,
    "title with commas above semicolons": lambda text: "Study, Cologne, 2024\n" + european(text),
    "comments": lambda text: '# made by a, b, c, d, e\n# 5" disk\n' + text + "# end\n",
    "hash before the header": lambda text: "#" + text,
    "blank rows": lambda text: "\n" + text.replace("\ns3", "\n\n,,,\n  \ns3") + ",,,\n\n",
    "trailing separators": lambda text: text.replace("\n", ",,\n"),
    "trailing separators on data": lambda text: text.replace("\n", ",\n").replace("class,", "class"),
    "empty first column": lambda text: "," + text.rstrip().replace("\n", "\n,"),
    "spaces": lambda text: text.replace(",", " , ").replace("\n", "\xa0\n"),
    "quotes": quote_all,
    "spaces around quotes": lambda text: quote_all(text).replace(",", " , "),
    "response in capitals": lambda text: text.replace("class", " CLASS "),
    "empty corner": lambda text: text.replace("id,", '"",'),
    "no corner": lambda text: text.replace("id,", ""),
    "write.table": lambda text: quote_all(text.replace("id,", "")).replace(",", " "),
    "write.table with dec": lambda text: (
        european(text).replace(";", " ").replace("id TP53 MYCN class", '"TP53" "MYCN" "class"')
    ),
    "write.csv2": lambda text: european(quote_all(text.replace("id,", ","))),
    "unicode minus": lambda text: text.replace("-", "−"),
    "exponents": lambda text: text.replace("3.25", "3.25E+00"),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_saved_form_gives_the_clean_result(form, write, clean_csv, assert_clean):
    assert_clean(read_data(write(SAVED_AS[form](clean_csv)), "class"))


def test_genes_in_rows_with_the_response_as_a_row(write, assert_clean):
    text = "gene,s1,s2,s3,s4\nclass,low,high,low,high\nTP53,1.5,-2,3.25,0.5\nMYCN,10,20,30,45\n"
    assert_clean(read_data(write(text), "class", genes_in_rows=True))
    with pytest.raises(ValueError, match="genes_in_rows=True"):
        read_data(write(text), "class")


def test_rows_that_look_like_genes_are_reported(write):
    with pytest.warns(PyAppleWarning, match="genes_in_rows=True"):
        X, y = read_data(write("Gene Symbol,s1,s2\nTP53,1.5,2\nMYCN,3,4\n"))
    assert list(X.index) == ["TP53", "MYCN"]
    assert y is None


def test_code_page_is_reported_unless_named(write):
    path = write("id,Größe\na,1.5\nb,2\n".encode("cp1252"))
    with pytest.warns(PyAppleWarning, match="line 1.*encoding='cp1252'") as caught:
        assert list(read_data(path).X) == ["Größe"]
    assert caught[0].filename == __file__
    path = write("id,Łódź\na,1.5\nb,2\n".encode("cp1250"))
    assert list(read_data(path, encoding="cp1250").X) == ["Łódź"]


def test_quoted_names_keep_separators_quotes_and_line_breaks(write):
    X, _ = read_data(write('id,"a,b","c\nd",5" x\n"s ""1""",1,2,3\n"s,2",7,5,6\n'))
    assert list(X) == ["a,b", "c\nd", '5" x']
    assert list(X.index) == ['s "1"', "s,2"]
    assert X.to_numpy().tolist() == [[1, 2, 3], [7, 5, 6]]


@pytest.mark.parametrize("rows", ['"s1,1,2\ns2,3,4\n', '"s1,1,2\ns2,3,4\ns3",5,6\n'])
def test_stray_quote_swallows_no_rows(rows, write):
    with pytest.raises(ValueError, match="line 2: a quotation mark"):
        read_data(write("id,a,b\n" + rows + "s4,7,8\n"))


@pytest.mark.parametrize(("row", "cells"), [("s3,3.25,30", 3), ("s3,3,25,30,low", 5)])
def test_ragged_row(row, cells, write, clean_csv):
    with pytest.raises(ValueError, match=f"line 4 has {cells} cells where the header, at line 1, calls for 4"):
        read_data(write(clean_csv.replace("s3,3.25,30,low", row)), "class")


def test_missing_header_is_not_filled_from_the_data(write):
    path = write("1.5,2\n3,4\n5,7\n")
    with pytest.raises(ValueError, match="header_line=0"):
        read_data(path)
    X, y = read_data(path, "V2", header_line=0)
    assert X["V1"].tolist() == [1.5, 3, 5]
    assert y.tolist() == [2, 4, 7]


def test_header_line_passes_over_a_full_width_title(write, clean_csv, assert_clean):
    path = write("a,b,c,d\n\n" + clean_csv)
    with pytest.raises(ValueError, match="header_line=N"):
        read_data(path, drop="d")
    assert_clean(read_data(path, "class", header_line=3))


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("id\ta\nx\t1,234.5\ny\t2,000\n", [1234.5, 2000]),
        ("id;a\nx;1.234,5\ny;2.000\n", [1234.5, 2000]),
        ("id;a\nx;1 234,5\ny;1'000\n", [1234.5, 1000]),
        ("id;a\nx;1,234\ny;2,000\n", [1.234, 2]),
        ("id,a\nx,1.234\ny,2.000\n", [1.234, 2]),
        ("id;a\nx;1.234\ny;0.123\n", [1.234, 0.123]),
        ("id,a\nx,TRUE\ny,false\n", [1, 0]),
    ],
)
def test_notation_shown_by_the_table(text, values, write):
    assert read_data(write(text)).X["a"].tolist() == values


@pytest.mark.parametrize(("separator", "mark", "other"), [("\t", ",", "."), (";", ".", ",")])
def test_number_that_reads_both_ways(separator, mark, other, write):
    path = write(f"id{separator}a\nx{separator}987\ny{separator}1{mark}234\n")
    with pytest.raises(ValueError, match=r"line 3, column 2: '1.234' is ambiguous. Set decimal="):
        read_data(path)
    assert read_data(path, decimal=mark).X["a"].tolist() == [987, 1.234]
    assert read_data(path, decimal=other).X["a"].tolist() == [987, 1234]


@pytest.mark.parametrize("odd", ["2,5", "1,234"])
def test_mixed_decimal_marks(odd, write):
    with pytest.raises(ValueError, match=f"line 4, column 2 .*'{odd}' does not fit the decimal mark '.'"):
        read_data(write(f"id\ta\nx\t1.5\ny\t0.25\nz\t{odd}\n"))


@pytest.mark.parametrize("text", ["<0.1", "TRUE", "1_000", "5%", "1.2.3"])
def test_text_among_numbers(text, write, clean_csv):
    with pytest.raises(ValueError, match=r"line 3, column 3 \(row 's2', column 'MYCN'\).*na_values="):
        read_data(write(clean_csv.replace("20", text)), "class")


@pytest.mark.parametrize("genes_in_rows", [False, True])
def test_table_of_several_blocks(genes_in_rows, tmp_path):
    values = np.random.default_rng(0).integers(-999, 999, (300, 4000)) / 8
    frame = pd.DataFrame(values).add_prefix("g").add_prefix("s", axis=0)
    (frame.T if genes_in_rows else frame).to_csv(tmp_path / "big.csv")
    X, _ = read_data(tmp_path / "big.csv", genes_in_rows=genes_in_rows)
    pd.testing.assert_frame_equal(X, frame.rename_axis("sample"), check_exact=True)


def test_stray_byte_does_not_garble_a_utf8_file(write):
    with pytest.raises(ValueError, match="line 3 is not UTF-8"):
        read_data(write("id,Größe\na,1.5\n".encode() + b"\xe9,2\n"))


@pytest.mark.parametrize("separator", [",", "\t", ";"])
@pytest.mark.parametrize("blank", ["", " ", '""'])
def test_empty_cells_at_the_edges_stay_in_place(separator, blank, write):
    text = f"id,a,b\np,{blank},1\nq,{blank},{blank}\nr,2,{blank}\n".replace(",", separator)
    X, _ = read_data(write(text), missing="keep")
    np.testing.assert_array_equal(X, [[np.nan, 1], [np.nan, np.nan], [2, np.nan]])


@pytest.mark.parametrize(
    "number",
    [
        "0.000000000000000012345",
        "-0.000012345678901234567",
        "000000000000000000012.5",
        *(f"0.{'0' * zeros}795347316480293" for zeros in range(2, 8)),  # R writes 15 digits
    ],
)
@pytest.mark.parametrize("layout", ["id,a,y\np,{},u\n", "id,a,y,b\np,{},u,1.5\n"])
@pytest.mark.parametrize("form", [str, european])
def test_leading_zeros_cost_no_digits(number, layout, form, write):
    assert read_data(write(form(layout.format(number))), "y").X.loc["p", "a"] == float(number)


def test_the_features_decimal_comma_puts_a_response_with_points_in_doubt(write):
    path = write("a\tdays\n2,5\t1.024\n0,75\t310\n")
    with pytest.raises(ValueError, match=r"'1\.024' is ambiguous.*decimal=','"):
        read_data(path, "days")
    assert read_data(path, "days", decimal=",").y.tolist() == [1024, 310]
