"""Exact derivatives of formulas. SymPy gets them as parsed steps, never as text, and is imported on use."""

import math
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any

from sdpdesign.checker.balls import ARITHMETIC
from sdpdesign.errors import InputError
from sdpdesign.problem.formulas import compiled

MAX_FACTORED = 200  # operations, and terms when multiplied out


@lru_cache(maxsize=64)
def gradient(mean: str, names: tuple[str, ...], parameters: tuple[str, ...], family: str = "normal") -> tuple[str, ...]:
    """∂mean/∂θ for each parameter, divided by the family's standard deviation."""
    import sympy

    mu, symbols = _expression(mean, names)
    if family != "binomial":
        deviation = sympy.sqrt(mu) if family == "poisson" else 1
        return tuple(_text(mu.diff(symbols[name]) / deviation) for name in parameters)
    # Where μ rounds to 0 or 1, the terms of μ, 1 − μ and the slopes must have cancelled here and not in numbers.
    deviation = sympy.sqrt(_probability(mu) * _probability(1 - mu))
    outer, parts = _rational_form(mu)

    def slope(parameter: Any) -> Any:
        chain = {parameter: 1} | {stand_in: part.diff(parameter) for stand_in, part in parts.items()}
        return sum(_factored(outer.diff(variable)).xreplace(parts) * inner for variable, inner in chain.items())

    return tuple(_text(slope(symbols[name]) / deviation) for name in parameters)


@lru_cache(maxsize=64)
def derivatives(formula: str, names: tuple[str, ...], name: str, count: int) -> tuple[str, ...]:
    """The formula and its next `count` − 1 derivatives in `name`."""
    expression, symbols = _expression(formula, names)
    texts = [formula]
    while len(texts) < count:
        expression = expression.diff(symbols[name])
        texts.append(_text(expression))
        compiled((texts[-1],), names)  # stops a derivative that outgrows the limits
    return tuple(texts)


def _probability(expression: Any) -> Any:
    """As a product, if it is one. erfc(x) may have to become 2 − erfc(−x) for that."""
    erfc = _arithmetic()["erfc"]
    forms = [_rational_form(form) for form in (expression, expression.replace(erfc, lambda x: 2 - erfc(-x)))]
    return min((_factored(outer).xreplace(parts) for outer, parts in forms), key=_sums)


def _sums(expression: Any) -> int:
    import sympy

    return sum(factor.is_Add for factor in sympy.Mul.make_args(expression))


def _rational_form(expression: Any) -> tuple[Any, dict[Any, Any]]:
    """A rational function of the symbols and of stand-ins for all other parts, such as exp(−x) or xʰ."""
    import sympy

    stand_ins: dict[Any, Any] = {}

    def hide(node: Any) -> Any:
        if node.is_Atom:
            return node
        if node.is_Add or node.is_Mul or (node.is_Pow and node.exp.is_Integer):
            return node.func(*map(hide, node.args))
        return stand_ins.setdefault(node, sympy.Symbol(f"_u{len(stand_ins)}", real=True))

    return hide(expression), {stand_in: part for part, stand_in in stand_ins.items()}


def _factored(rational: Any) -> Any:
    """Unless multiplying it out would take too long."""

    def terms(node: Any) -> int:
        if node.is_Pow:
            return min(terms(node.base), MAX_FACTORED) ** min(abs(int(node.exp)), 8) + abs(int(node.exp)) - 1
        return sum(map(terms, node.args)) if node.is_Add else math.prod(map(terms, node.args))

    return rational.factor() if rational.count_ops() < MAX_FACTORED and terms(rational) < MAX_FACTORED else rational


def _expression(formula: str, names: tuple[str, ...]) -> tuple[Any, dict[str, Any]]:
    import sympy

    symbols = {name: sympy.Symbol(name, real=True) for name in names}
    return compiled((formula,), names).run(list(symbols.values()), _arithmetic())[0], symbols


@cache
def _arithmetic() -> dict[str, Callable[..., Any]]:
    import sympy

    def opaque(name: str, slope: Callable[[Any], Any]) -> Any:
        """SymPy's own erfc(−x) becomes 2 − erfc(x), which cancels, and its Abs has a complex derivative."""
        return type(name, (sympy.Function,), {"fdiff": lambda self, argindex=1: slope(self.args[0])})

    absolute = opaque("abs", lambda x: x / absolute(x))
    return {
        **{name: getattr(sympy, name) for name in ("exp", "log", "sin", "cos", "asin", "atan")},
        **{symbol: ARITHMETIC[symbol] for symbol in "+-*"},
        "number": lambda value: sympy.Rational(int(value.p), int(value.q)),
        "/": lambda x, y: x / y,
        "^": sympy.Pow,
        "erfc": opaque("erfc", lambda x: -2 * sympy.exp(-(x**2)) / sympy.sqrt(sympy.pi)),
        "abs": absolute,
    }


def _text(expression: Any) -> str:
    """Back into the grammar of formulas. Like powers are gathered, so that xⁿ/x is defined at 0."""
    import sympy

    if expression.has(sympy.I, sympy.nan, sympy.zoo, sympy.oo, -sympy.oo):
        raise InputError("a formula divides by zero, or takes the logarithm or a root of a negative number.")
    methods = {
        "_print_Exp1": lambda self, _: "exp(1)",
        "_print_Pi": lambda self, _: "(4*atan(1))",  # a user's own `pi` must not capture it
        "_print_Abs": lambda self, x: f"abs({self._print(x.args[0])})",
        "_print_sign": lambda self, x: "(({0})/abs({0}))".format(self._print(x.args[0])),
    }
    printer = type("Printer", (sympy.StrPrinter,), methods)()
    try:
        return str(printer.doprint(sympy.powsimp(expression, combine="exp")))
    except (ValueError, RecursionError):
        raise InputError("a derivative is too long to write out. Simplify the formula.") from None
