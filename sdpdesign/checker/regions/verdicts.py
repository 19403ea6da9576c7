"""What follows for the candidate on the Chebyshev points, for each value in a box.

Let L = F⁻ᵀK, with its rows multiplied by the signs σ. In the coordinates yᵢ = σᵢ·zᵀf(sᵢ) of a vector z, a design with
the weights w on the points has M = diag(w), KKᵀ is S = LLᵀ, and c* is the vector 𝟙 of ones. The E-candidate (2.9) has
the weights W/N, where W = S𝟙 and N = 𝟙ᵀS𝟙. So 𝟙 is its eigenvector for 1/N, and since |p| ≤ 1, no design has more
information than 1/N. For c, L is one column u, and the candidate (2.13) has weights in proportion to |uᵢ|.

Each rule returns whether it proves its verdict. Its further arguments are hints, and any values of them are sound.
"""

from collections.abc import Sequence
from itertools import combinations_with_replacement

from flint import arb, fmpq

from sdpdesign.checker.enclosures import taylor
from sdpdesign.checker.enclosures.taylor import Model, dot
from sdpdesign.checker.regions.points import Points, signs
from sdpdesign.checker.regions.tiling import Box, within_unit_box

Matrix = list[list[Model]]


class Candidate:
    """L, S and the Lagrange basis, on the whole box of the points and on its parts."""

    def __init__(self, points: Points) -> None:
        family = points.family
        self.points = points
        self._pairs = list(combinations_with_replacement(range(len(points.starts)), 2))
        self._columns = [self._signed(family.models(column, family.shape)) for column in family.columns]
        rows = list(zip(*self._columns, strict=True))
        self._S = [dot(rows[i], rows[j]) for i, j in self._pairs]
        self._bases: dict[fmpq, list[Model]] = {}

    def u(self, box: Box) -> list[Model]:
        return self._on(box, self._columns[0])

    def S(self, box: Box) -> Matrix:
        entries = dict(zip(self._pairs, self._on(box, self._S), strict=True))
        m = len(self.points.starts)
        return [[entries[min(i, j), max(i, j)] for j in range(m)] for i in range(m)]

    def basis_at(self, t: fmpq, box: Box) -> list[Model]:
        """The polynomials that are σᵢ at sᵢ and 0 at the other points, at a place t."""
        family = self.points.family
        if t not in self._bases:
            self._bases[t] = self._signed(family.at(family.f, t, family.shape))
        return self._on(box, self._bases[t])

    def _signed(self, vector: Sequence[Model]) -> list[Model]:
        return [x * sign for x, sign in zip(self.points.lagrange(vector), signs(len(vector)), strict=True)]

    def _on(self, box: Box, models: Sequence[Model]) -> list[Model]:
        return taylor.restricted(models, within_unit_box(self.points.family.box, box))


# Criterion E


def e_coincides(S: Matrix) -> bool:
    """Lemma 2.2: if diag(W) − S ⪰ 0, the weights are nonnegative and M ⪰ KKᵀ/N, which no design exceeds.

    That matrix has the null vector 𝟙. So it is enough that it is positive definite without its last row and column.
    """
    W = _row_sums(S)
    minor = [[(W[i] - x if i == j else -x) for j, x in enumerate(row[:-1])] for i, row in enumerate(S[:-1])]
    return bool(sum(W[1:], W[0]).range() > 0) and positive_definite(minor)


def e_weight_is_negative(S: Matrix, i: int) -> bool:
    """Then (2.9) gives no design. N = ‖Lᵀ𝟙‖² is not negative."""
    return bool(_row_sums(S)[i].range() < 0)


def e_is_beaten(S: Matrix, theta: fmpq, y: Sequence[fmpq], v: Sequence[fmpq], a: Sequence[fmpq]) -> bool:
    """Moving a little weight towards the design v on the same points gains, if the candidate is a design at all.

    1. yᵀ(diag(W) − θS)y < 0 shows that the candidate's information λ is below θ/N, and so below 1/N.
    2. Then its eigenvectors z for λ are M-orthogonal to 𝟙, that is, Wᵀz = 0.
    3. So diag(N·v) − θS + aWᵀ + Waᵀ ≻ 0 shows that zᵀ·diag(v)·z > (θ/N)·zᵀSz ≥ λ·zᵀSz for each of them.

    M − λS is positive semidefinite with these z as its null vectors, and the move raises it on all of them.
    """
    if not (0 < theta <= 1 and min(v) >= 0 and sum(v) == 1):
        return False
    m, W = len(S), _row_sums(S)
    N = sum(W[1:], W[0])
    form = dot(W, [x * x for x in y]) - dot([dot(row, y) for row in S], y) * theta
    if not form.range() < 0:
        return False
    gain = [[W[j] * a[i] + W[i] * a[j] - S[i][j] * theta for j in range(m)] for i in range(m)]
    for i in range(m):
        gain[i][i] += N * v[i]
    return positive_definite(gain)


def positive_definite(A: Matrix) -> bool:
    """Of a symmetric matrix. Subtracting a multiple of a row and its column from later ones changes nothing in that.

    Constant multiples clear the entries off the diagonal at the box's centre. Elimination then runs on the ranges.
    """
    A = [list(row) for row in A]
    n = len(A)
    for k in range(n):
        if not A[k][k].centre > 0:
            return False
        for i in range(k + 1, n):
            multiple = (A[i][k].centre / A[k][k].centre).mid()
            A[i] = [x - pivot * multiple for x, pivot in zip(A[i], A[k], strict=True)]
            for row in A:
                row[i] -= row[k] * multiple
    return _pivots_are_positive([[x.range() for x in row[: i + 1]] for i, row in enumerate(A)])


def _pivots_are_positive(lower: list[list[arb]]) -> bool:
    """Gaussian elimination on the lower triangle of a symmetric matrix."""
    for k, row in enumerate(lower):
        if not row[k] > 0:
            return False
        for i in range(k + 1, len(lower)):
            for j in range(k + 1, i + 1):
                lower[i][j] -= lower[i][k] * lower[j][k] / row[k]
    return True


def _row_sums(S: Matrix) -> list[Model]:
    return [sum(row[1:], row[0]) for row in S]


# Criterion c


def c_coincides(u: Sequence[Model]) -> bool:
    """The candidate's variance is (Σ|uᵢ|)². If the uᵢ share a sign, that is N = (Σuᵢ)², which no design gets below."""
    return _signs_of(u) in ([1] * len(u), [-1] * len(u))


def c_is_beaten(u: Sequence[Model], basis: Sequence[Model]) -> bool:
    """`basis` is at a place t of the interval, so f(t) = Σ basisᵢ·σᵢ·f(sᵢ), as c = Σ uᵢ·σᵢ·f(sᵢ).

    For any ε, c is then ε·f(t) + Σ (uᵢ − ε·basisᵢ)·σᵢ·f(sᵢ), and so some design has the variance
    (|ε| + Σ|uᵢ − ε·basisᵢ|)². For a small ε, a term changes by −ε·sign(uᵢ)·basisᵢ, and whatever its sign by at most
    |ε·basisᵢ|. So the variance falls, for one sign of ε, if the terms of known sign outweigh 1 and the others.
    """
    sides = _signs_of(u)
    others = sum(x.range().abs_upper() for x, side in zip(basis, sides, strict=True) if side == 0)
    return bool(abs(dot(basis, sides).range()) > 1 + others)


def _signs_of(u: Sequence[Model]) -> list[int]:
    """0 where the sign is not seen to be the same on the whole box."""
    return [int(x.range() > 0) - int(x.range() < 0) for x in u]
