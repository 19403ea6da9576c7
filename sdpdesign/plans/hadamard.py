"""Hadamard matrices: n × n, of ±1, with orthogonal columns. These constructions give every order up to 112."""

from functools import cache
from itertools import product

import numpy as np
from flint import fmpz, fq_default_ctx
from scipy.linalg import circulant

# The first rows of Williamson's four circulant matrices for order 92, which no other construction here gives.
WILLIAMSON_23 = (
    "++---+---+-++-+---+---+",
    "+-++-++--++++++--++-++-",
    "+++---++-+-++-+-++---++",
    "+++-+++-+------+-+++-++",
)


@cache
def hadamard_matrices(order: int) -> tuple[np.ndarray, ...]:
    """One by each construction that applies, with +1 throughout the first row and the first column."""
    if order == 1:
        return (np.ones((1, 1), dtype=int),)
    if order < 1 or (order % 4 and order != 2):
        return ()
    matrices = [np.kron([[1, 1], [1, -1]], half) for half in hadamard_matrices(order // 2)[:1]]  # Sylvester
    if order > 8 and _is_prime_power(order - 1):
        matrices.append(_conference(order - 1) + np.eye(order, dtype=int))  # Paley I
    if order > 12 and order % 8 == 4 and _is_prime_power(order // 2 - 1):
        identity = np.eye(order // 2, dtype=int)
        matrices.append(  # Paley II
            np.kron(_conference(order // 2 - 1), [[1, 1], [1, -1]]) + np.kron(identity, [[1, -1], [-1, -1]])
        )
    if order == 4 * len(WILLIAMSON_23[0]):
        a, b, c, d = (circulant([1 if sign == "+" else -1 for sign in row]) for row in WILLIAMSON_23)
        matrices.append(np.block([[a, b, c, d], [-b, a, -d, c], [-c, d, a, -b], [-d, -c, b, a]]))
    return tuple(H * H[:, :1] * H[:1] * H[0, 0] for H in matrices)


def _is_prime_power(q: int) -> bool:
    return len(fmpz(q).factor()) == 1


def _conference(q: int) -> np.ndarray:
    """Of order q + 1: the quadratic character of each difference in the field of q elements, with a border."""
    [(prime, degree)] = fmpz(q).factor()
    p, field = int(prime), fq_default_ctx(prime, degree)
    digits = np.array([*product(range(p), repeat=degree)])
    character = np.array([0] + [1 if field(row).is_square() else -1 for row in digits[1:].tolist()])
    C = np.zeros((q + 1, q + 1), dtype=int)
    C[0, 1:] = 1
    C[1:, 0] = 1 if q % 4 == 1 else -1
    C[1:, 1:] = character[(digits[:, None] - digits) % p @ p ** np.arange(degree)[::-1]]
    return C
