"""xlsx workbooks."""

import datetime
import sys

import pytest

from pyapple import read_data
from pyapple.exceptions import PyAppleWarning

openpyxl = pytest.importorskip("openpyxl")

ROWS = [
    ["id", "TP53", "MYCN", "class"],
    ["s1", 1.5, 10, "low"],
    ["s2", -2, 20, "high"],
    ["s3", 3.25, "30", "low"],
    ["s4", 0.5, 45, "high "],
]


@pytest.fixture
def workbook(tmp_path):
    def save(edit=None, **sheets):
        book = openpyxl.Workbook()
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            for row in rows:
                sheet.append(row)
        if edit:
            edit(sheet)
        book.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


def test_table_among_notes_titles_and_margins(workbook, assert_clean):
    rows = [["Study"], [], *([None, *row] for row in ROWS)]
    assert_clean(read_data(workbook(notes=[["Read me"], ["first"]], data=rows), "class"))


def test_several_tables(workbook, assert_clean):
    path = workbook(values=[row[:3] for row in ROWS], samples=[row[::3] for row in ROWS])
    with pytest.raises(ValueError, match="sheet='values'"):
        read_data(path)
    assert_clean(read_data(path, "class", sheet="Values", response_file=path, response_sheet="samples"))


@pytest.mark.parametrize("value", ["#DIV/0!", datetime.date(2024, 3, 1), True])
def test_cell_that_is_no_number(value, workbook):
    with pytest.raises(ValueError, match=r"sheet 'data', cell B6 .* is not a number"):
        read_data(workbook(data=[*ROWS, ["s5", value, 1, "low"]]), "class")


def test_gene_stored_as_a_date(workbook):
    path = workbook(data=[["gene", "a", "b"], [datetime.date(2024, 3, 1), 1, 2], ["TP53", 3, 4]])
    with pytest.warns(PyAppleWarning, match="'2024-03-01'"):
        read_data(path, genes_in_rows=True)


def test_identifiers_are_read_as_shown(workbook):
    def pad(sheet):
        sheet["A2"].number_format = "000"

    assert list(read_data(workbook(pad, data=[["id", "a"], [7, 1.5], [120, 2]])).X.index) == ["007", "120"]


def test_far_cell_does_not_inflate_the_sheet(workbook):
    with pytest.raises(ValueError, match="max_megabytes"):
        read_data(workbook(lambda sheet: sheet.cell(9000, 16384, 1), data=ROWS), max_megabytes=0.5)


def test_truncated_workbook(workbook, write):
    with pytest.raises(ValueError, match="truncated or damaged"):
        read_data(write(workbook(data=ROWS).read_bytes()[:-200]))


def test_missing_openpyxl_names_the_extra(workbook, monkeypatch):
    path = workbook(data=ROWS)
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ImportError, match="excel"):
        read_data(path)


def test_formulas_whose_values_were_never_saved(tmp_path):
    book = openpyxl.Workbook()
    for row in (["id", "a", "twice", "y"], ["p", 1.5, "=B2*2", 1], ["q", 2.5, "=B3*2", 0]):
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    for response in ("y", "twice"):
        with pytest.raises(ValueError, match="cell C2 has a formula whose value was never saved"):
            read_data(tmp_path / "a.xlsx", response, missing="keep")
    assert list(read_data(tmp_path / "a.xlsx", "y", drop="twice").X) == ["a"]
