"""A small study with any choice of features, as a user writes it."""

import itertools
import random
from typing import NamedTuple

from hypothesis import strategies as st

# A study has at most one feature of each group. Without any, it is a D-optimal design for a curve on [0, 1].
GROUPS = (
    ("regressors", "formula", "family", "define", "responses", "function"),
    ("levels", "step", "grid", "candidates"),
    ("box", "mixture"),
    ("constraints",),
    ("categories",),
    ("scenarios",),
    ("discrete", "draws", "range", "normal"),
    ("variance", "maximin", "minimax"),
    ("earlier",),
    ("budget", "ample"),
    ("max_repeats",),
    ("shares",),
    ("runs", "target_se"),
    ("sigma",),
    ("E", "c", "singular", "A", "I", "G"),
    ("subset",),
    ("standardized",),
)
SLOW = {"box", "range", "normal", "target_se", "standardized"}  # beside others, each may take many seconds
QUICK = tuple(kept for group in GROUPS if (kept := tuple(name for name in group if name not in SLOW)))
PRIORS = {"discrete", "draws", "range", "normal"}
POOLINGS = {"variance", "maximin", "minimax"}
UNCERTAIN = PRIORS | {"scenarios"}
# Each of these features is refused beside any of the others. A function has no names that could be uncertain.
EXCLUSIONS = {
    "G": {*UNCERTAIN, *POOLINGS, "earlier", "budget", "ample", "max_repeats", "shares"},
    "subset": {"c", "singular", "I", "G"},
    "standardized": {"c", "singular", "I", "G"},
    "normal": {"maximin", "minimax"},
    "function": UNCERTAIN | POOLINGS,
}
SIZES = {"runs", "budget", "target_se"}


class Study(NamedTuple):
    """Its repr is a reproducer. The seed chooses the numbers."""

    features: str
    seed: int = 0

    @property
    def admissible(self):
        chosen = set(self.features.split())
        return not any(chosen & EXCLUSIONS.get(feature, set()) for feature in chosen)


