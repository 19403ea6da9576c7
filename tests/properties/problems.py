"""Hypothesis strategies for whole problems, as a user writes them, each with a design to certify."""

from typing import NamedTuple

from hypothesis import strategies as st

from properties.oracle import Oracle

CRITERIA = ("E", "c", "A", "D", "I")

# Each of these is within 2 % of 1, so it changes how a number is written and hardly its size.
FACTORS = {
    "decimal": (),
    "fraction": ("(301/300)", "(1 - 1/70)", "1.0000000000000000001"),
    "irrational": ("sqrt(2)/1.4", "pi/3.1", "exp(0.01)", "log(2.7)", "sin(1.5)", "2^(1/70)"),
    "cancelling": (
        *("(cosh(400)^2 - sinh(400)^2)", "(1e40 + sqrt(2) - 1e40)/1.4", "(sqrt(2)^2 - 1)"),
        *("(exp(1e-60) - 1)*1e60", "(sin(7)^2 + cos(7)^2)", "(1 + sin(pi))"),
    ),
}
ORIGINS = ("0", "-1", "2000 + 1/3", "sqrt(2)", "1000000", "-1000*pi", "0.7", "12345.678")
WIDTHS = (1, 2, 10, 0.01, 150, 0.3)
SHARES = tuple(i / 20 for i in range(21))

# In these, {x} runs from 0 to 1 over a bounded space, {z} is the distance from its start, and {p} is a drawn number.
TERMS = (
    *("{x}", "{x}^2", "{x}^3", "exp(-{p}*{x})", "sin({p}*{x})", "cos({p}*{x})", "1/({x} + {p})", "log({x} + {p})"),
    *("sqrt({x} + {p})", "atan({p}*{x})", "tanh({x} - {p})", "erf({x}*{p})", "normpdf({x} - {p})", "asinh({p}*{x})"),
)
TERMS_FROM_ZERO = ("sqrt({x})", "{x}*log({x})", "sin({x})/{x}", "{x}^1.5")
DECAYING_TERMS = (
    *("exp(-{p}*{z})", "{z}*exp(-{p}*{z})", "1/({z} + {p})", "1/({z} + {p})^2", "{z}/({z}^2 + {p})"),
    "exp(-{p}*{z}^2)",
)
WEIGHTS = ("exp(-{p}*{x})", "1/({p} + {x}^2)", "{p} + {x}^2", "{p}")


class Mean(NamedTuple):
    text: str
    guesses: dict
    family: str = "normal"
    bounded_only: bool = False


MEANS = (
    Mean("a*{z}/(b + {z})", {"a": (1, 2, 30), "b": (0.3, 1, 5)}),
    Mean("expit(a + b*{z})", {"a": (-2, 0, 1), "b": (1, 0.3, 2)}, "binomial"),
    Mean("exp(a - b*{z})", {"a": (0, 1, 3), "b": (1, 0.2, 2)}, "poisson"),
    Mean("e0 + a*{z}/(b + {z})", {"e0": (0, 1), "a": (0.67, -3), "b": (0.25, 2)}),
    Mean("a*(exp(-k*{z}) - exp(-r*{z}))", {"a": (1, 21.8), "k": (0.3, 0.06), "r": (1, 4.3)}),
    Mean("a + b*exp(-k*{z})", {"a": (1, 0), "b": (1, -2), "k": (1, 0.2, 3)}),
    Mean("normcdf(b*({x} - a))", {"a": (0.5, 0.2), "b": (1, 4)}, "binomial", True),
    Mean("1 - exp(-exp(a + b*{x}))", {"a": (-1, -3), "b": (1, 2)}, "binomial", True),
    Mean("a + b*{x}^2 + k*{x}", {"a": (2, 5), "b": (1, 3), "k": (0.5, 1)}, "poisson", True),
    Mean("a*{z}^h/(b^h + {z}^h)", {"a": (1, 5), "b": (0.5, 2), "h": (1.5, 2, 1)}),
    Mean("a*exp(-({x} - b)^2/k)", {"a": (1, 3), "b": (0.5, 0.2), "k": (0.1, 1)}, "normal", True),
    Mean("a*sin(b*{x} + k)", {"a": (1, 2), "b": (2, 5), "k": (0, 0.5)}, "normal", True),
    Mean("a*{z}/(b + {z})", {"a": (10, 2), "b": (0.3, 1)}, "poisson"),
    Mean("exp(-k*{z})", {"k": (1, 0.1, 7)}),
)
OWN_PHI = ("1/({z} + b)", "exp(-b*{z})", "1/(1 + b*{z})^2", "{z}/({z} + b)", "exp(-b*{z}^2)", "1/sqrt({z} + b)")


class Case(NamedTuple):
    """Its repr is a reproducer."""

    keys: dict
    points: list | None = None  # of the design to certify. None: the optimum with its weights rounded.
    weights: list | None = None
    other: dict | None = None  # another criterion, for which the certificate must not prove anything false
    kinks: tuple = ()
    admissible: bool = True
    seed: int = 0  # of the rival designs


