"""A small table that the tests write in many ways, and must always get back."""

import pandas as pd
import pytest


@pytest.fixture
def write(tmp_path):
    def write_file(content, name="data.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write_file


@pytest.fixture
def clean_csv():
    return "id,TP53,MYCN,class\ns1,1.5,10,low\ns2,-2,20,high\ns3,3.25,30,low\ns4,0.5,45,high\n"


@pytest.fixture
def assert_clean():
    def check(data, samples=("s1", "s2", "s3", "s4")):
        expected = pd.DataFrame(
            {"TP53": [1.5, -2, 3.25, 0.5], "MYCN": [10.0, 20, 30, 45]},
            index=pd.Index(list(samples), name="sample"),
        )
        pd.testing.assert_frame_equal(data.X, expected, check_exact=True)
        assert list(data.y) == ["low", "high", "low", "high"]
        assert data.y.index.equals(data.X.index)

    return check
