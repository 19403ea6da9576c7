"""A formula is a list of steps, and can be run in any arithmetic. No text is ever run as code.

| operation | its value |
| --- | --- |
| `+ - * / ^`, `max`, and the FUNCTIONS | as usual. x^y needs x > 0, unless y is whole, or x = 0 < y. x^0 is 1. |
| `x == y` | 1 or 0. x is a factor with listed levels and y a constant. On the path of a limit, x counts as at rest. |
| `select(c, x, y)` | x where c > 0, and y where c < 0. Where c = 0 it has a value only if x = y. |
| `times_log(p, x)` | p·log x, and 0 where p = x = 0 |

The last two come only from derivatives.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

from flint import fmpq

from sdpdesign.checker.outcomes import Malformed

FUNCTIONS = ("exp", "log", "sin", "cos", "asin", "atan", "erfc", "abs")
MAX_STEPS = 200_000  # in a model, with its derivatives

Arithmetic = Mapping[str, Callable[..., Any]]  # a function for each operation, and one for "number"


class Step(NamedTuple):
    operation: str
    operands: tuple[int, ...]  # the positions of earlier results


@dataclass(frozen=True, eq=False)
class Program:
    """The results are the inputs, then the numbers, then one for each step."""

    arity: int
    numbers: tuple[fmpq, ...]
    steps: tuple[Step, ...]
    outputs: tuple[int, ...]

    def trace(self, inputs: Sequence[Any], arithmetic: Arithmetic) -> list[Any]:
        """All the results."""
        results = [*inputs, *map(arithmetic["number"], self.numbers)]
        result_at = results.__getitem__
        for operation, operands in self.steps:
            results.append(arithmetic[operation](*map(result_at, operands)))
        return results

    def run(self, inputs: Sequence[Any], arithmetic: Arithmetic) -> list[Any]:
        """The value of each formula."""
        results = self.trace(inputs, arithmetic)
        return [results[position] for position in self.outputs]

    def uses(self, position: int) -> bool:
        """Whether an input has a part in any formula."""
        return position in self.outputs or any(position in step.operands for step in self.steps)

    @property
    def compared(self) -> set[int]:
        """The inputs that are compared with a level, or have a part in what is: an equality may replace a factor."""
        found = {operands[0] for operation, operands in self.steps if operation == "=="}
        for position, step in reversed([*enumerate(self.steps, self.arity + len(self.numbers))]):
            if position in found:
                found.update(step.operands)
        return {position for position in found if position < self.arity}


class Graph:
    """Steps under construction. A node is a position in `nodes`, and the inputs come first. Equal nodes are one."""

    def __init__(self, arity: int) -> None:
        self.arity = arity
        self.nodes = [Step("input", ())] * arity
        self.numbers: dict[int, fmpq] = {}
        self._known: dict[Step | fmpq, int] = {}

    def number(self, value: fmpq | int) -> int:
        node = self._node(fmpq(value), Step("number", ()))
        self.numbers[node] = fmpq(value)
        return node

    def step(self, operation: str, *operands: int) -> int:
        step = Step(operation, operands)
        return self._node(step, step)

    def _node(self, key: Step | fmpq, step: Step) -> int:
        if key not in self._known:
            if len(self.nodes) >= MAX_STEPS:
                raise Malformed(f"the formulas and their derivatives have more than {MAX_STEPS} operations")
            self._known[key] = len(self.nodes)
            self.nodes.append(step)
        return self._known[key]

    def arithmetic(self) -> Arithmetic:
        """Running a program in this arithmetic, on nodes, adds its steps to the graph."""
        operations = ("+", "-", "*", "/", "^", "==", "max", "select", "times_log", *FUNCTIONS)
        return {"number": self.number, **{operation: partial(self.step, operation) for operation in operations}}

    def ancestry(self, nodes: Sequence[int], passes: Callable[[int], bool] = lambda node: True) -> list[int]:
        """The nodes and all that they are computed from, in order. The search goes only through a node that passes."""
        found, pending = set(nodes), list(nodes)
        while pending:
            node = pending.pop()
            new = set(self.nodes[node].operands) - found if passes(node) else set()
            found |= new
            pending += new
        return sorted(found)

    def program(self, outputs: Sequence[int]) -> Program:
        """The steps that the outputs need, and no others."""
        needed = self.ancestry(outputs)
        numbers = [node for node in needed if node in self.numbers]
        computed = [node for node in needed if self.nodes[node].operands]
        position = {node: i for i, node in enumerate([*range(self.arity), *numbers, *computed])}
        steps = [self.nodes[node] for node in computed]
        return Program(
            self.arity,
            tuple(self.numbers[node] for node in numbers),
            tuple(Step(operation, tuple(position[x] for x in operands)) for operation, operands in steps),
            tuple(position[node] for node in outputs),
        )


def with_constants_apart(program: Program, variables: int) -> tuple[Program, Program]:
    """One program for the largest parts in which the first inputs do not occur, and one for the rest.

    The former takes all the inputs. The latter takes the variables, and then the former's outputs.
    """
    whole = Graph(program.arity)
    outputs = program.run(range(program.arity), whole.arithmetic())
    varying = set(range(variables))
    for node, step in enumerate(whole.nodes):
        if varying.intersection(step.operands):
            varying.add(node)
    used = whole.ancestry(outputs, varying.__contains__)
    constants = [node for node in used if node not in varying and node not in whole.numbers]
    rest = Graph(variables + len(constants))
    renamed = {node: position for position, node in enumerate([*range(variables), *constants])}
    for node in used:
        operation, operands = whole.nodes[node]
        if node in whole.numbers:
            renamed[node] = rest.number(whole.numbers[node])
        elif node not in renamed:
            renamed[node] = rest.step(operation, *(renamed[operand] for operand in operands))
    return whole.program(constants), rest.program([renamed[node] for node in outputs])
