"""Recognising a file's format by its content, since names such as .xls and .txt often mislead."""

import codecs
import re

from ...unpacking import R_MAGIC, read_bytes
from ..options import ReadRequest
from ..table import Sheet, Table
from .decoding import text_lines
from .delimited import DelimitedSheet, detect_separator
from .expression import cls_table, gct_table, geo_table, with_gene_columns
from .frames import read_h5ad, read_parquet
from .headers import find_table
from .workbook import read_worksheet

_GEO_START = re.compile(r'\s*"?!(series|sample)_', re.IGNORECASE)
_GCT_START = re.compile(r'\s*"?#1\.[23]"?[\s,;]*$')
_CLS_START = re.compile(rb"\s*(\d+[ \t]+\d+[ \t]+1\s*\n\s*#?|#numeric\s)")
_AS_TABLE = "and save the table as CSV or Parquet"
_UNREADABLE = {
    rb"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password. Save it as plain xlsx or CSV",
    rb"(?i)\s*<(!doctype|html)": "a web page, perhaps from a failed download",
    rb"version https://git-lfs": "a Git LFS pointer, not the data. Fetch them with `git lfs pull`",
    rb"(?i)%%MatrixMarket": "in Matrix Market format. Read it with scipy.io.mmread, and fit the matrix",
    rb"(#.*\n|[-+\d]+\s*\n)*+[-+.,\deE]+([ \t]+qid:\d+)?([ \t]+\d+:[-+.\deE]+)+\s*(#.*)?[\r\n]": (
        "in libsvm (svmlight) format. Read it with sklearn.datasets.load_svmlight_file, which gives X and y"
    ),
    rb"\^(DATABASE|SERIES|DATASET|PLATFORM|SAMPLE|Annotation)\b": (
        "in GEO's SOFT format. Download the series matrix file of the same study instead"
    ),
    rb"(?i)(?:\s*+%.*+)*+\s*@relation\s": f"in ARFF format. Read it with scipy.io.arff.loadarff, {_AS_TABLE}",
    rb"ARROW1\0|FEA1": f"a Feather file. Read it with pandas.read_feather, {_AS_TABLE}",
    rb"\$FL[23]@": f"an SPSS file. Read it with pandas.read_spss, {_AS_TABLE}",
    rb"<stata_dta>|[f-s][\0-\2]\x01[\0\1]": f"a Stata file. Read it with pandas.read_stata, {_AS_TABLE}",
    rb"\0{12}\xc2\xea\x81|HEADER RECORD\*{7}": f"a SAS file. Read it with pandas.read_sas, {_AS_TABLE}",
    rb"MATLAB \d\.\d MAT": "a MATLAB file. Read it with scipy.io.loadmat, and fit the arrays",
    rb"\x93NUMPY": "a NumPy array. Read it with numpy.load, and fit the array",
}


def check_readable(data: bytes, request: ReadRequest) -> None:
    start = data[: 1 << 20].removeprefix(codecs.BOM_UTF8)
    for magic, description in _UNREADABLE.items():
        if re.match(magic, start):
            raise ValueError(f"{request.path} is {description}.")


def open_table(request: ReadRequest) -> Table:
    data = read_bytes(request.limit)
    check_readable(data, request)
    if R_MAGIC.match(data):
        from .r_tables import read_r_table  # Deferred, because rdata imports xarray.

        request.refuse("an R file", "sheet", "header_line", "separator")
        return read_r_table(data, request)
    if data.startswith(b"\x89HDF\r\n"):
        request.refuse("an .h5ad file", "sheet", "header_line", "separator", "r_object")
        return read_h5ad(data, request)
    if re.match(rb"PAR1[\0-\x08\x0e-\x1f]", data):  # PAR1 is also a gene
        request.refuse("a Parquet file", "sheet", "header_line", "separator", "r_object", "assay")
        return read_parquet(data, request)
    sheet: Sheet
    if data.startswith(b"PK\x03\x04"):
        request.refuse("a workbook", "r_object", "separator", "assay")
        sheet = read_worksheet(data, request)
    else:
        request.refuse("a text file", "sheet", "r_object", "assay")
        if 8 * len(data) > request.limit.max_bytes:  # Only then can it have too many cells. Spaces come in runs.
            separator = request.separator or detect_separator(
                data[: 1 << 20].removeprefix(codecs.BOM_UTF8).split(b"\n", 1000)
            )
            request.limit.check_shape(1, 1, data.count(separator.replace(" ", "\t").encode()))
        lines = text_lines(data, request)
        del data
        found = _CLS_START.match(b"\n".join(line[:100] for line in lines[:5]))
        if found and (b"#" in found[0] or request.is_sample_sheet):
            return cls_table([line.decode() for line in lines], request)
        sheet = DelimitedSheet(lines, request)
    first_cell = sheet.texts(0, [0])[0] if sheet.widths and request.header_line is None else ""
    if _GEO_START.match(first_cell):
        return geo_table(sheet, request)
    if _GCT_START.match(first_cell):
        return gct_table(sheet, request)
    return with_gene_columns(find_table(sheet, request), request)
