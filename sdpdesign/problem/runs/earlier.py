"""The key `earlier`: runs that were made before, in the space or outside it."""

import os
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, Protocol, runtime_checkable

import numpy as np

from sdpdesign import tolerances
from sdpdesign.checker.formulas.grammar import LABEL, number, quoted, unquoted
from sdpdesign.checker.problems.limits import heading_of_counts
from sdpdesign.checker.problems.spaces import Point
from sdpdesign.errors import InputError, shown
from sdpdesign.problem import formulas
from sdpdesign.problem.admission import coded_points, nearest_allowed
from sdpdesign.problem.design import Design
from sdpdesign.problem.labels import is_among, listing, read_label
from sdpdesign.problem.space import Space
from sdpdesign.problem.writing import literal

MODEL_KEYS = ("mean", "regressors", "formula", "weight", "define", "scenarios")


@runtime_checkable
class SavedRuns(Protocol):
    """A table file, which can be understood only once the factors are known."""

    def design_for(self, factors: Sequence[str]) -> Design: ...


@dataclass(frozen=True, eq=False)
class Earlier:
    design: Design  # each setting once, with its count and with text levels as their indices
    points: tuple[Point, ...]

    def written(self, space: Space) -> dict[str, list[str]]:
        """As the checker reads it."""
        columns = zip(*map(space.written_point, self.points), strict=True)
        counts = {heading_of_counts(space.names): [*map(str, self.design.counts or ())]}
        return dict(zip(space.names, map(list, columns), strict=True)) | counts


def read_earlier(settings: Mapping[str, Any], space: Space) -> tuple[Space, Earlier]:
    """The space keeps its settings, but learns the levels that only these runs have."""
    given = settings["earlier"]
    try:
        try:
            design, points = _coded(given, space)
        except InputError as fault:
            space = _with_labels(space, _further_labels(given, space), settings, fault)
            design, points = _coded(given, space)
    except InputError as error:
        raise type(error)(f"in earlier, {_renamed(str(error), 'table')}") from None
    counts: Counter[Point] = Counter()
    exact = {point: _exact(point, design, space) for point in dict.fromkeys(points)}
    for point, count in zip(points, design.counts or (), strict=True):
        counts[exact[point]] += count
    counts = +counts
    if counts.total() > tolerances.MAX_RUNS:
        raise InputError(f"earlier has {counts.total():,} runs. The limit is {tolerances.MAX_RUNS:,}.")
    doubles = [[*map(formulas.double, point)] for point in counts]
    merged = Design(doubles, factors=space.factors, counts=list(counts.values()))
    space = replace(space, notes=(*space.notes, *(_renamed(note, "earlier table") for note in design.notes)))
    return _with_numbers(space, tuple(counts)), Earlier(merged, tuple(counts))


def _renamed(message: str, name: str) -> str:
    return re.sub(r"\b([Tt]he) design\b(?! space)", rf"\1 {name}", message)


def _design(given: Any, factors: Sequence[str]) -> Design:
    if isinstance(given, str | os.PathLike):
        raise InputError(f"a table must stand here. To read the file {shown(given)}, use sdpdesign.load.")
    if isinstance(given, SavedRuns):
        return given.design_for(factors)
    is_result = hasattr(given, "to_dict") and isinstance(getattr(given, "design", None), Design)
    design = given.design if is_result else given
    return (design if isinstance(design, Design) else Design(design)).for_factors(factors)


def _coded(given: Any, space: Space) -> tuple[Design, list[tuple[float, ...]]]:
    """The runs as they were given, and their points in the space's order."""
    design = _design(given, space.factors)
    if design.counts is None:
        raise InputError(
            "there are weights, which do not say how many runs were made.\n"
            "Give whole numbers under runs, or a row for each run, or a plan such as result.exact."
        )
    return design, coded_points(space, design, "the runs have")


def _exact(point: tuple[float, ...], design: Design, space: Space) -> Point:
    """A level or an end may be typed as it is printed. Any other number is taken as it is typed."""
    x, allowed = np.array(point), np.zeros(len(point), dtype=bool)
    if space.axes or space.unrounded:
        nearest, allowed = nearest_allowed(space, x)
        allowed &= [i not in space.intervals or nearest[i] in space.intervals[i].named for i in range(len(x))]
        known = space.exact(nearest)
    typed = (design.unrounded.get((factor, t), repr(t)) for factor, t in zip(space.factors, point, strict=True))
    return tuple(known[i] if allowed[i] else number(text) for i, text in enumerate(typed))


def _further_labels(given: Any, space: Space) -> dict[int, list[str]]:
    """For each factor with text levels, those that the space lacks, in the order in which they first appear."""
    further = {}
    with suppress(InputError, ValueError, IndexError):
        design = _design(given, list(space.factors))
        for index, labels in space.labels.items():
            cells = design.typed((design.factors or space.factors).index(space.factors[index]))
            texts = dict.fromkeys(read_label(x, "") for x, n in zip(cells, design.weights, strict=True) if n)
            further[index] = [text for text in texts if not is_among(text, labels)]
    return {index: labels for index, labels in further.items() if labels}


def _with_labels(
    space: Space, further: Mapping[int, list[str]], settings: Mapping[str, Any], fault: InputError
) -> Space:
    """A slip must not pass for a level. So the factor must be a stage, with one level, or a formula must name it."""
    if not further:
        raise fault
    texts = formulas.texts_in([*map(settings.get, MODEL_KEYS)])
    named = {unquoted(label) for text in texts for label in re.findall(LABEL, text)}
    for index, labels in further.items():
        if len(space.labels[index]) > 1 and (unnamed := [label for label in labels if label not in named]):
            raise InputError(
                f"{fault}\nIf only earlier runs have {shown(unnamed[0])}, list it in the space and rule it out, with "
                f"the constraint ({space.names[index]} != {quoted(unnamed[0])}) >= 1."
            )
    categories = tuple((space.names[i], (*labels, *further.get(i, ()))) for i, labels in space.labels.items())
    notes = [_on_levels(space.factors[index], labels) for index, labels in further.items()]
    return replace(space, categories=categories, notes=(*space.notes, *notes))


def _with_numbers(space: Space, points: tuple[Point, ...]) -> Space:
    """A categorical factor's numbers are its levels, and a formula gives each a column."""
    numbered, notes = dict(space.numbered), []
    for name, levels in space.numbered.items():
        numbered[name] = tuple(dict.fromkeys([*levels, *(literal(x[space.names.index(name)]) for x in points)]))
        notes += [_on_levels(name, numbered[name][len(levels) :])] * (numbered[name] != levels)
    return replace(space, numbered=numbered, earlier=points, notes=(*space.notes, *notes))


def _on_levels(factor: str, levels: Sequence[str]) -> str:
    return f"Only earlier runs have {factor} = {listing(levels)}. The model counts that among the factor's levels."
