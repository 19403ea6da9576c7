"""The values of functions at the points of a space, and a record of where a limit stood in for one."""

from dataclasses import dataclass, field

from sdpdesign.checker.enclosures import exact
from sdpdesign.checker.enclosures.balls import Number, Unbounded, Undefined
from sdpdesign.checker.enclosures.functions import Functions, Way
from sdpdesign.checker.formulas.grammar import quoted
from sdpdesign.checker.outcomes import Refuted, Undecided
from sdpdesign.checker.problems.spaces import Point, Space

Limits = dict[Point, Way]  # for each such point, the way along which its limit was taken


@dataclass(frozen=True)
class OnSpace:
    functions: Functions
    space: Space
    limits: Limits = field(default_factory=dict)

    def at(self, point: Point) -> list[Number]:
        try:
            values = self.functions.at(point, self.space.side(point))
        except Undefined:
            raise Refuted(
                f"the model has no finite value at the point {show_point(self.space, point)}", point
            ) from None
        except Unbounded:
            raise Undecided(
                f"the model could not be evaluated at the point {show_point(self.space, point)}", point
            ) from None
        if values.way:
            self.limits[point] = values.way
        return values.entries


def show(*numbers: exact.Constant) -> str:
    return ", ".join(exact.ball(x).str(12, radius=False) for x in numbers)


def show_point(space: Space, point: Point) -> str:
    """With its label for each text level."""
    texts = (quoted(space.labels[i][int(x.p)]) if i in space.labels else show(x) for i, x in enumerate(point))
    return ", ".join(texts)
