"""The tiles that this process has verified lately. A solve tries each tile before it hands in the whole certificate.

Only `claim.verify_tile` writes here, after its proof. An entry is filed under all its inputs but the bound.
"""

from typing import Any

from flint import fmpq, fmpq_mat

MAX_ENTRIES = 500

_bounds: dict[tuple[Any, ...], fmpq] = {}


def record(inputs: Any, bound: fmpq) -> None:
    _bounds[_frozen(inputs)] = bound
    if len(_bounds) > MAX_ENTRIES:
        del _bounds[next(iter(_bounds))]


def implies(inputs: Any, bound: fmpq) -> bool:
    """Whether the very same inputs have given this positive bound, or a higher one."""
    return bool(0 < bound <= _bounds.get(_frozen(inputs), 0))


def _frozen(x: Any) -> tuple[Any, ...]:
    """A copy that cannot change. Two are equal only with the same types, values and order throughout."""
    if isinstance(x, dict):
        return dict, *map(_frozen, x.items())
    if isinstance(x, fmpq_mat):
        return fmpq_mat, _frozen(x.tolist())
    if isinstance(x, list | tuple):
        return list, *map(_frozen, x)
    return type(x), x
