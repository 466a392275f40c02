"""Rescaled MCP and SCAD against ncvreg. Beyond `convex.min` its own path depends on the order of the columns."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pyapple import fit_path
from r_reference import ncvreg
from r_reference.store import load_arrays
from tests.peers.comparing import AGREEMENT, TIGHT, differences, each_case, meets_conditions


# Well beyond convex.min, wide Cox models saturate: ncvreg returns NaN, and our path ends.
@pytest.mark.filterwarnings("ignore::pyapple.ShortPathWarning")
@each_case(ncvreg.PATHS, live=False)
def test_rescaled_paths_agree_with_ncvreg(asked):
    (X, y, family, options), answer = asked.problem, asked.answer
    fit = fit_path(X, y, family, lam_list=answer["lambda"], rescale=True, **options, **TIGHT)
    convex_min = int(answer["convex_min"][0]) if answer["convex_min"].size else None
    # ncvreg rounds a probability to 0 or 1 where |η| > 10, and then misses the equations.
    is_sound = meets_conditions(asked.problem, answer, rescale=True)[:convex_min]
    assert np.count_nonzero(~is_sound) <= (family == "binomial")
    assert differences(fit, answer)[:convex_min][is_sound].max() < AGREEMENT
    if family == "cox":  # ncvreg takes a diagonal bound for the Hessian, and so sees the end of convexity late
        assert fit.convex_min <= convex_min
    else:
        assert fit.convex_min == convex_min

    if "EF" in answer:  # ncvreg has no rates for Poisson
        rates, rest = fit.mfdr(X, y), slice(1, convex_min)  # at its first λ, rounding decides whether a feature is in
        assert_array_equal(rates["selected"][rest], answer["S"][rest])
        assert_allclose(rates["expected_false"][rest], answer["EF"][rest], atol=AGREEMENT, rtol=0)
        assert_allclose(rates["mfdr"][rest], answer["mFDR"][rest], atol=AGREEMENT, rtol=0)
    if convex_min is None or convex_min > ncvreg.LOCAL_POINT:
        local = fit.local_mfdr(X, y, ncvreg.LOCAL_POINT)
        assert_allclose(local["z"], answer["z"], atol=AGREEMENT, rtol=0)
        assert_allclose(local["mfdr"], answer["local_mfdr"], atol=3e-3, rtol=0)  # R bins its density


def test_the_recordings_leave_much_to_compare():
    answers = [load_arrays("ncvreg", f"{case}/") for case in ncvreg.PATHS.cases]
    convex = np.array([np.append(answer["convex_min"], answer["lambda"].size)[0] for answer in answers])
    assert np.sum(convex > ncvreg.LOCAL_POINT) > 25 and sum(answer["convex_min"].size for answer in answers) > 10
