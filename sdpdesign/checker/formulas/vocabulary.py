"""The names that one problem's formulas may use. Every formula of a problem is read through its vocabulary."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

from sdpdesign.checker.formulas.grammar import Scope, inputs
from sdpdesign.checker.formulas.steps import Graph, Program


@dataclass(frozen=True)
class Vocabulary:
    """It holds no numbers, so that one program serves many values."""

    factors: tuple[str, ...]
    constants: tuple[str, ...] = ()
    parameters: tuple[str, ...] = ()  # one hides a constant of the same name
    listed: tuple[tuple[str, tuple[str, ...]], ...] = ()  # each factor with listed levels, and its labels if it has any
    definitions: tuple[tuple[str, str], ...] = ()  # each named sub-formula

    @property
    def names(self) -> tuple[str, ...]:
        """A program's inputs."""
        return *self.factors, *self.constants, *self.parameters

    def scope(self, graph: Graph, further: Mapping[str, int] | None = None) -> Scope:
        """On a graph whose first inputs are the names. A `further` name hides one of them."""
        nodes = inputs(self.names) | dict(further or {})
        fixed = set(self.constants) - {*self.parameters, *(further or ())}
        return Scope(graph, nodes, self._indices, fixed, dict(self.definitions))

    def program(self, formulas: tuple[str, ...]) -> Program:
        return _program(self, formulas)

    @cached_property
    def _indices(self) -> dict[str, dict[str, int]]:
        return {name: {label: index for index, label in enumerate(labels)} for name, labels in self.listed}


@lru_cache(maxsize=256)
def _program(vocabulary: Vocabulary, formulas: tuple[str, ...]) -> Program:
    graph = Graph(len(vocabulary.names))
    return graph.program(vocabulary.scope(graph).parse_all(formulas))
