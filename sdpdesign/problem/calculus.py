"""Exact derivatives of formulas. SymPy gets them as parsed steps, never as text, and is imported on use."""

from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any

from sdpdesign.checker.balls import ARITHMETIC
from sdpdesign.errors import InputError
from sdpdesign.problem.formulas import compiled


@lru_cache(maxsize=64)
def gradient(mean: str, names: tuple[str, ...], parameters: tuple[str, ...], family: str = "normal") -> tuple[str, ...]:
    """∂mean/∂θ for each parameter, divided by the family's standard deviation."""
    import sympy

    mu, symbols = _expression(mean, names)
    variance = (
        1 if family == "normal" else _stable(mu) * (sympy.together(_stable(1 - mu)) if family == "binomial" else 1)
    )
    return tuple(_text(mu.diff(symbols[name]) / sympy.sqrt(variance)) for name in parameters)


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


def _stable(probability: Any) -> Any:
    """μ or 1 − μ in a form that does not cancel where the other rounds to 1, if there is one."""
    erfc = _arithmetic()["erfc"]
    forms = [probability, probability.replace(erfc, lambda x: 2 - erfc(-x))]
    return next((form for form in forms if not form.is_Add), probability)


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
