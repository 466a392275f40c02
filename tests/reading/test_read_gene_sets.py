import gzip
import pickle

import pytest

from pyapple.io.reading.gene_sets import read_gene_sets

GMT = "P53\thttps://example.org/P53\tTP53\tMDM2\tNA\nMYC targets\t\tMYCN\tTP53\t007\n"
SETS = {"P53": ["TP53", "MDM2", "NA"], "MYC targets": ["MYCN", "TP53", "007"]}


@pytest.mark.parametrize(
    "content",
    [
        GMT,
        gzip.compress(GMT.encode()),
        GMT.replace("\n", "\t\t\r\n\t\t\r\n").encode("utf-16"),
        "# from Reactome\n" + GMT.replace("MDM2", ' MDM2 \t"TP53"') + GMT + "EMPTY\tna\n",
        GMT.replace("https", '"open quote').replace("TP53", "TP53,1.0"),
        GMT.replace("https://example.org/P53", '"two\nlines"'),
    ],
    ids=["plain", "gzip", "spreadsheet", "repeats", "Enrichr", "line break"],
)
def test_ways_to_write_a_collection(content, write):
    sets = read_gene_sets(write(content, "sets.gmt"))
    assert sets == SETS and repr(pickle.loads(pickle.dumps(sets))).startswith("<GeneSets: 2 sets of 5 genes")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (GMT.replace("\t", ","), "line 1 has no tab"),
        (GMT + "P53\tna\tATM\n", "line 3 has the set 'P53' again, with other genes than on line 1"),
        (GMT + "\tna\tATM\n", "line 3 has genes, but no name"),
        ("A\tB\tC\nna\tna\tna\nTP53\tMYCN\tATM\n", "a set in each column"),
        ("set\tgene\nP53\tTP53\n", "no set with a gene"),
        ("<!DOCTYPE html>", "a web page"),
    ],
)
def test_other_layouts_are_refused(content, message, write):
    with pytest.raises(ValueError, match=message):
        read_gene_sets(write(content, "sets.gmt"))
