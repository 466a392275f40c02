"""AnnData files. anndata needs h5py, which has no build for Python 3.15, so the extra "test" leaves it out."""

import gzip

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import csr_matrix

from pyapple import fit_path, read_data

anndata = pytest.importorskip("anndata", reason="needs the extra 'h5ad'")

VALUES = np.array([[1.5, 10], [-2, 20], [3.25, 30], [0.5, 45]], dtype=np.float32)


@pytest.fixture
def path(tmp_path):
    obs = pd.DataFrame({"class": pd.Categorical(["low", "high"] * 2, ["low", "high"])}, ["s1", "s2", "s3", "s4"])
    var = pd.DataFrame({"ensembl": ["E1", "E2"]}, ["TP53", "MYCN"])
    study = anndata.AnnData(VALUES, obs, var, layers={"counts": csr_matrix((VALUES > 3).astype(int))})
    study.raw = anndata.AnnData(np.c_[VALUES, -VALUES], obs, pd.DataFrame(index=list("abcd")))
    study.write_h5ad(tmp_path / "study.h5ad")
    return tmp_path / "study.h5ad"


def test_values_names_and_annotation(path, write, assert_clean):
    assert_clean(read_data(path, "class"))
    assert_clean(read_data(write(gzip.compress(path.read_bytes())), "class"))
    assert list(read_data(path, "class").y.cat.categories) == ["low", "high"]
    assert list(read_data(path, id_column="ensembl").X) == ["E1", "E2"]


def test_layers(path):
    X, _ = read_data(path, assay="counts")
    assert X.sparse.to_coo().nnz == 5 and X.to_numpy().tolist() == [[0, 1], [0, 1], [1, 1], [0, 1]]
    assert read_data(path, assay="raw").X["d"].tolist() == [-10, -20, -30, -45]
    with pytest.raises(ValueError, match="It has 'X', 'raw', 'counts'"):
        read_data(path, assay="spliced")


def test_sparse_file_gives_the_fit_of_its_matrix(small, tmp_path):
    X = csr_matrix(small[0] * (small[0] > 0.5))
    anndata.AnnData(X, pd.DataFrame({"y": small[1]}, [f"c{row}" for row in range(90)])).write_h5ad(tmp_path / "a")
    np.testing.assert_allclose(
        fit_path(*read_data(tmp_path / "a", "y"), n_lambda=8).beta, fit_path(X, small[1], n_lambda=8).beta
    )


def test_refusals(path, write, tmp_path):
    with pytest.raises(ValueError, match="truncated or damaged"):
        read_data(write(path.read_bytes()[:3000]))
    anndata.AnnData(np.zeros((1000, 1000))).write_h5ad(path, compression="gzip")
    with pytest.raises(ValueError, match="max_megabytes=1"):
        read_data(path, max_megabytes=1)
    with pytest.importorskip("h5py").File(tmp_path / "10x.h5", "w") as file:
        file["matrix/data"] = [1, 2]
    with pytest.raises(ValueError, match="not AnnData"):
        read_data(tmp_path / "10x.h5")


def test_cell_that_is_stored_twice(tmp_path):
    anndata.AnnData(csr_matrix((np.int8([100, 100, 5]), [1, 1, 0], [0, 2, 3]), (2, 2))).write_h5ad(tmp_path / "a")
    assert read_data(tmp_path / "a").X.to_numpy().tolist() == [[0, 200], [5, 0]]


@pytest.mark.parametrize("X", [np.zeros((500, 1000), np.int8), csr_matrix((2, 110_000))])
def test_shape_is_checked_before_the_cells_are_read(X, tmp_path, monkeypatch):
    anndata.AnnData(X).write_h5ad(tmp_path / "a", compression="gzip")
    monkeypatch.delattr(anndata, "read_h5ad")
    with pytest.raises(ValueError, match=r"(500,000 cells|110,000 rows).*max_megabytes=3"):
        read_data(tmp_path / "a", max_megabytes=3)


@pytest.mark.parametrize("option", ["covariates", "categorical"])
@pytest.mark.parametrize("assay", ["X", "counts"])
def test_category_of_obs_beside_the_genes(option, assay, path):
    X, _ = read_data(path, assay=assay, **{option: "class"})
    assert list(X) == ["TP53", "MYCN", "class"] and X["class"].cat.codes.tolist() == [0, 1, 0, 1]


def test_the_object_itself_is_refused_with_a_way_in():
    study = anndata.AnnData(np.eye(4), obs=pd.DataFrame({"sex": pd.Categorical(list("FMMF"))}, list("abcd")))
    with pytest.raises(TypeError, match=r"X\.to_df\(\), joined with any columns of X\.obs"):
        fit_path(study, [0, 1, 0, 1])
    assert fit_path(study.to_df().join(study.obs), [0, 1, 0, 1], n_lambda=2).feature_names[-1] == "sex[M]"


def test_what_scanpy_leaves_and_an_annotation_named_like_a_gene(tmp_path):
    obs, var = pd.DataFrame({"TP53": [0, 8, 16, 24]}, list("abcd")), pd.DataFrame(index=["TP53", "MYCN"])
    anndata.AnnData(VALUES, obs, var, uns={"log1p": {"base": None}}).write_h5ad(tmp_path / "study.h5ad")
    X, y = read_data(tmp_path / "study.h5ad", "TP53")
    assert y.tolist() == [0, 8, 16, 24] and X["TP53"].tolist() == VALUES[:, 0].tolist()
