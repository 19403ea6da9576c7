"""Shows a design's information matrix to be singular, which no ball can."""

from collections.abc import Sequence
from functools import reduce

from flint import fmpq, fmpq_mat, fmpz

from sdpdesign.checker.enclosures.balls import Number

MAX_WORK = 10**12  # m⁴ × bits, for the rank of whole numbers: some seconds
MAX_BITS = 2_000
MAX_ENTRIES = 1_000_000


def lacks_rank(F: Sequence[Sequence[Number]]) -> bool:
    """True only if the rows f span less than all m dimensions. Σ w·f·fᵀ has no larger a rank than they have."""
    m = len(F[0])
    if len(F) < m:
        return True
    most_bits = min(MAX_WORK // m**4, MAX_BITS)
    return len(F) * m <= MAX_ENTRIES and all(_is_short(f, most_bits) for f in F) and fmpq_mat(list(F)).rank() < m


def _is_short(f: Sequence[Number], most_bits: int) -> bool:
    """Whether it is exact, and that short over a common denominator."""
    fractions = [x for x in f if type(x) is fmpq and x.height_bits() < most_bits]
    if len(fractions) < len(f):
        return False
    denominator = reduce(fmpz.lcm, {x.q for x in fractions})
    return max((x * denominator).height_bits() for x in fractions) < most_bits