class Protocol:
    """The `keys` of a study's problem, and the `options` of solve. Each feature brings along what it needs."""

    def __init__(self, study):
        self.has = _completed(set(study.features.split()))
        self.chance = random.Random(study.seed)
        self.rate = self.pick(2, 1.5, 3)
        self.axes = self._axes()
        self.keys = self._model()
        self.keys |= self._space() | self._guesses() | self._limits() | self._criterion()
        self.options = {"grid": 4} if "grid" in self.has else {}
        if "target_se" in self.has:
            self.options["target_se"] = self.pick(2, 1.5)

    def pick(self, *options):
        return self.chance.choice(options)

    def one_of(self, options):
        """The value for the feature that the study has, or else the one for None."""
        return next((value for feature, value in options.items() if feature in self.has), options.get(None))

    def _axes(self):
        line = {"levels": {"values": [0, 0.25, 0.5, 1]}, "step": {"range": [0, 1], "step": 0.25}, None: [0, 1]}
        axes = {"x": self.one_of(line | {"candidates": line["levels"]})}
        if self.has & {"box", "mixture"}:
            axes["y"] = {"values": [0, 0.5]} if "candidates" in self.has else [0, 1]
        if "categories" in self.has:
            axes["g"] = {"values": ["old", "new"]}
        return axes

    def _model(self):
        others = {name: term for name, term in {"y": "y", "g": '(g == "new")'}.items() if name in self.axes}
        self.uncertain = "beta2" if "family" in self.has else "k"
        if "family" in self.has:
            guesses = [-1, self.rate, *[0.5] * len(others)]
            family = self.pick("binomial", "poisson")
            return {"formula": " + ".join(["~ x", *others]), "family": family, "parameters": guesses}
        constants = {"constants": {"k": self.rate}}
        if "formula" in self.has:
            return {"formula": " + ".join(["~ I(exp(-k*x))", *others]), **constants}
        if self.has & {"regressors", "function"}:
            return {"regressors": ["1", "exp(-k*x)", *others.values()], **constants}
        curve = "a*decay" if "define" in self.has else "a*exp(-k*x)"
        mean = " + ".join([curve, *(f"b{name}*{term}" for name, term in others.items())])
        keys = {"mean": mean, "parameters": {"a": 2, "k": self.rate} | {f"b{name}": 1 for name in others}}
        if "responses" in self.has:
            keys |= {"mean": [mean, "a*x/(k + x)"], "covariance": [[1, 0.5], [0.5, 2]]}
        return keys | ({"define": {"decay": "exp(-time)", "time": "k*x"}} if "define" in self.has else {})

    def _space(self):
        keys, axes = {}, self.axes
        if "constraints" in self.has:
            cuts = ("x + 2*y <= 1.5", "x^2 + y^2 <= 0.8") if "y" in axes else ("x <= 0.75", "(x - 0.45)^2 >= 0.01")
            keys["constraints"] = [self.pick(*cuts)]
        if "mixture" in self.has:
            keys["mixture"] = ["x", "y", "z"]
        if "candidates" not in self.has:
            return keys | {"space": axes}
        return keys | {"candidates": self._table(itertools.product(*(axis["values"] for axis in axes.values())))}

    def _table(self, rows):
        table = dict(zip(self.axes, map(list, zip(*rows, strict=True)), strict=True))
        if "mixture" in self.has:
            table["z"] = [1 - x - y for x, y in zip(table["x"], table["y"], strict=True)]
            kept = [z >= 0 for z in table["z"]]
            table = {name: list(itertools.compress(column, kept)) for name, column in table.items()}
        return table

    def _guesses(self):
        name, rate = self.uncertain, self.rate
        priors = {
            "discrete": {name: {"values": [1, rate, 4], "probabilities": [0.2, 0.5, 0.3]}},
            "draws": {name: [1, rate, 4], "weight": [1, 1, 2]},
            "range": {name: [rate, rate + 1]},
            "normal": {name: {"normal": [rate, 0.1]}},
        }
        keys = {"prior": self.one_of(priors)} if self.has & PRIORS else {}
        if "scenarios" in self.has:
            keys["scenarios"] = [{"name": "guess", "probability": 0.7}, {"name": "rival", "probability": 0.3}]
            keys["scenarios"][1] |= self._rival()
        return keys | ({"robust": min(self.has & POOLINGS)} if self.has & POOLINGS else {})

    def _rival(self):
        if "family" in self.has:
            return {"parameters": [0.5, -1, *self.keys["parameters"][2:]]}
        if "constants" in self.keys:
            return {"weight": "1/(1 + 4*x)"} if self.has & PRIORS else {"constants": {"k": 5}}
        return {"parameters": {"a": 3} if self.has & PRIORS else {"k": 5}}

    def _limits(self):
        sides = len(self.axes)
        made = [(0.3, 0.1, "old"), (0.3, 0.1, "old"), (0.9, 0, "new")]
        made = [tuple(value for name, value in zip("xyg", run, strict=True) if name in self.axes) for run in made]
        wheres = ["x == 0.25" if "grid" not in self.has else "x == 0", "x <= 0.3", *['g == "old"'] * ("g" in self.axes)]
        share = self.pick({"at_least": 0.6}, {"at_least": 0.2, "at_most": 0.35})
        limits = {
            "earlier": {"earlier": self._table(made)},
            "budget": {"cost": self.pick("1 + 2*x", "3 - x^2"), "budget": self.pick(10, 11.5) + 2 * sides},
            "ample": {"cost": "1 + 2*x", "budget": 10**7},
            "max_repeats": {"max_repeats": 2},
            "shares": {"shares": [{"where": self.pick(*wheres), **share}]},
            "runs": {"runs": 2 + sides},
            "sigma": {} if "family" in self.has else {"sigma": 0.7},
        }
        return {key: value for feature in sorted(self.has & limits.keys()) for key, value in limits[feature].items()}

    def _criterion(self):
        m = 1 + len(self.axes)
        at_zero = [1, int("constants" in self.keys)] + [0] * (m - 2)  # one setting estimates it
        named = {name: {"criterion": name} for name in "EAIG"}
        keys = self.one_of(named | {"c": {"c": [0.5] + [1] * (m - 1)}, "singular": {"c": at_zero}})
        keys = keys or {"criterion": "D"}
        if "subset" in self.has:
            keys["subset"] = [*range(2, m + 1)]
        return keys | ({"standardized": True} if "standardized" in self.has else {})


def _completed(has):
    if has & POOLINGS and not has & UNCERTAIN:
        has.add("discrete")
    is_capped = {"ample", "max_repeats"} <= has
    if has & {"earlier", "max_repeats", "sigma", "ample"} and not has & SIZES and not is_capped:
        has.add("runs")
    if "max_repeats" in has and "candidates" not in has:
        has -= {"levels", "step", "grid"}
        has.add("candidates" if has & {"box", "mixture"} else "step")
    if "target_se" in has:
        has.add("sigma")
    return has


@st.composite
def studies(draw, groups=GROUPS, most=6):
    chosen = draw(st.permutations(groups))[: draw(st.sampled_from(range(2, most + 1)))]
    return Study(" ".join(draw(st.sampled_from(group)) for group in chosen), draw(st.sampled_from(range(100))))
