"""Mathematical symbols as plain text, for a stream whose encoding lacks them."""

import codecs
import re
import unicodedata

SPELL_OUT = "sdpdesign.spell_out"  # the name of the codec error handler

_RELATIONS = {"∈": "in", "∉": "not in", "⊂": "subset of", "⊆": "subset of", "∪": "union", "∩": "intersect"}
_FORMS = {
    **_RELATIONS,
    **{"≤": "<=", "≥": ">=", "⪯": "<=", "⪰": ">=", "≺": "<", "≻": ">", "≪": "<<", "≫": ">>"},
    **{"≠": "!=", "≈": "~=", "≡": "==", "→": "->", "←": "<-", "↦": "->", "⇒": "=>", "⇔": "<=>"},
    **{"↓": "->", "↑": "->", "±": "+/-", "∓": "-/+", "×": "x", "·": "*", "⋅": "*", "÷": "/", "⁄": "/"},
    **{"‖": "||", "⌊": "floor(", "⌋": ")", "⌈": "ceil(", "⌉": ")", "⟨": "<", "⟩": ">"},
    **{"∞": "inf", "∂": "d", "∇": "grad ", "√": "sqrt ", "∑": "sum ", "∏": "product ", "∫": "integral "},
    **{"ᵀ": "'", "′": "'", "″": "''", "°": "deg", "\N{COMBINING TILDE}": "~", "\N{COMBINING MACRON}": "_bar"},
    **{"\N{COMBINING CIRCUMFLEX ACCENT}": "_hat", "λ": "lambda", "Λ": "Lambda", "ß": "ss"},
    **dict.fromkeys("−‐‑‒–—", "-"),
    **dict.fromkeys("‘’", "'"),
    **dict.fromkeys("“”„", '"'),
    **dict.fromkeys("\N{ZERO WIDTH SPACE}\N{LEFT-TO-RIGHT MARK}\N{ZERO WIDTH NO-BREAK SPACE}", ""),
}
_SCRIPTS = {"<super>": "^", "<sub>": "_"}
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (?:FINAL )?(\w+)")


def plain_form(symbol: str) -> str | None:
    """One character in ASCII, or None if it has no readable form."""
    if symbol in _FORMS:
        return _FORMS[symbol]
    if symbol.isascii():
        return symbol
    if greek := _GREEK.fullmatch(unicodedata.name(symbol, "")):
        return greek[2].lower() if greek[1] == "SMALL" else greek[2].capitalize()
    parts = unicodedata.normalize("NFKD", symbol)
    if parts == symbol:
        return None
    is_accented_letter = parts[0].isalpha() and all(map(unicodedata.combining, parts[1:]))
    forms = [plain_form(part) for part in (parts[0] if is_accented_letter else parts)]
    return None if None in forms else "".join(filter(None, forms))


def spelled_out(text: str, symbols: str) -> str:
    """The text with these symbols in their plain forms, and all others as they are."""
    return text.translate({ord(symbol): plain_form(symbol) for symbol in symbols})


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    """The text for the first symbol that failed, and the position at which the codec is to go on."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    text = error.object
    start = error.start
    symbol = text[start]
    form = plain_form(symbol)
    if form is None or form == symbol:
        return _escaped(symbol), start + 1
    if _script(symbol):
        return _whole_script(text, start)
    if symbol in _RELATIONS:
        return _space_for(text[start - 1 : start]) + form + _space_for(text[start + 1 : start + 2]), start + 1
    return form, start + 1


def _escaped(symbol: str) -> str:
    """Its code point, so that two names in another script still differ."""
    return f"\\u{ord(symbol):04x}" if ord(symbol) <= 0xFFFF else f"\\U{ord(symbol):08x}"


def _space_for(neighbour: str) -> str:
    return " " if neighbour.strip() else ""


def _script(symbol: str) -> str | None:
    """^ for a superscript and _ for a subscript."""
    if symbol in _FORMS or plain_form(symbol) is None:
        return None
    return _SCRIPTS.get(unicodedata.decomposition(symbol).partition(" ")[0])


def _whole_script(text: str, start: int) -> tuple[str, int]:
    """F⁻¹ is F^-1, though the encoding may have the ¹, and xₖ₊₁ is x_(k+1)."""
    mark = _script(text[start])
    end = start
    while end < len(text) and _script(text[end]) == mark:
        end += 1
    script = spelled_out(text[start:end], text[start:end])
    is_one_term = re.fullmatch(r"[-+]?\w*|\(.*\)", script)
    return f"{mark}{script}" if is_one_term else f"{mark}({script})", end


codecs.register_error(SPELL_OUT, _spell_out)
