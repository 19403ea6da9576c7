"""Exact numbers and steps, written back as formulas that the checker reads as the very same."""

from collections.abc import Callable, Sequence
from decimal import Decimal

from flint import fmpq

from sdpdesign.checker.enclosures.exact import Atom, Exact, Irrational, Product
from sdpdesign.checker.formulas.grammar import MAX_LENGTH, TOKEN
from sdpdesign.checker.formulas.steps import FUNCTIONS, Arithmetic, Program
from sdpdesign.errors import InputError


def literal(x: Exact) -> str:
    """An exact decimal if there is one, else a fraction, else a formula."""
    if isinstance(x, Irrational):
        terms = sorted(_term(product, coefficient) for product, coefficient in x.terms.items())
        return _within_limit(" + ".join(terms).replace("+ -", "- "))
    places = int(x.q).bit_length()
    scaled = x * fmpq(10) ** places
    if scaled.q != 1 or x == 0:
        return str(x)
    digits = str(scaled.p)
    kept = digits.rstrip("0")
    decimal = Decimal(f"{kept}e{len(digits) - len(kept) - places}")
    return format(decimal, "f" if -7 <= decimal.adjusted() < 16 else "e")


def written_out(program: Program, inputs: Sequence[str]) -> list[str]:
    """The program's formulas, with these formulas as its inputs."""
    return program.run(inputs, _TEXT)


def _term(product: Product, coefficient: fmpq) -> str:
    factors = sorted(_factor(atom, exponent) for atom, exponent in product)
    if not factors:
        return literal(coefficient)
    if abs(coefficient) == 1:
        return "-" * (coefficient < 0) + "*".join(factors)
    return "*".join([literal(coefficient), *factors])


def _factor(atom: Atom, exponent: fmpq) -> str:
    operands = [*map(literal, atom.operands)]
    if atom.operation == "number":
        return f"sqrt({operands[0]})" if 2 * exponent == 1 else _TEXT["^"](operands[0], literal(exponent))
    if (atom.operation, operands) == ("exp", ["1"]):
        return f"exp({literal(exponent)})"
    text = _TEXT[atom.operation](*operands)
    if exponent != 1:
        return _TEXT["^"](text, literal(exponent))
    return text if atom.operation in FUNCTIONS else f"({text})"


def _bracketed(text: str) -> str:
    return text if TOKEN.fullmatch(text) else f"({text})"


def _within_limit(text: str) -> str:
    if len(text) > MAX_LENGTH:
        raise InputError("a derivative or a constant is too long to write out. Simplify the formula.")
    return text


def _writer(template: str, brackets: bool = True) -> Callable[..., str]:
    return lambda *operands: _within_limit(template.format(*(map(_bracketed, operands) if brackets else operands)))


_TEXT: Arithmetic = {
    "number": literal,
    **{operator: _writer(f"{{}}{operator}{{}}") for operator in "+-*/^"},
    **{name: _writer(f"{name}({{}})", brackets=False) for name in FUNCTIONS},
    "==": _writer("({} == {})"),
    "max": _writer("max({}, {})", brackets=False),
    "select": _writer("({1} + {2})/2 + ({1} - {2})/2*{0}/abs({0})"),
    "times_log": _writer("{}*log({})"),
}
