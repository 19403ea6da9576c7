"""Results as HTML: a notebook's cell, and a page that needs no other file. Jinja2 is imported on use.

The wording is that of the text reports. Jinja2 escapes all of it, so a user's text stays text.
"""

import os
from collections.abc import Mapping
from functools import cache
from typing import Any, NamedTuple

from sdpdesign.errors import InputError
from sdpdesign.files.output import check_writable, write_whole
from sdpdesign.files.text import FilePath, file_name

SUFFIXES = (".html", ".htm")


class Room(NamedTuple):
    """What a table, a list or a text has beyond this is left out, and the HTML says so."""

    rows: int
    columns: int
    letters: int
    dots_per_inch: int


CELL = Room(rows=60, columns=24, letters=8_000, dots_per_inch=130)
PAGE = Room(rows=10_000, columns=200, letters=2_000_000, dots_per_inch=200)


def check_name(path: FilePath) -> None:
    if os.path.splitext(file_name(path))[1].lower() not in SUFFIXES:
        raise InputError(f"the report {path} is an HTML page. End its name in .html.")


def cell(result: Any) -> str:
    """It takes its colours from the notebook, whether that is light or dark."""
    from sdpdesign.reports.pages import parts

    return _render(
        "cell.html", CELL, report=parts.report_of(result), figure=parts.figure_of(result, CELL.dots_per_inch)
    )


def save(result: Any, path: FilePath) -> None:
    from sdpdesign.reports.pages import parts

    save_together({parts.title_of(result): result}, path)


def save_together(results: Mapping[str, Any], path: FilePath) -> None:
    """One page, with each result under its title."""
    from sdpdesign import __version__
    from sdpdesign.reports.pages import parts

    check_name(path)
    check_writable(path)
    sections = [
        (
            title,
            parts.report_of(result),
            parts.keys_of(result),
            parts.figure_of(result, PAGE.dots_per_inch),
            parts.proofs_of(result),
        )
        for title, result in results.items()
    ]
    page = _render("page.html", PAGE, titles=list(results), sections=sections, version=__version__)
    write_whole(path, page.encode(errors="replace"))


def _render(template: str, room: Room, **context: Any) -> str:
    return _environment().get_template(template).render(room=room, **context)


@cache
def _environment() -> Any:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__name__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    environment.filters["grouped"] = "{:,}".format
    return environment
