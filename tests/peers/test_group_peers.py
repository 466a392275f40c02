"""Group penalties against grpreg and adelie."""

from numpy.testing import assert_allclose

from pyapple import fit_path
from r_reference import adelie, grpreg
from tests.peers.comparing import AGREEMENT, each_case, worst_difference_on_their_grid


@each_case(grpreg.PATHS, live=False)
def test_orthonormal_groups_agree_with_grpreg(asked):
    assert worst_difference_on_their_grid(asked) < AGREEMENT


@each_case(adelie.PATHS, live=False)
def test_plain_groups_agree_with_adelie(asked):
    assert worst_difference_on_their_grid(asked) < AGREEMENT
    X, y, family, options = asked.problem
    assert_allclose(
        fit_path(X, y, family, n_lambda=2, lambda_min_ratio=0.9, **options).lambda_[0],
        asked.answer["lambda"][0],
        rtol=1e-6,
    )
