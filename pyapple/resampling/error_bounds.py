"""Shah and Samworth's (2013) bounds on the expected false selections of complementary-pairs stability selection."""

from typing import NamedTuple

ASSUMPTIONS = ("unimodal", "none")


class Bound(NamedTuple):
    q: int  # the most features that a half-sample may keep
    pfer: float
    assumption: str


def bound_for(q: int, p: int, cutoff: float, pairs: int, assumption: str) -> Bound:
    """Where the cutoff is too near one half for the unimodal bound, the general one stands in."""
    half_step, share = 1 / (2 * pairs), q / p
    least_cutoff = 0.5 + max(2 * half_step, min(share**2, half_step + 0.75 * share**2))
    if assumption == "none" or cutoff < least_cutoff:
        return Bound(q, q * share / (2 * cutoff - 1), "none")
    if cutoff <= 0.75:
        return Bound(q, q * share / (2 * (2 * cutoff - 1 - half_step)), assumption)
    return Bound(q, q * share * 4 * (1 - cutoff + half_step) / (1 + 2 * half_step), assumption)


def widest_bound(pfer: float, most: int, p: int, cutoff: float, pairs: int, assumption: str) -> Bound:
    """That of the largest q, up to `most`, which keeps within `pfer`."""
    bound = bound_for(1, p, cutoff, pairs, assumption)
    if bound.pfer > pfer:
        raise ValueError(
            f"pfer={pfer:g} is out of reach with {p:,} candidate features: even one feature from each half-sample "
            f"gives a bound of {bound.pfer:.3g}. Raise pfer or cutoff."
        )
    while bound.q < most and (wider := bound_for(bound.q + 1, p, cutoff, pairs, assumption)).pfer <= pfer:
        bound = wider
    return bound
