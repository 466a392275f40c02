"""A response that comes from a second file."""

import pytest

from pyapple import read_data
from pyapple.exceptions import PyAppleWarning

MATRIX = "gene\ts1\ts2\ts3\ts4\nTP53\t1.5\t-2\t3.25\t0.5\nMYCN\t10\t20\t30\t45\n"
SHEET = "id,class\ns4,high\ns3,low\ns2,high\ns1,low\n"


@pytest.fixture
def join(write):
    def read(sheet, matrix=MATRIX, **options):
        options.setdefault("genes_in_rows", True)
        return read_data(write(matrix, "matrix.tsv"), "class", response_file=write(sheet), **options)

    return read


@pytest.mark.parametrize(
    "sheet",
    [
        SHEET,
        "Samples of the study\n" + SHEET,
        SHEET.replace("id,", ""),
        SHEET.replace(",", " "),
        SHEET.replace(",", ";").encode("utf-16"),
        SHEET + "s1,low\n",
        "Source Name\tClass\tAssay Name\np4\thigh\ts4\np1\tlow\ts1\np2\thigh\ts2\np3\tlow\ts3\n",
    ],
)
def test_joined_by_name(sheet, join, assert_clean):
    assert_clean(join(sheet))


def test_unmatched_samples_of_both_files_are_reported(join):
    with pytest.warns(PyAppleWarning) as caught:
        X, y = join(SHEET.replace("s3", "s9"))
    assert y.to_dict() == {"s1": "low", "s2": "high", "s4": "high"}
    assert X["MYCN"].tolist() == [10, 20, 45]
    assert [str(warning.message)[-5:] for warning in caught] == ["'s3'.", "'s9'."]


def test_dropped_sample_is_not_unmatched(join):
    assert list(join(SHEET, drop="s2").y.index) == ["s1", "s3", "s4"]


def test_names_that_r_has_altered(join, assert_clean):
    with pytest.warns(PyAppleWarning, match="'X0.1' with '0-1'"):
        data = join(SHEET.replace("\ns", "\n0-"), MATRIX.replace("\ts", "\tX0."))
    assert_clean(data, ["X0.1", "X0.2", "X0.3", "X0.4"])


def test_row_numbers_do_not_pass_for_sample_names(join, assert_clean):
    sheet = '"",patient,class\n1,4,high\n2,3,low\n3,2,high\n4,1,low\n'
    assert_clean(join(sheet, MATRIX.replace("\ts", "\t")), "1234")


def test_two_columns_that_match_equally(join, assert_clean):
    sheet = "twin,id,class\ns2,s1,low\ns1,s2,high\ns4,s3,low\ns3,s4,high\n"
    with pytest.raises(ValueError, match="response_id_column='twin'"):
        join(sheet)
    assert_clean(join(sheet, response_id_column="id"))


def test_conflicting_rows(join):
    with pytest.raises(ValueError, match="'s1' two responses"):
        join(SHEET + "s1,high\n")


def test_wrong_orientation(join):
    with pytest.raises(ValueError, match="genes_in_rows=True"):
        join(SHEET, genes_in_rows=False)


def test_pairing_by_order_must_be_asked_for(join, assert_clean):
    files = "class\nlow\nhigh\nlow\nhigh\n", "TP53,MYCN\n1.5,10\n-2,20\n3.25,30\n0.5,45\n"
    with pytest.raises(ValueError, match="response_id_column=False"):
        join(*files, genes_in_rows=False)
    assert_clean(join(*files, genes_in_rows=False, response_id_column=False), "1234")
    with pytest.raises(ValueError, match="2 values for the 4 samples"):
        join("class\nlow\nhigh\n", response_id_column=False)


def test_each_file_has_its_own_decimal_mark(join):
    _, y = join("id,class\ns1,0.5\ns2,1.5\ns3,2\ns4,3\n", MATRIX.replace(".", ","), decimal=",")
    assert y.tolist() == [0.5, 1.5, 2, 3]


@pytest.mark.parametrize(
    "header",
    [
        "#Sample\tClass\n#Sample id\tThe class\n#STRING\tSTRING\n#1\t1\nSAMPLE_ID\tCLASS\n",
        "#Sample\tThe class\nwho\tclass\n",
        "#SampleID\tclass\n",
        "# a study\n#SampleID\tclass\n#q2:types\tcategorical\n",
    ],
)
def test_comments_above_the_header_of_a_sheet(header, join, assert_clean):
    assert_clean(join(header + SHEET.removeprefix("id,class\n").replace(",", "\t")))


def test_advice_on_a_sheet_names_no_option_of_the_other_file(join):
    with pytest.raises(ValueError, match=r"data.csv, line 6.*save this file as CSV"):
        join(SHEET + "s5,low,extra\n")


