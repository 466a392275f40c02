"""Files that need a word from the reader: a warning, the name of their format, or advice that works when pasted."""

import ast
import re

import numpy as np
import pandas as pd
import pytest

from pyapple import load, read_data
from pyapple.exceptions import PyAppleWarning

SCATTERED = [132, 1575, 1140, 769, 130, 1642, 475, 973, 569, 1180, 97, 820]


def table_with(heading, values, position):
    frame = pd.DataFrame({"sample": list("abcdefghijkl"), "m1": np.linspace(0.1, 2, 12), "m2": [3, 1, 1] * 4})
    frame.insert(position, heading, values)
    return frame.to_csv(index=False)


@pytest.mark.parametrize("position", [0, 1, 3])
@pytest.mark.parametrize(
    ("heading", "values"),
    [
        ("Idx", range(1, 13)),
        ("pid", SCATTERED),
        ("pid", SCATTERED[:6] * 2),
        ("studyid", SCATTERED),
        ("Record No.", SCATTERED),
        ("lfd", range(112, 100, -1)),
    ],
)
def test_identifier_among_the_features(heading, values, position, write):
    path = write(table_with(heading, list(values), position))
    with pytest.warns(PyAppleWarning, match=f"looks like an identifier.*drop='{heading}'"):
        read_data(path)
    assert list(read_data(path, drop=heading).X) == ["m1", "m2"]


@pytest.mark.parametrize(
    ("heading", "values"), [("BID", SCATTERED), ("lipid", np.arange(12) / 7), ("steroid", [0, 1] * 6)]
)
def test_measurements_are_not_taken_for_identifiers(heading, values, write):
    assert heading in read_data(write(table_with(heading, values, 1))).X


def quantities(count):
    names = [f"q{number}" for number in range(count)]
    lines = (
        ["Hybridization REF", *["h1"] * count, *["h2"] * count],
        ["Reporter REF", *names * 2],
        ["p", *["1.5"] * 2 * count],
    )
    return "\n".join(map("\t".join, lines))


@pytest.mark.parametrize(
    ("content", "options", "shape"),
    [
        (quantities(10), {}, (2, 1)),
        (quantities(40), {"drop": ["q7"]}, (2, 1)),
        (
            "id,g," + ",".join(f"t{n}" for n in range(30)) + f"\na,0.5{',u' * 30}\nb,1.5{',v' * 30}",
            {"drop": "t3"},
            (2, 1),
        ),
        ("gene,chr,strand,a,b\ng1,1,+,0.5,2\ng2,X,+,1.5,3\ng3,2,+,1,1\n", {"genes_in_rows": True}, (2, 3)),
    ],
)
def test_advice_to_drop_works_when_pasted(content, options, shape, write):
    with pytest.raises(ValueError, match="drop=") as caught:
        read_data(write(content), **options)
    advice = ast.literal_eval(re.search(r"drop=(\[.*?\]|'.*?')", str(caught.value))[1])
    assert read_data(write(content), **options | {"drop": advice}).X.shape == shape


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("%%MatrixMarket matrix coordinate real general\n2 2 1\n1 1 0.5\n", "Matrix Market.*mmread"),
        ("+1 1:0.5 7:1e-3\n-1 2:1\n", "libsvm.*load_svmlight_file"),
        ("# made by hand\n0\n3 qid:1 1:0.5 # note\n", "libsvm"),
        ("^DATABASE = GeoMiame\n!Database_name = Gene Expression Omnibus (GEO)\n", "SOFT.*series matrix"),
        ("% iris\n\n@RELATION iris\n@ATTRIBUTE a REAL\n", "ARFF"),
        (b"ARROW1\0\0", "Feather"),
        (b"r\2\1\0\3\0\3" + bytes(90), "Stata"),
        ("version https://git-lfs.github.com/spec/v1\noid sha256:0\n", "Git LFS"),
        ("2 2 1\n# a b\n0 1\n", "CLS.*response_file"),
    ],
)
def test_other_format_is_named(content, message, write):
    with pytest.raises(ValueError, match=message):
        read_data(write(content))


@pytest.mark.parametrize("reader", [read_data, load])
def test_zstd_is_named(reader, write):
    with pytest.raises(ValueError, match="zstd -d"):
        reader(write(b"\x28\xb5\x2f\xfd" + bytes(40), "fit.rds"))


def test_gene_called_par1_is_no_parquet(write):
    assert list(read_data(write("PAR1\tPAR2\n0.5\t1.5\n2.5\t0.25\n")).X) == ["PAR1", "PAR2"]


def test_full_width_digits(write):
    assert read_data(write("id,a\np,－１．５\nq,２\n")).X["a"].tolist() == [-1.5, 2]


def test_header_alone_below_a_comment(write):
    with pytest.raises(ValueError, match="no data below its header, at line 2"):
        read_data(write("# Program:featureCounts\nGeneid\ta\tb\n"))
