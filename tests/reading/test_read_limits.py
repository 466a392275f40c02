"""Files and arguments that are refused."""

import bz2
import gzip
import lzma
import os
import tracemalloc
import zipfile

import pytest

from pyapple import read_data


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress, lzma.compress])
def test_size_limit_applies_once_unpacked(pack, write):
    with pytest.raises(ValueError, match="max_megabytes=1"):
        read_data(write(pack(b"1" * 2_000_000)), max_megabytes=1)


def test_implausible_expansion_is_refused_below_the_limit(write):
    with pytest.raises(ValueError, match=r"-fold, to 10\d\.\d MB or more"):
        read_data(write(gzip.compress(bytes(10_000_000)) * 500))


def test_workbook_is_measured_before_it_is_unpacked(tmp_path):
    with zipfile.ZipFile(tmp_path / "book.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", b" " * 2_000_000)
    with pytest.raises(ValueError, match="max_megabytes=1"):
        read_data(tmp_path / "book.xlsx", max_megabytes=1)


def test_file_of_line_breaks(write):
    with pytest.raises(ValueError, match="500,000 rows or columns, or more"):
        read_data(write("\n" * 500_000), max_megabytes=1)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_pipe_is_refused_without_waiting(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(ValueError, match="pipe or a device"):
        read_data(tmp_path / "pipe")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"id,a,b\n", "no data below its header"),
        (gzip.compress(b"id,a\np,1\nq,2\n")[:-6], "truncated or damaged"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "is not text"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old .xls"),
        (b"<!DOCTYPE html><html>", "web page"),
        (b"id,a\n\x81,1\n", "line 2: .*encoding="),
    ],
)
def test_unusable_content(content, message, write):
    with pytest.raises(ValueError, match=message):
        read_data(write(content))


def test_no_such_file(tmp_path):
    with pytest.raises(FileNotFoundError):
        read_data(tmp_path / "absent.csv")
    with pytest.raises(IsADirectoryError):
        read_data(tmp_path)


@pytest.mark.parametrize(
    ("option", "value", "error"),
    [
        ("response", 3, TypeError),
        ("drop", [1], TypeError),
        ("genes_in_rows", "yes", TypeError),
        ("features", ["TP53", "TP53"], ValueError),
        ("separator", ";;", ValueError),
        ("encoding", "klingon", ValueError),
        ("missing", "ignore", ValueError),
        ("header_line", 99, ValueError),
        ("sheet", "Sheet1", ValueError),
        ("response_file", "samples.csv", ValueError),
    ],
)
def test_bad_argument_is_named(option, value, error, write, clean_csv):
    with pytest.raises(error, match=option):
        read_data(write(clean_csv), **{option: value})


@pytest.mark.parametrize(("line", "finding"), [(b"0," * 99 + b"1\r\n", "cells"), (b"10\n", "rows")])
def test_text_is_refused_before_it_is_split(line, finding, write):
    path = write(line * (8_000_000 // len(line)))
    read_data(write("a,b\n1.5,2\n", "imports.csv"))
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=finding):
            read_data(path, max_megabytes=20)
        assert tracemalloc.get_traced_memory()[1] < 1.5 * path.stat().st_size
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("header", [b"\2" + bytes(8), b"\3" + bytes(11) + b"\5UTF-8"], ids=["version 2", "version 3"])
@pytest.mark.parametrize(("prefix", "size", "cells"), [(b"", 4, 260_000_000), (b"\xff" * 4, 8, 5_000_000_000)])
def test_a_matrix_of_r_is_refused_from_its_first_bytes(header, prefix, size, cells, write):
    start = b"X\n\0\0\0" + header + b"\0\0\2\x0d" + prefix + cells.to_bytes(size)
    with pytest.raises(ValueError, match=f"holds {cells:,} cells"):
        read_data(write(gzip.compress(start), "counts.rds"))
