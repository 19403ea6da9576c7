"""Problem files: TOML with exact decimals, and tables named relative to the file."""

import os
import tomllib
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

from sdpdesign import tolerances
from sdpdesign.errors import InputError, counted, unknown
from sdpdesign.files.designs import DesignFile
from sdpdesign.files.draws import read_draws
from sdpdesign.files.tables import read_numbers
from sdpdesign.files.text import FilePath, read_text
from sdpdesign.problem.labels import Factors
from sdpdesign.problem.problem import KEYS, Problem, Table, override
from sdpdesign.problem.tabular.headings import factor_columns
from sdpdesign.problem.uncertain.scenarios import usage_in_all

READERS = {"earlier": DesignFile.at, "prior": read_draws}
TABLES = ("matrix", "candidates", *READERS)  # the keys that may name a file

MINUS_AND_SPACES = str.maketrans(
    dict.fromkeys("−–‐‑", "-") | dict.fromkeys("\xa0\u2009\u202f\u3000", " ") | dict.fromkeys("\u200b\ufeff", "")
)
QUOTES = str.maketrans(dict.fromkeys("“”„", '"') | dict.fromkeys("‘’", "'"))


def load(path: FilePath | None, **keys: Any) -> Problem:
    """The problem in a file. `keys` override the file's, as flags do; without a path they are the whole problem."""
    return Problem(**read_settings(path, keys))


def read_settings(path: FilePath | None, keys: Mapping[str, Any]) -> dict[str, Any]:
    settings = {} if path is None else _read(path)
    folder = Path(path or ".").parent
    located = {key: _locate(folder, x) for key, x in settings.items() if key in TABLES and isinstance(x, str)}
    settings = override(settings | located, keys)
    files = {key: settings[key] for key in TABLES if isinstance(settings.get(key), str | os.PathLike)}
    for key, file in files.items():
        settings[key] = READERS[key](file) if key in READERS else _table(file, key, settings)
    return settings


def parse_toml(text: str) -> dict[str, Any]:
    """Raises ValueError. Pasted minus signs, spaces and quotes are taken for the plain ones where TOML refuses them."""
    attempts = [text, text.translate(MINUS_AND_SPACES), text.translate(MINUS_AND_SPACES).translate(QUOTES)]
    for attempt in attempts:
        try:
            return tomllib.loads(attempt, parse_float=Decimal)
        except tomllib.TOMLDecodeError:
            if attempt is attempts[-1]:
                raise
        except (RecursionError, ArithmeticError):
            break
    raise ValueError("it is nested too deeply, or a number in it is too large")


def _read(path: FilePath) -> dict[str, Any]:
    text = read_text(path, tolerances.MAX_PROBLEM_BYTES)
    try:
        found = parse_toml(text)
    except ValueError as error:
        line = getattr(error, "lineno", None) or _line_of(str(error))
        shown = text.splitlines()[line - 1 : line] if line else []
        hint = (
            "Write / in a path, not \\."
            if "\\" in "".join(shown)
            else 'Put text in quotes, as in model = "rational", and write 0.5, not .5 or 0,5.'
        )
        raise InputError(
            "\n".join([f"{path} is not valid TOML: {error}.", *(f"{row:.200}" for row in shown), hint])
        ) from None
    settings = {key.strip().lower(): value for key, value in found.items()}
    if len(settings) < len(found):
        raise InputError(f"{path} has a key twice, in different letter case. Remove one.")
    for key in settings:
        if key not in KEYS:
            raise InputError(f"{path}: {unknown('key', key, KEYS)}")
    _check_places(path, settings)
    _check_ranges(path, settings.get("prior"))
    return settings


def _check_places(path: FilePath, settings: Mapping[str, Any]) -> None:
    """TOML puts a key into the table whose heading is above it. A factor called cost has a list or a table."""
    tables = [(name, settings.get(name)) for name in ("space", "region", "prior")]
    tables += [("shares", share) for share in settings["shares"]] if isinstance(settings.get("shares"), list) else []
    for name, table in tables:
        for key, value in table.items() if isinstance(table, Mapping) else ():
            if key in KEYS and len(key) > 1 and not isinstance(value, list | Mapping):
                raise InputError(
                    f"{path}: {key} stands in {name}, but is a key of the whole problem.\n"
                    "Move it above the first heading in square brackets: TOML gives a heading all the keys below it."
                )


def _check_ranges(path: FilePath, prior: Any) -> None:
    """In Python, lists of another length than two are draws. In a file they are more likely a slip."""
    for name, entry in prior.items() if isinstance(prior, Mapping) else ():
        if isinstance(entry, list) and len(entry) != 2:
            raise InputError(
                f"{path}: the prior of {name} lists {counted(len(entry), 'number')}, but a range is [lo, hi].\n"
                'For values, write { values = […] }. For draws, name their file: prior = "draws.csv".'
            )


def _line_of(message: str) -> int | None:
    _, found, rest = message.rpartition("(at line ")
    return int(rest.split(",")[0]) if found else None


def _locate(folder: Path, name: str) -> Path:
    """A path saved on Windows has backslashes."""
    return folder / (name if os.path.exists(folder / name) else name.replace("\\", "/"))


def _table(path: FilePath, key: str, settings: Mapping[str, Any]) -> Table:
    """For candidates, each factor of the formulas gets its column, whatever the heading's case and spacing."""
    if key == "matrix":
        return Table(*read_numbers(path), path)
    constants = settings.get("constants", {})
    usage = usage_in_all(settings, constants if isinstance(constants, Mapping) else {})
    factors = usage.names
    names, rows, unrounded, notes = read_numbers(path, *usage)
    if not names and (rows.shape[1] > 1 or len(factors) > 1):
        raise InputError(f"{path} has no header. Name its columns after the factors: {', '.join(factors)}.")
    renamed = list(names or factors or ["t"])
    for factor, columns in zip(factors, factor_columns(renamed, factors), strict=True):
        if len(columns) != 1:
            fault = "several columns" if columns else "no column"
            raise InputError(
                f"{path} has {fault} for {factor}, which the model uses. Its columns are {', '.join(renamed)}."
            )
        renamed[columns[0]] = factor
    labels = {new: names.labels[old] for old, new in zip(names, renamed, strict=False) if old in names.labels}
    return Table(Factors.of(renamed, labels), rows, unrounded, notes, path)
