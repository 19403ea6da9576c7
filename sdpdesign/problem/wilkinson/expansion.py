"""A problem's `formula`, expanded into the keys that the checker reads, and R's names for its parameters."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from sdpdesign.checker.formulas.grammar import MAX_LENGTH
from sdpdesign.checker.formulas.vocabulary import Vocabulary
from sdpdesign.errors import InputError, counted, shown, unknown
from sdpdesign.problem import formulas
from sdpdesign.problem.labels import listing
from sdpdesign.problem.space import Space
from sdpdesign.problem.wilkinson import syntax
from sdpdesign.problem.wilkinson.columns import INTERCEPT, Columns, columns_of, has_margins
from sdpdesign.problem.wilkinson.contrasts import read_contrasts
from sdpdesign.problem.wilkinson.terms import Terms, read_terms
from sdpdesign.problem.wilkinson.variables import Reader, bracketed

INVERSE_LINKS = {"binomial": "expit", "poisson": "exp"}
BETA = re.compile(r"beta([1-9][0-9]{0,8})")  # the checker's name for a coefficient


@dataclass(frozen=True)
class Expansion:
    text: str
    contrasts: str
    columns: Columns
    notes: tuple[str, ...] = ()  # where it may not be the model that the user had in mind

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(column.name for column in self.columns.kept)

    @property
    def regressors(self) -> list[str]:
        return [column.formula for column in self.columns.kept]

    def keys(self, family: str, guesses: Any) -> dict[str, Any]:
        """The regressors, or for a family its mean. The coefficients are beta1, beta2, … either way."""
        if family == "normal":
            return {"regressors": self.regressors}
        parameters = {f"beta{j}": guess for j, guess in enumerate(self._in_order(guesses), 1)}
        pairs = zip(parameters, self.definitions(family) or self.regressors, strict=True)
        predictor = " + ".join(name if x == "1" else f"{name}*{bracketed(x)}" for name, x in pairs)
        return {"mean": f"{INVERSE_LINKS[family]}({predictor})", "parameters": parameters}

    def definitions(self, family: str) -> dict[str, str]:
        """A name for each column, if a family's mean would otherwise be too long for one formula."""
        if family == "normal" or sum(len(f" + beta000*({x})") for x in self.regressors) < MAX_LENGTH:
            return {}
        return {f"column{j}": x for j, x in enumerate(self.regressors, 1)}

    def positions(self, name: str) -> list[int]:
        """Of the column with this name, or of the term's columns. Spaces and an interaction's order are free."""
        for spelling in (str, _loosely):
            found = [j for j, own in enumerate(self.names) if spelling(own) == spelling(name)]
            if len(found) > 1:
                raise InputError(f"several columns are called {shown(name)}. Write beta{found[0] + 1} for the first.")
            if found:
                return found
        if (match := BETA.fullmatch(name)) and int(match[1]) <= len(self.names):
            return [int(match[1]) - 1]
        return [j for j, column in enumerate(self.columns.kept) if _loosely(column.term) == _loosely(name)]

    def in_betas(self, formula: str) -> str:
        """A formula of the coefficients, with the checker's names for R's. Those may stand between backticks."""
        names = "|".join(map(re.escape, sorted(self.names, key=len, reverse=True)))
        pattern = rf"(?<![\w.])(?:{names})(?![\w.:(])|`([^`]+)`"
        return re.sub(pattern, lambda match: f"beta{self._position(match[1] or match[0], 'c') + 1}", formula)

    def _position(self, name: str, key: str) -> int:
        found = self.positions(name)
        if len(found) != 1:
            raise unknown(f"column in {key}:", name, self.names)
        return found[0]

    def _in_order(self, guesses: Any) -> list[Any]:
        """From a list, or from a table by column. A later entry wins, so that one can be overridden."""
        if isinstance(guesses, Mapping):
            given = {self._position(str(name), "parameters"): guess for name, guess in guesses.items()}
            if missing := [name for j, name in enumerate(self.names) if j not in given]:
                raise InputError(f"parameters has no guess for {listing(missing)}. Give one for each column.")
            return [given[j] for j in range(len(self.names))]
        listed = [] if guesses is None else formulas.listed(guesses, "parameters")
        if len(listed) != len(self.names):
            raise InputError(
                f"parameters has {counted(len(listed), 'number')}, but the formula has "
                f"{counted(len(self.names), 'column')}.\nList a guess for each, in this order: {', '.join(self.names)}."
            )
        return listed


