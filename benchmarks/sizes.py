"""The section `sizes`: each feature at a usual size and at ten times that. With a name and a size, it does one."""

import json
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from memory import in_own_process, peak_megabytes

import sdpdesign as sd

EMAX = {
    "mean": "e0 + emax*d/(ed50 + d)",
    "parameters": {"e0": 0, "emax": 1, "ed50": 25},
    "space": {"d": [0, 150]},
    "criterion": "D",
}
TWO_LEVELS = {"values": [-1, 1]}


def emax(**keys: Any) -> sd.Assessment:
    return sd.solve(sd.Problem(**(EMAX | keys)))


def linear(formula: str, space: Any = None, **keys: Any) -> sd.Assessment:
    return sd.solve(sd.Problem(formula=formula, space=space, criterion="D", **keys))


def factors(count: int, axis: Any) -> dict[str, Any]:
    return {f"x{i}": axis for i in range(count)}


def doses(count: int) -> dict[str, Any]:
    return {"d": {"range": [0, 150], "step": f"150/{count}"}}


def spread(count: int) -> list[float]:
    return np.linspace(5, 75, count).round(4).tolist()


def polygon(sides: int) -> sd.Assessment:
    angles = np.arange(sides) * 2 * np.pi / sides
    constraints = [f"{np.cos(angle):.4f}*x0 + {np.sin(angle):.4f}*x1 <= 1" for angle in angles]
    return linear("~ quad(x0, x1)", factors(2, [-2, 2]), constraints=constraints)


def chained(count: int) -> sd.Assessment:
    define = {"k0": "ed50"} | {f"k{i}": f"k{i - 1} + 0.01" for i in range(1, count)}
    return emax(mean=f"e0 + emax*d/(k{count - 1} + d)", define=define)


def responses(count: int) -> sd.Assessment:
    guesses = {f"a{i}": 1 for i in range(count)} | {f"b{i}": b for i, b in enumerate(spread(count))}
    return emax(mean=[f"a{i}*d/(b{i} + d)" for i in range(count)], parameters=guesses)


def shares(count: int) -> sd.Assessment:
    listed = [{"where": f"d == {1 + i}", "at_least": f"0.2/{count}"} for i in range(count)]
    return emax(space=doses(150), shares=listed)


def written(runs: int) -> sd.Assessment:
    """A sheet, a page and a data frame of a plan."""
    result = emax(runs=runs)
    with tempfile.TemporaryDirectory() as folder:
        sd.write_sheet(Path(folder, "sheet.csv"), result)
        result.save_report(Path(folder, "report.html"))
    result.to_frame()
    return result


FEATURES: dict[str, tuple[int, Callable[[int], sd.Assessment]]] = {
    "two-level factors, ~ .": (6, lambda n: linear("~ .", factors(n, TWO_LEVELS))),
    "continuous factors, ~ .": (3, lambda n: linear("~ .", factors(n, [-1, 1]))),
    "levels of a category, ~ g + x": (
        10,
        lambda n: linear("~ g + x", {"g": {"values": [f"L{i}" for i in range(n)]}, "x": TWO_LEVELS}),
    ),
    "constraints on a quadratic in two factors": (5, polygon),
    "components of a mixture, first order": (3, lambda n: linear("~ 0 + .", mixture=list(factors(n, None)))),
    "definitions": (5, chained),
    "responses": (2, responses),
    "scenarios, with the worst case": (5, lambda n: emax(scenarios=[{"parameters": {"ed50": x}} for x in spread(n)])),
    "draws": (300, lambda n: emax(prior={"ed50": spread(n)})),
    "earlier runs, all distinct": (50, lambda n: emax(earlier={"d": spread(n)}, runs=20)),
    "shares": (3, shares),
    "runs": (50, lambda n: emax(runs=n)),
    "budget, at a cost of 1 + d/50": (100, lambda n: emax(budget=n, cost="1 + d/50")),
    "steps on an interval": (1_500, lambda n: emax(space=doses(n))),
    "runs without repeats, on ten times as many candidates": (
        100,
        lambda n: emax(space=doses(10 * n), runs=n, max_repeats=1),
    ),
    "runs of a plan with its tree, on 9 candidates": (
        7,
        lambda n: linear("~ quad(x0, x1)", factors(2, {"values": [-1, 0, 1]}), runs=n),
    ),
    "runs on a sheet, with a report and a data frame": (100, written),
}


def sizes() -> None:
    print("feature | sizes | seconds | ratio | peak MB | ratio | at the larger size")
    for name, (usual, _) in FEATURES.items():
        small, large = (in_own_process(__file__, name, size) for size in (usual, 10 * usual))
        print(
            f"{name} | {usual:,} → {10 * usual:,} | {small['seconds']:.2f} → {large['seconds']:.2f} | "
            f"{large['seconds'] / small['seconds']:.1f} | {small['peak']:.0f} → {large['peak']:.0f} | "
            f"{large['peak'] / small['peak']:.1f} | {large['outcome']}"
        )


def measured(name: str, size: int) -> dict[str, Any]:
    """After a small problem has paid for the common imports."""
    linear("~ x", {"x": [0, 1]})
    start = time.process_time()
    result = FEATURES[name][1](size)
    seconds = time.process_time() - start
    return {"seconds": seconds, "peak": peak_megabytes(), "outcome": f"{result.verdict}, {result.rigor}"}


if __name__ == "__main__":
    print(json.dumps(measured(sys.argv[1], int(sys.argv[2]))))