class Author:
    """Writes one problem. The factor t starts at `origin`, and a bounded space is about `width` long."""

    def __init__(self, draw):
        self.draw = draw
        self.constants = {}
        self.kinks = []
        self.admissible = True
        self.style = self.pick(["decimal", "irrational", "fraction", "irrational", "cancelling"])
        self.shape = self.pick(["interval", "levels", "half-line", "interval", "candidates", "beside", "interval"])
        self.origin = self.pick(ORIGINS) if self.chance(2) else "0"
        self.width = self.pick(WIDTHS)
        self.reaches_below = False  # whether the model is defined below the origin

    def pick(self, options):
        return self.draw(st.sampled_from(options))

    def several(self, options, least, most):
        return list(self.draw(st.permutations(options)))[: self.pick(range(least, most + 1))]

    def chance(self, one_in):
        return self.pick(range(one_in)) == one_in - 1

    def number(self, size):
        """A number of about this size, in the problem's style, and sometimes by a name."""
        value = float(f"{size:.6g}")
        if FACTORS[self.style] and not self.chance(3):
            value = f"{value}*{self.pick(FACTORS[self.style])}"
        if not self.chance(6):
            return value
        name = f"k{len(self.constants) + 1}"
        self.constants[name] = value
        return name

    def place(self, share):
        """The value of t at about this share of the width."""
        if share == 0:
            return self.origin
        distance = self.number(share * self.width)
        return distance if self.origin == "0" else f"{self.origin} + {distance}"

    def fill(self, template):
        z = "t" if self.origin == "0" else f"(t - ({self.origin}))"
        p = f"({self.number(self.pick([1, 0.5, 2, 3]))})" if "{p}" in template else ""
        return template.format(z=z, x=z if self.width == 1 else f"({z}/{self.width})", p=p)

    # Models: each gives its keys and the names of its parameters.

    def linear(self):
        if self.shape == "half-line":
            terms = [*map(self.fill, self.several(["1", *DECAYING_TERMS], 1, 3))]
        elif self.chance(2):
            terms = ["1", *map(self.fill, self.several(TERMS + TERMS_FROM_ZERO, 1, 3))]
        else:
            variable = self.fill(self.pick(["t", "{z}", "{x}"]))
            terms = ["1", *(f"{variable}^{i + 1}" for i in range(self.pick([2, 1, 3, 4, 6])))]
            self.reaches_below = True
        if self.shape != "half-line" and len(terms) < 5 and self.chance(6):
            self.kinks.append(self.place(self.pick([0.3, 0.5])))
            terms.append(f"abs(t - ({self.kinks[-1]}))")
        if self.shape in ("beside", "candidates"):
            terms += self.pick([["y"], ["y", f"y*{terms[-1]}"], []])
        return {"regressors": terms}, [f"beta{j + 1}" for j in range(len(terms))]

    def mean(self):
        mean = self.pick([mean for mean in MEANS if self.shape != "half-line" or not mean.bounded_only])
        text, guesses = mean.text, mean.guesses
        if self.shape in ("beside", "candidates") and mean.family != "binomial":
            text, guesses = f"({text})*exp(g*y)", guesses | {"g": (0.5, 0, -1)}
        if self.shape != "half-line":
            text = text.replace("{z}", "{x}")
        parameters = {name: self.number(self.pick(sizes)) for name, sizes in guesses.items()}
        return {"mean": self.fill(text), "parameters": parameters, "family": mean.family}, list(parameters)

    def family(self):
        """The family (1.1), which has one factor."""
        self.shape = {"beside": "interval", "candidates": "levels"}.get(self.shape, self.shape)
        bounded = self.shape != "half-line"
        name = self.pick(["rational", "phi", "exponential", "logistic", "phi", *["logarithmic"] * bounded])
        sizes = self.several([1, 0.5, 1.5, 0.1, 3], 1, 2)
        if name == "phi":
            phi = self.pick(OWN_PHI).replace("{z}", "{x}" if bounded else "{z}")
            keys = {"phi": self.fill(phi), "b": [*map(self.number, sizes)]}
        elif name == "exponential":
            self.origin = self.pick(["0", "-1/300", "sqrt(2)/100"])
            keys = {"model": name, "b": [self.number(-size / self.width) for size in sizes]}
        else:
            self.width = min(self.width, 10) if name == "logistic" else self.width
            keys = {"model": name, "b": [self.place(size if name == "logistic" else -size) for size in sizes]}
        if self.chance(2):
            keys["a"] = [self.number(self.pick([2, -1, 0.01, 50])) for _ in sizes]
        linear = self.pick([{}, {"s": 1}, *[{"s": 2}, {"h": ["sqrt(2) + t"]}] * bounded])
        names = [f"h{j + 1}" for j in range(linear.get("s", len(linear)))]
        return keys | linear, names + [f"{letter}{j + 1}" for j in range(len(sizes)) for letter in "ab"]

    def space(self, model, m):
        if self.shape == "half-line":
            two_sided = model.get("family") == "binomial" and "weight" not in model
            ends = [[self.origin, "inf"], *[["-inf", "inf"], ["-inf", self.origin]] * two_sided]
            return {"space": {"t": self.pick(ends)}}
        if self.shape == "candidates":
            origin = float(Oracle({"regressors": [], "space": {"t": [0, 1]}}).number(self.origin))
            t = [float(f"{origin + self.width * (share + 0.01):.12g}") for share in self.several(SHARES, m + 2, m + 8)]
            return {"candidates": {"t": t, "y": [(0, 1, -0.7)[i % 3] for i in range(len(t))]}}
        axes = {"t": [self.origin, self.place(1)]}
        if self.shape == "levels" and self.chance(2):
            axes["t"] = {"range": axes["t"], "levels": m + self.pick([2, 1, 10, 30])}
        elif self.shape == "levels":
            axes["t"] = {"values": [*map(self.place, self.several(SHARES, m + 1, m + 5))]}
        elif self.shape == "beside":
            axes["y"] = {"values": [*map(self.number, self.several([1, 0, -1, 2], 2, 3))]}
        return {"space": axes}

    def criterion(self, name, model, names):
        keys = {"criterion": name}
        if name == "c":
            return keys | {"c": self.target(model, names)}
        if name == "I":
            return keys | self.region(model)
        if self.chance(3):
            keys["subset"] = self.several(self.pick([names, range(1, len(names) + 1)]), 1, min(3, len(names)))
        if len(keys.get("subset", names)) <= 4 and self.chance(4):
            keys["standardized"] = True
        return keys

    def target(self, model, names):
        if self.chance(2):
            sizes = [self.pick([0, 1, -1, 0.5, 3]) for _ in names]
            sizes[self.pick(range(len(names)))] = 1
            return [*map(self.number, sizes)]
        forms = ["{a}", "{a} + {p}*{b}"]
        valued = [name for name in names if "mean" in model or not name.startswith(("h", "beta"))]
        if valued and self.chance(2):
            names, forms = valued, ["{a}*exp({p}*atan({b}))", "{a}/({p} + {b}^2)", "{a} + sqrt({p} + {b}^2)"]
        return self.pick(forms).format(a=self.pick(names), b=self.pick(names), p=f"({self.number(2)})")

    def region(self, model):
        kind = self.pick(["narrow", "space", "outside", "finite", "part", "narrow"])
        if kind == "space" and self.shape != "half-line":
            return {}
        if kind == "finite":
            axis = {"values": [*map(self.place, self.several([0.5, 0, 1, 0.25, 1.5], 1, 4))]}
        elif kind == "narrow":
            start = self.place(self.pick([0.5, 0.1, 0, 0.9]))
            axis = [start, f"{start} + {self.number(self.width * self.pick([0.03, 1e-3, 1e-4]))}"]
        elif kind == "outside" and model.get("model") == "rational" and self.chance(2):
            axis = [self.place(-4), self.place(1)]
            self.admissible = False
        elif kind == "outside":
            axis = [*map(self.place, self.pick([(1.1, 1.5), (0, 2), *[(-1, -0.5)] * self.reaches_below]))]
        else:
            axis = [self.place(0.2), self.place(0.8)]
        return {"region": {"t": axis} | ({"y": {"values": [0, 1]}} if self.shape == "candidates" else {})}

    def design(self, keys, m):
        """Points anywhere, close together, or too few; or None for both."""
        kind = self.pick(["spread", "rounded", "close", "spread", "few"])
        if kind == "rounded":
            return None, None
        cells = self.draw(st.permutations(Oracle(keys).space))
        shares = self.several(SHARES, max(1, m - 1), m) if kind == "few" else self.several(SHARES, m, m + 3)
        if kind == "close":
            shares = [0.5 + 0.03 * share for share in shares]
        points = [[*map(float, Oracle.point_in(cells[i % len(cells)], share))] for i, share in enumerate(shares)]
        runs = [self.pick([1, 2, 3, 1000]) for _ in points]
        return points, [count / sum(runs) for count in runs]


@st.composite
def cases(draw, criteria=CRITERIA):
    author = Author(draw)
    model, names = author.pick([author.linear, author.mean, author.family])()
    if author.chance(5):
        model["weight"] = author.fill(author.pick(WEIGHTS[:2] if author.shape == "half-line" else WEIGHTS))
        author.reaches_below = False
    keys = model | author.space(model, len(names))
    criterion = author.criterion(author.pick(criteria), model, names)
    admissible = author.admissible
    other = author.criterion(author.pick(CRITERIA), model, names)
    if author.constants:
        keys["constants"] = author.constants
    points, weights = author.design(keys, len(names))
    other = other if author.admissible else None
    return Case(keys | criterion, points, weights, other, tuple(author.kinks), admissible, author.pick(range(100)))
