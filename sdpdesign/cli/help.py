"""The pages of --help. Typer's own show Python's types, such as `--json <bool>`, and change with its release."""

import inspect
from collections import defaultdict
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

NAMES_WIDTH = 34  # a longer name gets a line of its own


class _HelpPage:
    def collect_usage_pieces(self: Any, ctx: Any) -> list[str]:
        if isinstance(self, TyperGroup):
            return ["[OPTIONS]", "COMMAND ..."]
        return ["[OPTIONS]", *(parameter.metavar for parameter in self.params if _is_argument(parameter))]

    def format_help(self: Any, ctx: Any, formatter: Any) -> None:
        self.format_usage(ctx, formatter)
        formatter.write_paragraph()
        formatter.write_text(inspect.cleandoc(self.help))
        for title, rows in _sections(self).items():
            with formatter.section(title):
                formatter.write_dl(rows, col_max=NAMES_WIDTH)


class _Command(_HelpPage, TyperCommand):
    pass


class _Group(_HelpPage, TyperGroup):
    pass


class App(typer.Typer):
    """A Typer application whose commands all have these pages."""

    def __init__(self, **settings: Any) -> None:
        super().__init__(cls=_Group, rich_markup_mode=None, **settings)

    def command(self, name: str | None = None, **settings: Any) -> Any:
        return super().command(name, cls=_Command, **settings)


def _sections(command: Any) -> dict[str, list[tuple[str, str]]]:
    sections = defaultdict(list)
    for name, subcommand in getattr(command, "commands", {}).items():
        sections["Commands"].append((name, subcommand.help.partition("\n")[0]))
    for parameter in command.params:
        if _is_argument(parameter):
            sections["Arguments"].append((parameter.metavar, parameter.help))
        elif not parameter.hidden:
            title = parameter.rich_help_panel or "Options"
            sections[title].append((_as_typed(parameter), _explanation(parameter)))
    sections["Options"].append(("--help", "print this page"))
    return sections


def _is_argument(parameter: Any) -> bool:
    return parameter.param_type_name == "argument"


def _as_typed(option: Any) -> str:
    names = ", ".join([*option.opts, *option.secondary_opts])
    return names if option.is_flag else f"{names} {option.metavar}"


def _explanation(option: Any) -> str:
    if option.required:
        return f"{option.help} (required)"
    if option.is_flag or option.default is None:
        return option.help
    return f"{option.help} (default: {option.default})"
