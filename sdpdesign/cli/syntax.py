"""Takes a flag's text apart, at separators outside brackets and quotes."""

import re

QUOTED = re.compile(r"""(?<!\w)(?:"[^"]*"|'[^']*'|`[^`]*`)""")  # the apostrophe in O'Neil opens nothing


def split(text: str) -> list[str]:
    """At commas outside brackets and quotes. Brackets around the whole, and quotes around a part, are dropped."""
    return [*map(unquoted, parts_of(text))]


def parts_of(text: str) -> list[str]:
    text = text.strip()
    inner = text[1:-1] if text[:1] + text[-1:] in ("[]", "{}") else text
    return [part for part in cut(inner, ",") if part]


def cut(text: str, separator: str) -> list[str]:
    """At each separator outside brackets and quotes."""
    parts, depth = [""], 0
    for piece in re.findall(rf"{QUOTED.pattern}|.", text, re.DOTALL):
        depth += (piece in "([{") - (piece in ")]}")
        if piece == separator and depth == 0:
            parts.append("")
        else:
            parts[-1] += piece
    return [part.strip() for part in parts]


def unquoted(text: str) -> str:
    text = text.strip()
    return text[1:-1] if QUOTED.fullmatch(text) and text[0] != "`" else text


def assignment(part: str) -> tuple[str, str] | None:
    """The name and the value, at the first = outside brackets and quotes."""
    name, *rest = cut(part, "=")
    return (unquoted(name), part.strip()[len(name) :].partition("=")[2].strip()) if name and rest else None