@pytest.mark.parametrize(
    "name",
    [
        "dir/{}.bam",
        "C:\\run\\{}.sorted.BAM",
        "out/{}/accepted_hits.bam",
        "{}_Aligned.sortedByCoord.out.bam",
        "{}.CEL.gz",
    ],
)
def test_featurecounts_and_samples_named_by_their_files(name, join):
    files = [name.format(f"s{number}") for number in range(1, 5)]
    counts = (
        '# Program:featureCounts v2.0.1; Command:"featureCounts" "-o" "c.txt"\n'
        + "\t".join(["Geneid", "Chr", "Start", "End", "Strand", "Length", *files])
        + "\ng1\t1\t10\t90\t+\t81\t5\t7\t0\t2\ng2\tX;X\t100;300\t200;400\t+;+\t202\t0\t3\t1\t1\n"
    )
    X, y = join(SHEET, counts)
    assert X.to_dict("list") == {"g1": [5, 7, 0, 2], "g2": [0, 3, 1, 1]}
    assert y.to_dict() == dict(zip(files, ["low", "high"] * 2, strict=True))


def test_cbioportal_entrez_column_is_no_sample(join, assert_clean):
    matrix = (
        MATRIX.replace("gene", "Hugo_Symbol\tEntrez_Gene_Id").replace("TP53", "TP53\t7157").replace("MYCN", "MYCN\t")
    )
    assert_clean(join(SHEET, matrix))


def numbered(write, headings, first=2, corner="patient"):
    """Patients 1 to 10, and a sheet whose counter matches them all, beside identifiers that begin at `first`."""
    table = f"{corner},g\n" + "".join(f"{number},{number / 3}\n" for number in range(1, 11))
    sheet = "".join(f"{row},{patient},p{patient}\n" for row, patient in enumerate(range(first, first + 10), 1))
    return {"path": write(table), "response": "y", "response_file": write(f"{headings},y\n{sheet}", "sheet.csv")}


@pytest.mark.parametrize(("headings", "corner"), [("No,patient", "patient"), ("No,patient", "id"), ("id,Case", "case")])
def test_headers_settle_the_key(headings, corner, write):
    with pytest.warns(PyAppleWarning, match="no match"):
        _, y = read_data(**numbered(write, headings, corner=corner), id_column=corner)
    assert y.to_dict() == {str(number): f"p{number}" for number in range(2, 11)}


@pytest.mark.parametrize(("headings", "first"), [("No,mouse", 2), ("row,subject", 2), ("No,patient", 9), ("No,id", 50)])
def test_two_keys_that_no_header_settles(headings, first, write):
    choices = " or ".join(f"response_id_column='{name}'" for name in headings.split(","))
    with pytest.raises(ValueError, match=choices):
        read_data(**numbered(write, headings, first))


@pytest.mark.parametrize(("patient", "kind"), [("TCGA-ZZ-000", "-01"), ("TCGA-ZZ-000", "-01A-11R-A1-07"), ("P", "-01")])
def test_samples_join_their_patients(patient, kind, write):
    matrix = write("Hugo_Symbol\tEntrez_Gene_Id" + "".join(f"\t{patient}{n}{kind}" for n in "123") + "\nA\t1\t.5\t2\t3")
    rows = ["3\t[Not Available]\t0:LIVING", "2\t4.5\t1:DECEASED", "1\t20\t0:LIVING"]
    sheet = write("PATIENT_ID\tOS_MONTHS\tOS_STATUS" + "".join(f"\n{patient}{row}" for row in rows), "patients.txt")
    _, y = read_data(matrix, ["OS_MONTHS", "OS_STATUS"], genes_in_rows=True, response_file=sheet, missing="keep")
    assert y.fillna(-1).to_numpy().tolist() == [[20, "0:LIVING"], [4.5, "1:DECEASED"], [-1, "0:LIVING"]]


def test_two_samples_of_one_patient_are_reported(join):
    matrix = "gene\tP1-01\tP1-06\tP2-01\nA\t1.5\t2\t3\n"
    with pytest.warns(PyAppleWarning, match="one patient: 'P1'"):
        assert join("patient,class\nP2,a\nP1,b\n", matrix).y.tolist() == ["b", "b", "a"]


def test_tumour_does_not_take_the_row_of_its_normal_tissue(join):
    with pytest.raises(ValueError, match="names none"):
        join("sample,class\nTCGA-ZZ-0001-11,normal\n", "gene\tTCGA-ZZ-0001-01\nA\t1.5\n")


def test_name_that_is_a_feature_and_a_column_of_the_sheet(write):
    path = write("id,ESR1,g\ns1,0.5,1\ns2,1.5,2\ns3,2.5,4\n")
    sheet = {"response_file": write("id,time,ESR1\ns1,5,1\ns2,6,0\ns3,7,1\n", "sheet.csv")}
    with pytest.raises(ValueError, match=r"response='X\$ESR1' for the first, or response='sheet\$ESR1'"):
        read_data(path, ["time", "ESR1"], **sheet)
    X, y = read_data(path, ["time", "sheet$ESR1"], **sheet)
    assert (list(X), y["ESR1"].tolist()) == (["ESR1", "g"], [1, 0, 1])
    X, y = read_data(path, ["time", "X$ESR1"], **sheet)
    assert (list(X), y["ESR1"].tolist()) == (["g"], [0.5, 1.5, 2.5])
    with pytest.warns(PyAppleWarning, match="drop='ESR1' if it is the response"):
        read_data(path, "ESR1", **sheet)
