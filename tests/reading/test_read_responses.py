"""Several responses, a choice of classes, and the columns that the commands take beside them."""

import argparse

import pytest

from pyapple import read_data
from pyapple.cli.reading import add_reading_arguments, read_sample
from pyapple.exceptions import PyAppleWarning

TABLE = "id,g,w,site,kind,grade\ns1,0.5,1,A,x,1\ns2,1.5,2,B,y,2\ns3,NA,1,A,z,3\ns4,2.5,3,B,x,1\n"


@pytest.fixture
def command(write):
    def read(*flags, table=TABLE):
        parser = argparse.ArgumentParser()
        for flag in ("file", "--response", "--family", "--weights", "--strata", "--groups"):
            parser.add_argument(flag)
        add_reading_arguments(parser)
        return read_sample(parser.parse_args([str(write(table)), *map(str, flags)]), ["weights", "strata", "groups"])

    return read


@pytest.mark.parametrize(("response", "classes"), [("kind", ["y", "x"]), ("grade", [2, 1]), ("grade", ["2", 1.0])])
def test_named_classes_are_kept_in_their_order(response, classes, write):
    X, y = read_data(write(TABLE), response, classes=classes, features=["g"])
    assert X["g"].to_dict() == {"s1": 0.5, "s2": 1.5, "s4": 2.5}
    assert y.cat.codes.tolist() == [1, 0, 1]
    assert list(y.cat.categories) == (["y", "x"] if response == "kind" else [2, 1])


def test_unknown_class(write):
    with pytest.raises(ValueError, match=r"classes='q' matches nothing.*'x', 'y', 'z'"):
        read_data(write(TABLE), "kind", classes=["x", "q"], features=["g"])


def test_sample_that_lacks_one_of_several_responses(write):
    with pytest.raises(ValueError, match=r"line 4, column 2.*response 'g'"):
        read_data(write(TABLE), ["site", "g"], features=["w"])
    with pytest.warns(PyAppleWarning, match="'s3'"):
        _, y = read_data(write(TABLE), ["site", "g"], features=["w"], missing="drop_samples")
    assert y.to_dict("list") == {"site": ["A", "B", "B"], "g": [0.5, 1.5, 2.5]}


@pytest.mark.parametrize("classes", [["x", "y"], ["x,y"]])
def test_command_takes_text_columns_beside_the_response(classes, command):
    X, y, sides = command(
        "--response", "kind", "--weights", "w", "--strata", "site", "--groups", "site", "--classes", *classes
    )
    assert (list(X), y.tolist(), sides["weights"].tolist()) == (["g", "grade"], ["x", "y", "x"], [1, 2, 3])
    assert sides["strata"].tolist() == sides["groups"].tolist() == ["A", "B", "B"]


def test_commas_part_responses_unless_a_name_has_one(command):
    assert list(command("--response", "g,kind", "--drop", "s3", "site")[1]) == ["g", "kind"]
    assert command("--response", "a, b", table='id,g,"a, b"\ns1,0.5,u\ns2,1.5,v\n')[1].tolist() == ["u", "v"]


def test_side_columns_come_from_either_file(command, write):
    sheet = write("id,state,site\ns2,ill,B\ns1,well,A\n", "sheet.csv")
    flags = "--response", "state", "--response-file", sheet, "--weights", "w", "--strata", "site"
    X, y, sides = command(*flags, table="id,g,w\ns1,0.5,1\ns2,1.5,2\n")
    assert (list(X), y.tolist()) == (["g"], ["well", "ill"])
    assert (sides["weights"].tolist(), sides["strata"].tolist(), sides["groups"]) == ([1, 2], ["A", "B"], None)


def test_errors_speak_of_flags(command):
    with pytest.raises(ValueError, match="--classes x y, or fit them all with --family multinomial"):
        command("--response", "kind", "--family", "binomial", "--drop", "g", "site")
    with pytest.raises(ValueError, match="Did you mean --strata 'site'"):
        command("--response", "kind", "--strata", "sites")


@pytest.mark.parametrize("classes", [["AA", "aa"], ["aa", "Aa", "AA"]])
def test_named_classes_stay_apart_in_any_letter_case(classes, write):
    _, y = read_data(write("id,g,y\np,0.5,AA\nq,1.5,Aa\nr,2.5,aa\n"), "y", classes=classes)
    assert list(y.cat.categories) == classes and sorted(y) == sorted(classes)
