"""Quadrature rules for continuous priors, by level. Their weights are positive, and their numbers are short decimals.

A few names get a product of Gauss's rules. More get Sobol's points, scrambled with a fixed seed.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from flint import fmpq

from sdpdesign.checker.formulas.grammar import number
from sdpdesign.checker.problems.priors import Distribution, Values, normalised
from sdpdesign.errors import InputError
from sdpdesign.problem.formulas import double

COUNTS = (2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256)  # nodes for each name
SKIPPED = {1: 3, 2: 2, 3: 1}  # by the number of names: the counts that are too coarse to start with
MOST_IN_PRODUCT = 6  # names
FIRST_SAMPLE = 64
WIDE = 4  # the ratio of a range's ends from which its nodes are spaced by their logarithms
DIGITS = 13  # of a weight, and of a node against its prior's spread
NEGLIGIBLE = 1e-10  # at level 0, of the largest weight. It falls tenfold with each level, so a heavy tail shows.


@dataclass(frozen=True)
class Rule:
    """For independent `priors`. A row of `standard` is a node: in (0, 1) for a uniform prior, and else in sd."""

    priors: Mapping[str, Distribution]
    standard: np.ndarray
    weights: np.ndarray

    def __len__(self) -> int:
        return len(self.weights)

    def nodes(self) -> list[tuple[Values, fmpq]]:
        """With weights that sum to exactly 1."""
        columns = [_placed(name, prior, self.standard[:, i]) for i, (name, prior) in enumerate(self.priors.items())]
        weights = normalised([number(f"{weight:.{DIGITS}g}") for weight in self.weights])
        rows = (
            {name: column[row] for name, column in zip(self.priors, columns, strict=True)} for row in range(len(self))
        )
        return list(zip(rows, weights, strict=True))


def size_of(names: int, level: int) -> float:
    """The most nodes that a rule has, or infinity past the last level."""
    if names > MOST_IN_PRODUCT:
        return FIRST_SAMPLE << level
    counts = COUNTS[SKIPPED.get(names, 0) :]
    return counts[level] ** names if level < len(counts) else math.inf


def rule_for(priors: Mapping[str, Distribution], level: int) -> Rule:
    if not priors:
        return Rule(priors, np.empty((1, 0)), np.ones(1))
    if len(priors) > MOST_IN_PRODUCT:
        return _sample(priors, FIRST_SAMPLE << level)
    count = COUNTS[SKIPPED.get(len(priors), 0) + level]
    nodes, weights = zip(*(_gauss(prior, count) for prior in priors.values()), strict=True)
    standard = np.stack(np.meshgrid(*nodes, indexing="ij"), axis=-1).reshape(-1, len(priors))
    products = reduce(np.multiply.outer, weights).ravel()
    kept = products > products.max() * NEGLIGIBLE / 10**level
    return Rule(priors, standard[kept], products[kept])


def _gauss(prior: Distribution, count: int) -> tuple[np.ndarray, np.ndarray]:
    """A range over decades is integrated in log x, in which a model's scale, such as an ED50, acts smoothly."""
    from scipy.special import roots_hermitenorm, roots_legendre

    if prior.kind != "uniform":
        return roots_hermitenorm(count)
    nodes, weights = roots_legendre(count)
    shares = (1 + nodes) / 2
    lo, hi = double(prior.first), double(prior.second)
    if lo == 0 or hi == 0 or not (hi / lo >= WIDE or 0 < hi / lo <= 1 / WIDE):
        return shares, weights
    growth = math.log(abs(hi)) - math.log(abs(lo))
    slopes = np.exp(growth * shares - max(growth, 0))
    return np.expm1(growth * shares) / math.expm1(growth), weights * slopes


def _sample(priors: Mapping[str, Distribution], count: int) -> Rule:
    from scipy.special import ndtri
    from scipy.stats import qmc

    shares = qmc.Sobol(len(priors), seed=0).random(count).clip(1e-12, 1 - 1e-12)
    uniform = [prior.kind == "uniform" for prior in priors.values()]
    return Rule(priors, np.where(uniform, shares, ndtri(shares)), np.ones(count))


def _placed(name: str, prior: Distribution, standard: np.ndarray) -> Sequence[fmpq]:
    first, second = double(prior.first), double(prior.second)
    spread = double(prior.second - prior.first) if prior.kind == "uniform" else second
    distinct, positions = np.unique(standard, return_inverse=True)
    with np.errstate(all="ignore"):
        values = first + spread * distinct
        values = np.exp(values) if prior.kind == "lognormal" else values
    if not np.isfinite(values).all() or (prior.kind == "lognormal" and not values.all()):
        logarithms = " Its two numbers are the mean and the sd of the logarithm." * (prior.kind == "lognormal")
        raise InputError(f"the {prior.kind} prior of {name} reaches past 1e±308.{logarithms} Narrow or rescale it.")
    narrowness = spread if prior.kind == "lognormal" else spread / max(abs(first), spread, math.ulp(0))
    digits = DIGITS if narrowness > 0.01 else 17
    decimals = [number(f"{value:.{digits}g}") for value in values]
    return [decimals[position] for position in positions]
