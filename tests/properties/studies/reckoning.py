"""A study's figures by NumPy and CVXPY, from its keys as the docs define them. Nothing here comes from the package.

Settings are a dict of columns. An allocation is (settings, new runs at each): its runs sum to 1 if no size is given.
"""

import itertools
import math
import re
import warnings
from functools import cached_property

import cvxpy as cp
import numpy as np

STEP = 1e-30  # of the complex-step derivative
SLACK = 1e-9  # by which doubles may miss a constraint or a limit
RIDGE = 1e-13  # added to M, so that a singular one has an inverse
LEVELS = {1: 41, 2: 21}  # on each interval of a rival's grid, by the number of intervals
BESIDE = 1e-5  # the distance from the edge of a share at which that grid has a level
MIDPOINTS = {1: 4000, 2: 150}  # likewise, for the average of criterion I
NODES = 10  # of Gauss's rule for a continuous prior
BOX_LEVELS = 3  # of a range under maximin. The studies' worst cases lie at its ends.
VARIANCE = {"binomial": lambda mean: mean * (1 - mean), "poisson": lambda mean: mean}
NOT_FOR_ONE_VARIANCE = {"criterion", "subset", "standardized", "prior", "scenarios", "robust"}
LINK = {"binomial": "1/(1 + exp(-({})))", "poisson": "exp({})"}


def evaluate(text, names):
    """Only the formulas that these tests write come here."""
    return eval(text.replace("^", "**"), {"exp": np.exp}, dict(names))  # noqa: S307


def size(settings):
    return len(next(iter(settings.values())))


def joined(*tables):
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}


class Space:
    def __init__(self, keys, grid=None):
        self.keys, self.grid = keys, grid
        self.axes = dict(keys.get("space", {}))
        self.intervals = [name for name, axis in self.axes.items() if isinstance(axis, list) and not grid]

    def settings(self, shares=None):
        """Every setting, with each interval cut to the given shares of its length."""
        if "candidates" in self.keys:
            table = {name: np.array(column) for name, column in self.keys["candidates"].items()}
        else:
            shares = self._rivals_grid() if shares is None else shares
            levels = [self._levels(axis, shares) for axis in self.axes.values()]
            columns = np.meshgrid(*levels, indexing="ij")
            table = {name: column.ravel() for name, column in zip(self.axes, columns, strict=True)}
            if "mixture" in self.keys:
                table["z"] = 1 - table["x"] - table["y"]
        kept = self.allows(table)
        return {name: column[kept] for name, column in table.items()}

    def _rivals_grid(self):
        """With a level on each side of a share's edge, where an optimum may lie. The intervals are [0, 1]."""
        if self.grid:
            return np.linspace(0, 1, self.grid)
        edges = np.array(re.findall(r"0\.\d+", str([share["where"] for share in self.keys.get("shares", [])])), float)
        return np.union1d(np.linspace(0, 1, LEVELS.get(len(self.intervals), 1)), [edges - BESIDE, edges + BESIDE])

    @staticmethod
    def _levels(axis, shares):
        if isinstance(axis, list):
            return axis[0] + (axis[1] - axis[0]) * shares
        return np.array(axis["values"]) if "values" in axis else np.arange(0, 1 + SLACK, axis["step"])

    def allows(self, settings):
        kept = np.ones(size(settings), dtype=bool)
        for text in self.keys.get("constraints", []):
            kept &= evaluate(text.replace("<=", f"<= {SLACK} +").replace(">=", f">= -{SLACK} +"), settings)
        if "mixture" in self.keys:
            kept &= (settings["z"] >= -SLACK) & (abs(settings["x"] + settings["y"] + settings["z"] - 1) < 1e-6)
        return kept

    def region(self):
        if not self.intervals:
            return self.settings()
        count = MIDPOINTS[len(self.intervals)]
        return self.settings((np.arange(count) + 0.5) / count)