def expand(settings: Mapping[str, Any], space: Space, vocabulary: Vocabulary) -> Expansion:
    contrasts = read_contrasts(settings.get("contrasts", "treatment"))
    terms = read_terms(settings["formula"], Reader(space, vocabulary))
    linear = {part.formula for term in terms.terms if len(term) == 1 for part in terms.variables[min(term)].parts}
    components = formulas.tidy_list(settings.get("mixture", ()), "mixture")
    columns = columns_of(terms, contrasts, spans_constant=bool(components) and linear.issuperset(components))
    _check_raw_powers(settings, terms, columns)
    return Expansion(formulas.tidy(settings["formula"], "formula"), contrasts, columns, tuple(_notes(terms)))


def _check_raw_powers(settings: Mapping[str, Any], terms: Terms, columns: Columns) -> None:
    """Raw powers may stand for orthogonal polynomials only where every design's efficiency is the same for both."""
    for v, variable in enumerate(terms.variables):
        if not variable.stands_for:
            continue
        if not _is_invariant(settings):
            cause = "for criterion D, G or I, with no subset and no guesses"
        elif not has_margins(columns.kept, v):
            cause = "beside an intercept, and the other variables of each interaction"
        else:
            continue
        raise InputError(
            f"{shown(variable.stands_for)} depends on the runs, which are not known yet. Write {variable.name}.\n"
            f"Raw powers give the same design as orthogonal ones only {cause}."
        )


def _is_invariant(settings: Mapping[str, Any]) -> bool:
    """Whether efficiencies depend only on the span of the columns."""
    names_parameters = settings.keys() & {"subset", "c", "parameters"}
    return str(settings.get("criterion")).upper() in ("D", "G", "I") and not names_parameters


def _notes(terms: Terms) -> Iterator[str]:
    for name in dict.fromkeys(terms.idle_powers):
        yield f"As in R, ^ gives interactions, so {name}^2 is just {name}. For its square, write I({name}^2)."
    if names := [variable.stands_for for variable in terms.variables if variable.stands_for]:
        yield (
            f"Raw powers stand for the orthogonal polynomials of {listing(names)}. "
            "Both have the same D-, G- and I-efficiencies, but other parameters and another determinant."
        )


def by_position(guesses: Any) -> Mapping[str, Any]:
    """A formula's `parameters` as a table."""
    if isinstance(guesses, Mapping):
        return guesses
    return {f"beta{j}": guess for j, guess in enumerate(formulas.listed(guesses, "parameters"), 1)}


def with_guesses(guesses: Any, changes: Mapping[str, Any]) -> dict[str, Any]:
    """The changes come last, so that they win under whichever name a column has."""
    return {name: guess for name, guess in by_position(guesses).items() if name not in changes} | dict(changes)


def uses_every_column(settings: Mapping[str, Any]) -> bool:
    """Whether a formula has a dot, which stands for every factor but the response."""
    return "formula" in settings and "." in syntax.sides(settings["formula"])[1]


def response_names(settings: Mapping[str, Any]) -> list[str]:
    return syntax.names_in(syntax.sides(settings["formula"])[0]) if "formula" in settings else []


def _loosely(name: str) -> tuple[str, ...]:
    plain = INTERCEPT if name in ("1", "Intercept") else re.sub(r"[\s`]", "", name).replace("'", '"')
    return tuple(sorted(plain.split(":")))
