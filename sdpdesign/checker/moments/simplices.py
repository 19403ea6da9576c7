"""A simplex as the image of the unit cube."""

import itertools
from collections.abc import Sequence

from flint import fmpq

from sdpdesign.checker.enclosures import exact
from sdpdesign.checker.enclosures.balls import Unbounded
from sdpdesign.checker.enclosures.functions import Functions
from sdpdesign.checker.formulas.steps import Graph
from sdpdesign.checker.moments.cells import Patch, Side, as_graph, composed, formulas, joined
from sdpdesign.checker.moments.polytopes import Point
from sdpdesign.checker.problems.constraints import are_affine


def patch(g: Functions, corners: Sequence[Point], size: fmpq) -> Patch:
    """x = v₀ + u₁·(v₁ − v₀ + u₂·(v₂ − v₁ + …)), whose Jacobian is size·u₁ᵈ⁻¹·u₂ᵈ⁻²·… for a size of d!·volume.

    Any affine function of x has the same form in its own values at the corners. Each u occurs once in that, so its
    enclosures are narrower than those that go through x.
    """
    names = [f"u{k}" for k in range(len(corners) - 1)]
    affine, rest = _affine_parts(g)
    texts = []
    constants: dict[str, exact.Constant] = {}
    for j, values in enumerate(zip(*map(affine.values, corners), strict=True)):
        if any(value is None for value in values):
            raise Unbounded
        steps = [values[0], *(exact.minus(b, a) for a, b in itertools.pairwise(values))]
        while len(steps) > 1 and exact.sign(steps[-1]) == 0:
            steps.pop()
        constants |= {f"a{j}_{k}": step for k, step in enumerate(steps)}
        nested = (f" + {names[k - 1]}*(a{j}_{k}" for k in range(1, len(steps)))
        texts.append(f"a{j}_0{''.join(nested)}{')' * (len(steps) - 1)}")
    jacobian = "*".join(["size", *(f"{name}^{len(names) - 1 - k}" for k, name in enumerate(names[:-1]))])
    functions = joined(composed(rest, formulas(texts, names, constants)), formulas([jacobian], names, {"size": size}))
    return Patch((Side(fmpq(0), fmpq(1)),) * len(names), functions)


def _affine_parts(g: Functions) -> tuple[Functions, Functions]:
    """The largest affine parts of g, constants among them, and g as functions of those."""
    graph, outputs = as_graph(g)
    is_affine = are_affine(Functions(graph.program(range(len(graph.nodes))), g.symbols))
    used = graph.ancestry(outputs, lambda node: not is_affine[node])
    parts = [node for node in used if is_affine[node]]
    rest = Graph(len(parts))
    renamed = {node: position for position, node in enumerate(parts)}
    for node in used:
        if node not in renamed:
            operation, operands = graph.nodes[node]
            renamed[node] = rest.step(operation, *(renamed[operand] for operand in operands))
    return Functions(graph.program(parts), g.symbols), Functions(rest.program([renamed[node] for node in outputs]))