class Scenario:
    """One model at one value of its guesses."""

    def __init__(self, keys, probability, name):
        self.keys, self.probability, self.name = keys, probability, name
        self.criterion = keys.get("criterion", "c")
        self.means, self.guesses = _as_means(keys)
        self.chosen = [j - 1 for j in keys.get("subset", range(1, len(self.guesses) + 1))]
        self.K = np.array([keys["c"]], float).T if "c" in keys else np.eye(len(self.guesses))[:, self.chosen]

    def _mean(self, text, settings, guesses):
        names = settings | self.keys.get("constants", {}) | guesses
        for name, definition in reversed(self.keys.get("define", {}).items()):
            names[name] = evaluate(definition, names)
        return evaluate(text, names) + np.zeros(size(settings))

    def gradients(self, settings):
        """Indexed by setting, parameter and response."""
        moved = [self.guesses | {name: guess + STEP * 1j} for name, guess in self.guesses.items()]
        slopes = [[self._mean(text, settings, guesses).imag / STEP for text in self.means] for guesses in moved]
        return np.array(slopes).transpose(2, 0, 1)

    def informations(self, settings):
        """The information matrix of one run at each setting."""
        F = self.gradients(settings)
        weight = evaluate(self.keys.get("weight", "1"), settings) + np.zeros(len(F))
        if "family" in self.keys:
            weight /= VARIANCE[self.keys["family"]](self._mean(self.means[0], settings, self.guesses))
        precision = np.linalg.inv(self.keys.get("covariance", [[1]]))
        return np.einsum("n,nir,rs,njs->nij", weight, F, precision, F)

    def covariance(self, M):
        """Of the targets."""
        return self.K.T @ np.linalg.inv(M + RIDGE * np.eye(len(self.K))) @ self.K

    def information(self, M):
        """φ, also for a stack of matrices."""
        variances = abs(np.linalg.eigvalsh(self.covariance(M)))
        if self.criterion in "DG":
            return np.exp(-np.log(variances).mean(axis=-1))
        return 1 / (variances.max(axis=-1) if self.criterion == "E" else variances.sum(axis=-1))

    def hypograph(self, M, bound):
        """CVXPY's constraints for φ(M) ≥ bound."""
        r = self.K.shape[1]
        if self.criterion == "E" or r == 1:
            return [M >> bound * (self.K @ self.K.T)]
        if self.criterion in "DG":
            L = cp.vec_to_upper_tri(cp.Variable(r * (r + 1) // 2)).T
            block = cp.bmat([[M, self.K @ L], [L.T @ self.K.T, cp.diag(cp.diag(L))]])
            return [block >> 0, cp.geo_mean(cp.diag(L)) >= bound]
        C = cp.Variable((r, r), symmetric=True)
        return [cp.bmat([[M, bound * self.K], [bound * self.K.T, C]]) >> 0, cp.trace(C) <= bound]


def _as_means(keys):
    """Any model as formulas for its responses' means, and its guesses."""
    if "mean" in keys:
        return np.atleast_1d(keys["mean"]).tolist(), keys["parameters"]
    terms = keys.get("regressors") or ["1", *keys["formula"][2:].replace("I(", "(").split(" + ")]
    terms = [re.sub("^g$", '(g == "new")', term) for term in terms]
    predictor = " + ".join(f"beta{j}*{term}" for j, term in enumerate(terms, 1))
    guesses = {f"beta{j}": guess for j, guess in enumerate(keys.get("parameters", [0] * len(terms)), 1)}
    return [LINK[keys["family"]].format(predictor) if "family" in keys else predictor], guesses


def _overridden(keys, changes):
    by_name = {key for key, value in changes.items() if isinstance(value, dict)}
    return keys | changes | {key: keys[key] | changes[key] for key in by_name}


def _at(keys, name, value):
    if name == "beta2":
        return keys | {"parameters": [keys["parameters"][0], value, *keys["parameters"][2:]]}
    return _overridden(keys, {"constants" if "constants" in keys else "parameters": {name: value}})


def _nodes(prior, worst_case):
    """A prior's name, values and probabilities."""
    name, law = next(iter(prior.items()))
    if "weight" in prior:
        return name, law, np.array(prior["weight"]) / sum(prior["weight"])
    if isinstance(law, list):
        nodes, weights = np.polynomial.legendre.leggauss(NODES)
        nodes = np.linspace(-1, 1, BOX_LEVELS) if worst_case else nodes
        return name, np.interp(nodes, [-1, 1], law), weights[: len(nodes)] / 2
    if "normal" in law:
        nodes, weights = np.polynomial.hermite_e.hermegauss(NODES // 2)
        return name, law["normal"][0] + law["normal"][1] * nodes, weights / weights.sum()
    return name, law["values"], law["probabilities"]


def _scenarios(keys):
    for entry in keys.get("scenarios", [{}]):
        own, share, label = _overridden(keys, entry), entry.get("probability", 1), entry.get("name")
        if "prior" not in keys:
            yield Scenario(own, share, label)
            continue
        name, values, probabilities = _nodes(keys["prior"], keys.get("robust") in ("maximin", "minimax"))
        for value, probability in zip(values, probabilities, strict=True):
            yield Scenario(_at(own, name, value), share * probability, label)


class Reckoning:
    """`hints` are settings that the rivals may use beside the grid's."""

    def __init__(self, keys, grid=None, hints=None):
        self.keys, self.space = keys, Space(keys, grid)
        self.robust = keys.get("robust", "bayes") if keys.keys() & {"prior", "scenarios"} else None
        self.runs, self.budget = keys.get("runs"), keys.get("budget")
        self.earlier = {name: np.array(column) for name, column in keys.get("earlier", {}).items()}
        self.settings = self.space.settings()
        if self.space.intervals and hints:
            self.settings = joined(self.settings, hints)
        self.scenarios = list(_scenarios(keys))
        for scenario in self.scenarios:
            self._aim(scenario)

    def _aim(self, scenario):
        """Sets K where it depends on the space."""
        if scenario.criterion == "I":
            F = scenario.gradients(self.space.region())
            scenario.K = np.linalg.cholesky(np.einsum("nir,njr->ij", F, F) / len(F))
        if self.keys.get("standardized"):
            local = {key: value for key, value in scenario.keys.items() if key not in NOT_FOR_ONE_VARIANCE}
            units = [Reckoning(local | {"c": unit}, self.space.grid) for unit in scenario.K.T]
            scenario.K = scenario.K * np.sqrt([unit.local_optima[0] for unit in units])

    def matrices(self, scenario, settings, runs):
        """M for one allocation, or for a row of runs each."""
        M = np.tensordot(runs, scenario.informations(settings), 1) + self._made(scenario)
        total = np.sum(runs, axis=-1) + (size(self.earlier) if self.earlier else 0)
        return M if self.budget else M / np.asarray(total)[..., None, None]

    def _made(self, scenario):
        return scenario.informations(self.earlier).sum(axis=0) if self.earlier else 0

    def informations(self, settings, runs):
        return np.stack([each.information(self.matrices(each, settings, runs)) for each in self.scenarios], axis=-1)

    def merit(self, settings, runs):
        """What the design maximises, on the scale of run counts."""
        first = self.scenarios[0]
        if first.criterion == "G":
            inverse = np.linalg.inv(self.matrices(first, settings, runs) + RIDGE * np.eye(len(first.K)))
            return 1 / np.einsum("...ij,nij->...n", inverse, first.informations(self.settings)).max(axis=-1)
        phi, probabilities = self.informations(settings, runs), [each.probability for each in self.scenarios]
        if self.robust == "maximin":
            return (phi / self.local_optima).min(axis=-1)
        if self.robust == "variance":
            return 1 / (1 / phi @ probabilities)
        return np.exp(np.log(phi) @ probabilities) if self.robust == "bayes" else phi.min(axis=-1)

    def merit_of(self, value):
        """The merit for which a result's `value` stands."""
        criterion = self.scenarios[0].criterion
        if self.robust == "bayes" or (not self.robust and criterion == "D"):
            return np.exp(value / (1 if self.robust else len(self.scenarios[0].chosen)))
        return value if self.robust in ("maximin", "minimax") or (not self.robust and criterion == "E") else 1 / value

    def loads(self, settings):
        """The limits as pairs (a, β), for Σ nᵢaᵢ ≤ β."""
        ones = np.ones(size(settings))
        if self.budget:
            yield evaluate(self.keys["cost"], settings) * ones, self.budget
        if self.runs or not self.budget:
            yield ones, self.runs or 1
        for share in self.keys.get("shares", []):
            inside = evaluate(share["where"], settings) * ones
            yield share.get("at_least", 0) - inside, 0
            yield inside - share.get("at_most", 1), 0

    def obeys(self, settings, runs, slack=SLACK):
        kept = np.max(runs, axis=-1) <= self.keys.get("max_repeats", np.inf) + slack
        for load, limit in self.loads(settings):
            kept &= runs @ load <= limit + slack * (1 + limit)
        return kept & self.space.allows(settings).all()

    def filled(self, settings, weights):
        """As many runs in these shares as the limits allow."""
        room = [limit / (weights @ load) for load, limit in self.loads(settings) if limit]
        return weights * min(*room, self.keys.get("max_repeats", np.inf) / max(weights))

    @cached_property
    def local_optima(self):
        optima = [self._best([scenario], "minimax", [1]) for scenario in self.scenarios]
        return np.array([self.informations(self.settings, runs)[j] for j, runs in enumerate(optima)])

    @cached_property
    def optimum(self):
        """The best runs on the rivals' settings."""
        scales = self.local_optima if self.robust == "maximin" else np.ones(len(self.scenarios))
        return self._best(self.scenarios, self.robust, scales)

    def feasible(self, gains):
        """The runs within the limits that gain most."""
        runs, constraints = self._runs()
        cp.Problem(cp.Maximize((2 + gains) @ runs), constraints).solve("HIGHS")
        return runs.value

    def _runs(self):
        runs = cp.Variable(size(self.settings), nonneg=True)
        constraints = [load @ runs <= limit for load, limit in self.loads(self.settings)]
        constraints += [runs <= self.keys["max_repeats"]] if "max_repeats" in self.keys else []
        return runs, constraints + ([] if self.budget else [cp.sum(runs) == (self.runs or 1)])

    def _best(self, scenarios, robust, scales):
        (runs, constraints), phi = self._runs(), cp.Variable(len(scenarios))
        for j, scenario in enumerate(scenarios):
            each = scenario.informations(self.settings)
            M = cp.reshape(runs @ each.reshape(len(each), -1), each.shape[1:], order="C") + self._made(scenario)
            constraints += scenario.hypograph(M, phi[j])
        probabilities = np.array([scenario.probability for scenario in scenarios])
        aims = {"bayes": probabilities @ cp.log(phi), "variance": -probabilities @ cp.inv_pos(phi)}
        with warnings.catch_warnings(action="ignore"):
            cp.Problem(cp.Maximize(aims.get(robust, cp.min(phi / scales))), constraints).solve("CLARABEL")
        return runs.value.clip(0)

    def local_efficiencies(self, settings, runs):
        """In each scenario. A range's ends count, which Gauss's rule leaves out."""
        whole = self._over_the_box
        return whole.informations(settings, runs) / whole.local_optima

    @cached_property
    def _over_the_box(self):
        return self if self.robust == "maximin" else Reckoning(self.keys | {"robust": "maximin"}, self.space.grid)

    def standard_errors(self, settings, runs):
        """At the guesses, for each entry of `scenarios`."""
        keys = {key: value for key, value in self.keys.items() if key not in ("prior", "standardized")}
        totals = Reckoning(keys | {"budget": np.inf}, self.space.grid)
        for each in totals.scenarios:
            variances = np.diag(each.covariance(totals.matrices(each, settings, runs)))
            yield from keys.get("sigma", 1) * np.sqrt([variances.sum()] if each.criterion == "I" else variances)

    def plans(self, most):
        """Every plan of whole runs within the limits, a row each, or None if there may be more than `most`."""
        count = size(self.settings)
        largest = int(min(limit / load.min() for load, limit in self.loads(self.settings) if limit) + SLACK)
        if self.space.intervals or math.comb(count + largest, count) > most:
            return None
        bars = np.array(list(itertools.combinations(range(count + largest), count)))
        plans = np.diff(bars, prepend=-1) - 1
        sized = plans.sum(axis=1) > 0 if self.budget else plans.sum(axis=1) == self.runs
        return plans[sized & self.obeys(self.settings, plans)]
