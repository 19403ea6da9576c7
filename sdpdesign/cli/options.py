"""Options that several commands share. A command takes a group of them as one parameter."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial, wraps
from typing import Annotated, Any

import typer

from sdpdesign import tolerances

# Each makes an option under its heading of --help.
on_output = partial(typer.Option, rich_help_panel="Output")
on_solving = partial(typer.Option, rich_help_panel="Solving and proving")
on_plans = partial(typer.Option, rich_help_panel="With a plan of whole runs")
on_workers = partial(typer.Option, rich_help_panel="Workers")

ProblemFile = Annotated[str | None, typer.Argument(metavar="[PROBLEM]", help="a problem file (TOML); or use the flags")]

Json = Annotated[bool, on_output("--json", help="print one JSON object and nothing else")]
Certificate = Annotated[str | None, on_output(metavar="FILE", help="save the proof as JSON")]
Plot = Annotated[str | None, on_output(metavar="FILE", help="draw a figure: .png, .svg or .pdf")]
Report = Annotated[str | None, on_output("--report", metavar="FILE.html", help="write one self-contained page")]
Out = Annotated[str | None, on_output(metavar="FILE", help="save the best design or plan: .csv, .tsv or .xlsx")]

Tol = Annotated[float, on_solving(metavar="X", help="a design with efficiency 1 - X or more is optimal")]
Solver = Annotated[str, on_solving(metavar="NAME", help="for E and c: clarabel or scs; highs for the LP")]
Method = Annotated[str, on_solving(metavar="NAME", help="for c: a linear program, lp, or a cone program, socp")]
NoProof = Annotated[bool, on_solving("--no-proof", help="skip the proof; the result is numerical")]
Grid = Annotated[int | None, on_solving(metavar="N", help="keep each interval to N evenly spaced levels")]

TargetSe = Annotated[float | None, on_plans(metavar="X", help="the fewest runs with standard errors of X or less")]
Time = Annotated[float | None, on_plans(metavar="SECONDS", help="search longer for a good plan, and its proof")]
Sheet = Annotated[str | None, on_plans(metavar="FILE", help="save a row per run, in random order: .csv, .tsv or .xlsx")]
Seed = Annotated[int, on_plans(metavar="N", help="decides the sheet's order")]


class OptionGroup:
    @classmethod
    def options(cls) -> list[inspect.Parameter]:
        """What Typer is to parse, and the constructor then receives. For a dataclass these are its fields."""
        return list(inspect.signature(cls).parameters.values())


@dataclass(frozen=True)
class Outputs(OptionGroup):
    as_json: Json = False
    certificate: Certificate = None
    plot: Plot = None
    report: Report = None

    @property
    def paths(self) -> tuple[str | None, ...]:
        return self.plot, self.certificate, self.report


@dataclass(frozen=True)
class Solving(OptionGroup):
    tol: Tol = tolerances.VERDICT
    solver: Solver = "clarabel"
    method: Method = "lp"
    no_proof: NoProof = False

    @property
    def keywords(self) -> dict[str, Any]:
        """As the library's functions take them."""
        return {"tol": self.tol, "solver": self.solver, "method": self.method, "prove": not self.no_proof}


@dataclass(frozen=True)
class Planning(OptionGroup):
    target_se: TargetSe = None
    time: Time = None
    sheet: Sheet = None
    seed: Seed = 0

    def keywords(self, keys: dict[str, Any]) -> dict[str, Any]:
        """As `solve` and `certify` take them. `keys` are the problem's flags."""
        return {"runs": keys.get("runs"), "time": self.time, "target_se": self.target_se}


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Shows Typer a group's options in place of each parameter whose type is an `OptionGroup`."""
    groups: dict[str, type[OptionGroup]] = {}
    expanded = []
    for name, parameter in inspect.signature(command).parameters.items():
        kind = parameter.annotation
        if isinstance(kind, type) and issubclass(kind, OptionGroup):
            groups[name] = kind
            expanded += [option.replace(kind=inspect.Parameter.KEYWORD_ONLY) for option in kind.options()]
        else:
            expanded.append(parameter)

    @wraps(command)
    def wrapper(**arguments: Any) -> None:
        for name, group in groups.items():
            values = {option.name: arguments.pop(option.name) for option in group.options()}
            arguments[name] = group(**values)
        command(**arguments)

    wrapper.__signature__ = inspect.Signature(expanded)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in expanded}
    return wrapper
