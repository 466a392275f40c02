"""Files that R has just written, on fresh draws, against the values that R holds."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pyapple import fit_path, load, read_data
from tests.live import live_r

DRAW = """
x <- matrix(rnorm(240), 40, dimnames = list(paste0("s", sample(40)), paste0("g", 1:6)))
y <- factor(sample(rep(c("ctrl", "case"), 20)), c("ctrl", "case"))
sheet <- data.frame(sample = rownames(x), y)[sample(40), ]
holes <- x * (abs(x) > 1)
square <- unname(holes[1:6, ])
"""


@pytest.fixture
def in_r(live_seed, tmp_path):
    """Runs code that writes to `path`, and returns that and the code's value. R's workspace stays as it was."""
    r = live_r("Matrix", "survival")

    def run(code):
        path = tmp_path / "file"
        r("loadNamespace('Matrix')")
        value = r(f"function(path) {{ set.seed({live_seed}); {DRAW}; {code} }}")(str(path))
        return path, np.array(value)

    return run


@pytest.mark.parametrize(
    "write",
    [
        "saveRDS(list(x = x, y = y), path)",
        "saveRDS(data.frame(x, y), path, version = 2, compress = 'xz')",
        "saveRDS(list(x = x, pheno = sheet), path, ascii = TRUE)",
        "save(x, sheet, file = path, compress = 'bzip2')",
        "writeBin(serialize(data.frame(x, y), NULL, xdr = FALSE), path)",
        "write.csv(data.frame(x, y), path)",
        "write.csv2(data.frame(x, y), path)",
        "write.table(data.frame(x, y), path)",
    ],
)
def test_ways_to_write_a_table(write, in_r):
    path, expected = in_r(f"{write}; cbind(x, y == 'case', as.numeric(sub('s', '', rownames(x))))")
    X, y = read_data(path, "y")
    assert_allclose(np.c_[X, y == "case", X.index.str[1:].astype(int)], expected, rtol=1e-13)


@pytest.mark.parametrize(
    "matrix",
    [
        *(f"as(as(holes, 'CsparseMatrix'), '{layout}sparseMatrix')" for layout in "CRT"),
        *(
            f"as(as(as(holes != 0, 'CsparseMatrix'), '{kind}Matrix'), '{layout}sparseMatrix')"
            for kind in "ln"
            for layout in "CT"
        ),
        *(f"Matrix::forceSymmetric(as(square, 'CsparseMatrix'), '{side}')" for side in "UL"),
        "Matrix::tril(as(square, 'CsparseMatrix'))",
        "Matrix::diagN2U(Matrix::triu(as(square, 'CsparseMatrix')))",
        "Matrix::spMatrix(3, 2, c(1, 1, 3), c(2, 2, 1), rnorm(3))",
        "Matrix::Diagonal(4)",
        "Matrix::Diagonal(x = rnorm(4))",
        "as(sample(5), 'pMatrix')",
        "as(c(2L, 1L, 2L, 3L), 'indMatrix')",
        "Matrix::Matrix(x)",
    ],
)
def test_classes_of_matrix(matrix, in_r):
    path, expected = in_r(f"m <- {matrix}; saveRDS(list(x = m, y = cbind(seq_len(nrow(m)))), path); as.matrix(m) + 0")
    X, _ = read_data(path)
    assert_array_equal(X.to_numpy(), expected)
    assert hasattr(X, "sparse") == (matrix != "Matrix::Matrix(x)")


@pytest.mark.parametrize("times", ["time", "time * runif(40), time"])
@pytest.mark.parametrize("holder", ["list(x = as(holes, 'CsparseMatrix'), s = s)", "cbind(data.frame(holes), s = s)"])
def test_surv_goes_into_a_cox_fit(times, holder, in_r):
    code = f"time <- rexp(40); s <- survival::Surv({times}, y == 'case'); saveRDS({holder}, path)"
    path, expected = in_r(f"{code}; cbind(holes, unclass(s))")
    X, y = read_data(path, "s")
    assert list(y) == (["time", "status"] if times == "time" else ["start", "stop", "status"])
    assert_array_equal(np.c_[X, y], expected)
    options = {"family": "cox", "n_lambda": 5, "lambda_min_ratio": 0.5}
    assert_allclose(
        fit_path(X, y, **options).beta, fit_path(expected[:, :6], expected[:, 6:], **options).beta, atol=1e-5
    )


def test_what_rdata_cannot_parse_is_not_called_damage(in_r):
    path, failed = in_r("inherits(try(saveRDS(x, path, ascii = NA), silent = TRUE), 'try-error')")
    if failed[0]:
        pytest.skip("this R cannot write hexadecimal numbers")
    with pytest.raises(ValueError, match="rdata package cannot parse"):
        read_data(path)


def test_other_censoring_is_refused(in_r):
    path, _ = in_r("saveRDS(list(x = x, y = survival::Surv(rexp(40), y == 'case', type = 'left')), path); 0")
    with pytest.raises(ValueError, match="type 'left'"):
        read_data(path, "y")


@pytest.mark.parametrize(
    "names", ["as.character(99999L + 0:2)", "as.character(c(1e5, -123000, 0.1 + 0.2))", "sort(c('b', 'a', 'c'))"]
)
def test_compact_forms(names, in_r):
    frame = f"data.frame(a = 3:1, b = as.numeric(-1:-3), c = sort(c(2.5, 0.5, 1)), row.names = {names})"
    path, expected = in_r(f"d <- {frame}; attr(d, 'row.names') <- {names}; saveRDS(d, path); rownames(d)")
    X, _ = read_data(path, id_column="")
    assert X.to_dict("list") == {"a": [3, 2, 1], "b": [-1, -2, -3], "c": [0.5, 1, 2.5]}
    assert list(X.index) == list(expected)


@pytest.mark.parametrize("options", ["", ", ascii = TRUE"])
def test_workspace_full_of_other_things(options, in_r, small, tmp_path):
    fit = fit_path(*small, n_lambda=4)
    fit.save(tmp_path / "fit.rds")
    path, expected = in_r(f"""
        fit <- readRDS('{(tmp_path / "fit.rds").as_posix()}')
        d <- data.frame(round(x, 5), y)
        others <- list2env(list(
            model = glm(y ~ g1, binomial, d), cox = survival::coxph(survival::Surv(exp(g2)) ~ g1, d),
            bytes = as.raw(0:255), z = 1i, f = compiler::cmpfun(function(a) for (i in a) print(i)), e = globalenv(),
            call = quote(a + b), primitive = sum, d = d, fit = fit, reference = setRefClass, base = .BaseNamespaceEnv))
        for (i in 1:1200) assign(paste0("v", i), i, others)
        save(list = ls(others), envir = others, file = path{options})
        round(x, 5)""")
    assert_allclose(read_data(path, "y").X, expected, rtol=1e-14)
    assert_allclose(load(path).beta, fit.beta, rtol=1e-14)
