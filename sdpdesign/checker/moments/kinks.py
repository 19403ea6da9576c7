"""Divides a cell along the kinks and jumps of its functions, so that each part has smooth formulas."""

from collections.abc import Iterator
from dataclasses import replace

from sdpdesign.checker.enclosures.functions import Functions
from sdpdesign.checker.formulas.steps import Graph
from sdpdesign.checker.moments import polynomials
from sdpdesign.checker.moments.budget import Budget
from sdpdesign.checker.moments.cells import Cell, as_graph, folded, sign_on
from sdpdesign.checker.outcomes import Undecided

CHOICES = ("abs", "max", "select")
COST = 300  # of dividing a cell, in operations on balls for each step


def smooth_cells(cell: Cell, budget: Budget) -> Iterator[Cell]:
    """Their integrals add up to the cell's.

    The two parts of a division overlap where its switch is 0. That is a set without volume: here if the switch is a
    polynomial, and otherwise because the rules accept a slack only where they see that it is not 0, or that it rises.
    """
    pending = [cell]
    while pending:
        if (part := pending.pop().simplified()) is None:
            continue
        budget.spend(COST * len(part.functions.program.steps))
        graph, outputs = as_graph(part.functions)
        choice = next((node for node, step in enumerate(graph.nodes) if step.operation in CHOICES), None)
        if choice is None:
            yield part
            continue
        switch = _switch(graph, *graph.nodes[choice])
        alone = Functions(graph.program([switch]), part.functions.symbols)
        sign = sign_on(alone, part.box)
        if sign == 0 or polynomials.expanded(alone) == [{}]:
            pending.append(replace(part, functions=_on_side(graph, outputs, switch, 0, part)))
        elif sign is not None:
            pending.append(replace(part, functions=_on_side(graph, outputs, switch, sign, part)))
        else:
            opposite = graph.step("-", graph.number(0), switch)
            for side, slack in ((1, switch), (-1, opposite)):
                pending.append(replace(part, functions=_on_side(graph, [*outputs, slack], switch, side, part)))


def _switch(graph: Graph, operation: str, operands: tuple[int, ...]) -> int:
    """The node by whose sign the step chooses."""
    return graph.step("-", *operands) if operation == "max" else operands[0]


def _on_side(graph: Graph, outputs: list[int], switch: int, side: int, cell: Cell) -> Functions:
    """The functions where the switch has this sign: each step that chooses by it becomes its choice."""
    new = Graph(graph.arity)
    nodes = list(range(graph.arity))
    for node in range(graph.arity, len(graph.nodes)):
        operation, operands = graph.nodes[node]
        renamed = [nodes[operand] for operand in operands]
        if node in graph.numbers:
            nodes.append(new.number(graph.numbers[node]))
        elif operation in CHOICES and _chooses_by(graph, node, switch):
            nodes.append(_choice(new, operation, renamed, side))
        else:
            nodes.append(new.step(operation, *renamed))
    return folded(Functions(new.program([nodes[node] for node in outputs]), cell.functions.symbols))


def _chooses_by(graph: Graph, node: int, switch: int) -> bool:
    operation, operands = graph.nodes[node]
    return graph.nodes[switch] == ("-", operands) if operation == "max" else operands[0] == switch


def _choice(graph: Graph, operation: str, operands: list[int], side: int) -> int:
    if operation == "abs":
        return operands[0] if side > 0 else graph.step("-", graph.number(0), operands[0])
    if operation == "select" and side == 0:
        raise Undecided("a part of the region lies on a jump of the model")
    return operands[-2] if side > 0 else operands[-1]
