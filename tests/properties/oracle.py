"""A problem's keys read by mpmath, as docs/reference.md defines them. Nothing here comes from the package."""

import ast
import itertools
import math
import operator
import re
from functools import cache, cached_property
from typing import NamedTuple

import mpmath as mp

DIGITS = 250
CONSTANT_DIGITS = 900  # cosh(400)² − sinh(400)² loses 350, and mp.diff works with twice DIGITS
QUADRATURE_DIGITS = 20  # of whitened moments, which are of size 1
RIDGES = ("1e-170", "1e-190")  # added to M, relative to its trace: far below any eigenvalue that is not zero
BESIDE = "1e-220"  # a limit is taken at this distance

OPERATORS = {
    **{ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul, ast.Div: operator.truediv},
    **{ast.Pow: operator.pow, ast.USub: operator.neg, ast.UAdd: operator.pos},
}
FUNCTIONS = {
    **{name: getattr(mp, name) for name in ("exp", "log", "ln", "log10", "sqrt", "erf", "erfc")},
    **{name: getattr(mp, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan")},
    **{name: getattr(mp, name) for name in ("sinh", "cosh", "tanh", "asinh", "acosh", "atanh")},
    "abs": abs,
    "log2": lambda x: mp.log(x, 2),
    "expit": lambda x: 1 / (1 + mp.exp(-x)),
    "logit": lambda x: mp.log(x / (1 - x)),
    "normcdf": mp.ncdf,
    "normpdf": mp.npdf,
}
PHI = {"rational": "1/(t - b)", "exponential": "exp(b*t)", "logarithmic": "log(t - b)", "logistic": "1/(1+exp(b-t))"}
VARIANCE = {"normal": lambda mean: 1, "binomial": lambda mean: mean * (1 - mean), "poisson": lambda mean: mean}


class Unsure(Exception):
    """mpmath could not reach the accuracy that a comparison needs."""


class Interval(NamedTuple):
    lo: mp.mpf
    hi: mp.mpf


def formula(text, constants):
    """A function of a dict of names. Each part without a free name is evaluated once, with more digits."""
    quoted = re.sub(r"(?<![\w.])([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?", r"'\g<0>'", str(text))
    with mp.workdps(CONSTANT_DIGITS):
        known = {"pi": +mp.pi, "inf": mp.inf, **constants}
        return _as_function(_fold(ast.parse(quoted.replace("^", "**").strip(), mode="eval").body, known))


def _fold(node, known):
    """A number if the node is constant, and else a function."""
    match node:
        case ast.Constant(text):
            return mp.mpf(text)
        case ast.Name(name):
            return known.get(name, operator.itemgetter(name))
        case ast.BinOp(left, sign, right):
            operation, operands = OPERATORS[type(sign)], [left, right]
        case ast.UnaryOp(sign, operand):
            operation, operands = OPERATORS[type(sign)], [operand]
        case ast.Call(ast.Name(name), operands):
            operation = FUNCTIONS[name]
    parts = [_fold(operand, known) for operand in operands]
    if not any(map(callable, parts)):
        return operation(*parts)
    functions = [*map(_as_function, parts)]
    return lambda names: operation(*(function(names) for function in functions))


def _as_function(part):
    return part if callable(part) else lambda names: part


def partial_derivative(function, names, name):
    return mp.diff(lambda x: function({**names, name: x}), names[name])


class Oracle:
    """`kinks` are the values of the interval's factor at which a quadrature must be split.

    A design is a list of (point, weight), and a point is a tuple in the order of `factors`.
    """

    @mp.workdps(DIGITS)
    def __init__(self, keys, kinks=()):
        self.keys = keys
        self.constants = {}
        for name, value in keys.get("constants", {}).items():
            self.constants[name] = self.number(value)
        self.kinks = [*map(self.number, kinks)]
        self.criterion = keys.get("criterion", "c" if "c" in keys else "E")
        self.factors = list(keys.get("space") or keys["candidates"])
        self.space = self._space()
        self.guesses, self._gradient = self._model()
        self.weight = self.formula(keys.get("weight", 1))
        self.regressors = cache(self._regressors)
        self.best_variances = None  # of each parameter in `chosen`: to be set if the problem is standardized

    def formula(self, text):
        return formula(text, self.constants)

    def number(self, text):
        return self.formula(text)({})

    # A space is a list of cells. A cell has a number for each factor, or an Interval for one of them.

    def _space(self):
        if "candidates" in self.keys:
            return [tuple(map(self.number, row)) for row in zip(*self.keys["candidates"].values(), strict=True)]
        return self._product(self.keys["space"])

    @cached_property
    def region(self):
        return self._product(self.keys.get("space", {}) | self.keys["region"]) if "region" in self.keys else self.space

    def _product(self, axes):
        return list(itertools.product(*(self._axis(axes[name]) for name in self.factors)))

    def _axis(self, axis):
        if not isinstance(axis, dict):
            return [Interval(*map(self.number, axis))]
        if "values" in axis:
            return [*map(self.number, axis["values"])]
        return mp.linspace(*map(self.number, axis["range"]), axis["levels"])

    @mp.workdps(DIGITS)
    def contains(self, point):
        def fits(x, place):
            lo, hi = place if isinstance(place, Interval) else (place, place)
            slack = mp.mpf(10) ** (20 - DIGITS) * (1 + abs(x))
            return lo - slack <= x <= hi + slack

        return any(all(map(fits, point, cell)) for cell in self.space)

    @staticmethod
    @mp.workdps(DIGITS)
    def point_in(cell, share):
        """The point at a share of the cell's interval, from 0 to 1. An infinite end is reached at a distance of 100."""

        def along(lo, hi):
            if mp.isinf(lo) and mp.isinf(hi):
                return 10 * (2 * share - 1) ** 3 + mp.mpf(share)
            if mp.isinf(lo) or mp.isinf(hi):
                distance = share / (mp.mpf("1.01") - share)
                return lo + distance if mp.isinf(hi) else hi - distance
            return lo + (hi - lo) * share

        return tuple(along(*place) if isinstance(place, Interval) else place for place in cell)

    # The model

    def _model(self):
        """The guess for each parameter (0 for a linear one), and the mean's gradient as a function of the factors."""
        keys = self.keys
        if "regressors" in keys:
            terms = [*map(self.formula, keys["regressors"])]
            return {f"beta{j + 1}": mp.mpf(0) for j in range(len(terms))}, lambda at: [term(at) for term in terms]
        if "mean" in keys:
            self.mean = self.formula(keys["mean"])
            guesses = {name: self.number(value) for name, value in keys["parameters"].items()}
            return guesses, lambda at: [partial_derivative(self.mean, at | guesses, name) for name in guesses]
        return self._family()

    def _family(self):
        keys = self.keys
        phi = self.formula(keys.get("phi") or PHI[keys["model"]])
        h = [*map(self.formula, keys.get("h") or [f"t^{i}" for i in range(keys.get("s", 0))])]
        amplitudes = keys.get("a", [1] * len(keys["b"]))
        terms = [(self.number(a), self.number(b)) for a, b in zip(amplitudes, keys["b"], strict=True)]
        guesses = {f"h{j + 1}": mp.mpf(0) for j in range(len(h))}
        for j, (a, b) in enumerate(terms, 1):
            guesses |= {f"a{j}": a, f"b{j}": b}

        def gradient(at):
            entries = [term(at) for term in h]
            for a, b in terms:
                entries += [phi(at | {"b": b}), a * partial_derivative(phi, at | {"b": b}, "b")]
            return entries

        return guesses, gradient

    def gradient(self, point):
        return self._or_limit(self._gradient, point)

    def _regressors(self, point):
        return self._or_limit(self._weighted_gradient, point)

    def _weighted_gradient(self, at):
        variance = VARIANCE[self.keys["family"]](self.mean(at | self.guesses)) if "family" in self.keys else 1
        gradient = self._gradient(at)
        if variance == 0 and not any(gradient):
            return gradient  # A mean of 0, or one so close to 1 that the run's information is below 10^−DIGITS.
        return [entry * mp.sqrt(self.weight(at) / variance) for entry in gradient]

    def _or_limit(self, function, point):
        for step in (0, mp.mpf(BESIDE)):
            try:
                values = function({name: x + step for name, x in zip(self.factors, point, strict=True)})
            except ZeroDivisionError:
                continue
            if all(mp.isfinite(value) and abs(mp.im(value)) < mp.mpf(10) ** (-DIGITS // 3) for value in values):
                return [mp.re(value) for value in values]
        raise Unsure(f"the model is not defined at {mp.nstr(point, 20)}")

    # The criterion

    @cached_property
    def chosen(self):
        """The indices of the parameters of interest."""
        names = list(self.guesses)
        return [names.index(x) if x in names else x - 1 for x in self.keys.get("subset", names)]

    @cached_property
    def K(self):
        m = len(self.guesses)
        if self.criterion == "c":
            c = self.keys["c"]
            if isinstance(c, str):
                return mp.matrix([partial_derivative(self.formula(c), self.guesses, name) for name in self.guesses])
            return mp.matrix([*map(self.number, c)])
        variances = self.best_variances if self.keys.get("standardized") else [1] * len(self.chosen)
        columns = list(zip(self.chosen, variances, strict=True))
        return mp.matrix([[(i == j) / mp.sqrt(variance) for j, variance in columns] for i in range(m)])

    @cached_property
    def B(self):
        """The region's mean of the gradient's outer product."""
        return sum(map(self._moments, self.region), mp.zeros(len(self.guesses))) / len(self.region)

    def _moments(self, cell):
        """mp.quad works with few digits, so it gets the gradient in a basis in which a rough B is the identity."""
        interval = next((place for place in cell if isinstance(place, Interval)), None)
        if interval is None:
            return _outer_sum([(self.gradient(cell), 1)])
        m, (lo, hi) = len(self.guesses), interval
        cuts = sorted([0, 1, *((x - lo) / (hi - lo) for x in self.kinks if lo < x < hi)])
        sample = [share for a, b in itertools.pairwise(cuts) for share in mp.linspace(a, b, 2 * m + 3)]
        rough = _outer_sum([(self.gradient(self.point_in(cell, share)), mp.mpf(1) / len(sample)) for share in sample])
        root = mp.cholesky(_with_ridge(rough, RIDGES[1]), tol=0)
        whiten = mp.inverse(root).tolist()

        @cache
        @mp.workdps(DIGITS)
        def whitened(share):
            gradient = self.gradient(self.point_in(cell, share))
            return [mp.fdot(row, gradient) for row in whiten]

        moments = mp.zeros(m)
        for i, j in itertools.combinations_with_replacement(range(m), 2):
            moments[i, j] = moments[j, i] = _integral(lambda x, i=i, j=j: whitened(x)[i] * whitened(x)[j], cuts)
        return root * moments * root.T

    @mp.workdps(DIGITS)
    def design(self, points, weights, factors=None):
        """From numbers or constant formulas. A float stands for its shortest decimal."""
        order = [list(factors or self.factors).index(name) for name in self.factors]
        rows = [tuple(self.number(point[i]) for i in order) for point in points]
        return list(zip(rows, map(self.number, weights), strict=True))

    @mp.workdps(DIGITS)
    def at_most(self, design, ridge=RIDGES[1]):
        """φ(M + ridge), which is at least φ(M)."""
        total = mp.fsum(weight for _, weight in design)
        M = _outer_sum([(self.regressors(point), weight / total) for point, weight in design])
        M = _with_ridge(M, ridge)
        if self.criterion == "D":
            return self._determinant(M) ** (mp.mpf(1) / len(self.chosen))
        inverse = mp.inverse(M)
        if self.criterion == "I":
            return 1 / mp.fdot(inverse, self.B)
        C = self.K.T * inverse * self.K
        if self.criterion == "E":
            with mp.workdps(30):
                return 1 / max(mp.eigsy(C, eigvals_only=True))
        return 1 / mp.fsum(_diagonal(C))

    def _determinant(self, M):
        """1/det KᵀM⁻¹K, by the Schur complement: the inverse of a nearly singular M has lost its small eigenvalues."""
        order = [j for j in range(M.rows) if j not in self.chosen] + self.chosen
        pivots = _diagonal(mp.cholesky(mp.matrix([[M[i, j] for j in order] for i in order]), tol=0))
        scales = [self.K[j, column] for column, j in enumerate(self.chosen)]
        return (mp.fprod(pivots[-len(scales) :]) / mp.fprod(scales)) ** 2

    def information(self, design):
        """φ(M), on the scale of run counts. It is 0 if it depends on the ridge: the target is then not estimable."""
        coarse, fine = (self.at_most(design, ridge) for ridge in RIDGES)
        return fine if coarse < fine * (1 + 1e-14) else mp.mpf(0)

    def information_of(self, value):
        """The information for which a result's `value` stands."""
        if value is None or math.isinf(value):
            return mp.mpf(0)
        if self.criterion == "D":
            return mp.exp(mp.mpf(value) / len(self.chosen))
        return mp.mpf(value) if self.criterion == "E" else 1 / mp.mpf(value) if value else mp.inf


@mp.workdps(QUADRATURE_DIGITS)
def _integral(function, cuts):
    """Gauss's rule on ever more pieces, and at last the rule that bears a singular end."""
    for pieces, method in ((1, "gauss-legendre"), (1, "tanh-sinh"), (16, "tanh-sinh")):
        ends = [0, *(x for a, b in itertools.pairwise(cuts) for x in mp.linspace(a, b, pieces + 1)[1:])]
        value, error = mp.quad(function, ends, method=method, error=True, maxdegree=5)
        if error < 1e-16:
            return value
    raise Unsure(f"the quadrature's error is {mp.nstr(error, 3)}")


def _outer_sum(terms):
    """Σ w f fᵀ over pairs (f, w)."""
    indices = range(len(terms[0][0]))
    weighted = [[weight * f[i] for f, weight in terms] for i in indices]
    return mp.matrix([[mp.fdot(weighted[i], (f[j] for f, _ in terms)) for j in indices] for i in indices])


def _diagonal(matrix):
    return [matrix[i, i] for i in range(matrix.rows)]


def _with_ridge(matrix, ridge):
    return matrix + mp.eye(matrix.rows) * (mp.mpf(ridge) * (mp.fsum(_diagonal(matrix)) or 1))
