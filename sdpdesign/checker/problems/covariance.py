"""The key `covariance`: the errors of several responses, and the root of its inverse that makes them independent."""

from functools import lru_cache
from typing import Any

from flint import arb, fmpq

from sdpdesign.checker import fields
from sdpdesign.checker.enclosures import exact
from sdpdesign.checker.enclosures.exact import Exact
from sdpdesign.checker.problems.constants import Constants, values_of

MAX_RESPONSES = 30

Rows = tuple[tuple[Exact, ...], ...]


def read_covariance(given: Any, responses: int, constants: Constants) -> Rows:
    rows = fields.entries(given, "covariance")
    square = len(rows) == responses and all(isinstance(row, list) and len(row) == responses for row in rows)
    fields.require(square, "its covariance has not a row and a column for each mean")
    return tuple(tuple(values_of(row, constants, "a row of covariance")) for row in rows)


@lru_cache(maxsize=16)
def inverse_root(covariance: Rows) -> Rows:
    """The lower triangle of W with WᵀW = Σ⁻¹, so that gradients G give the information GᵀΣ⁻¹G = (WG)ᵀ(WG).

    Gauss's elimination turns (Σ, I) into (DLᵀ, L⁻¹), where Σ = LDLᵀ. A symmetric Σ is positive definite exactly if
    every pivot in D is positive, and then W = D^(−1/2)·L⁻¹.
    """
    fields.require(covariance == tuple(zip(*covariance, strict=True)), "its covariance is not symmetric")
    size = len(covariance)
    rows = [[*row, *(fmpq(int(i == j)) for j in range(size))] for i, row in enumerate(covariance)]
    root = []
    for k in range(size):
        pivot = rows[k][k]
        fields.require(exact.sign(pivot) == 1, "its covariance is not positive definite")
        for i in range(k + 1, size):
            multiple = exact.times(rows[i][k], exact.inverse(pivot))
            rows[i] = [exact.minus(x, exact.times(multiple, y)) for x, y in zip(rows[i], rows[k], strict=True)]
        scale = exact.power(pivot, fmpq(-1, 2))
        root.append(tuple(exact.times(scale, x) for x in rows[k][size : size + k + 1]))
        fields.require(arb not in map(type, root[-1]), "its covariance is too involved to be kept exactly")
    return tuple(root)
