"""Letters that Matplotlib's font lacks, such as Chinese ones, come from another installed font or are spelled out."""

from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

NO_LETTER = 0x10FFFF  # a font that claims it has only placeholders
REGULAR = 400  # a font's weight


def drawable(text: str) -> str:
    """A letter that no font has becomes its code point, as in a terminal. Boxes would make all such labels alike."""
    return "".join(x if _in_default_font(x) or _fallback(x) else x.encode("unicode_escape").decode() for x in text)


def add_fallbacks(figure: Figure) -> None:
    """Every text gets them, since a tick that is made later copies its font from the first."""
    texts = figure.findobj(Text)
    letters = sorted({letter for text in texts for letter in text.get_text() if not _in_default_font(letter)})
    if families := list(dict.fromkeys(filter(None, map(_fallback, letters)))):
        for text in texts:
            text.set_fontfamily([*text.get_fontfamily(), *families])


def _in_default_font(letter: str) -> bool:
    return letter.isascii() or _has(font_manager.findfont(font_manager.FontProperties()), ord(letter))


@cache
def _fallback(letter: str) -> str | None:
    """The family of a font that has it."""
    return next((family for family, path in _installed() if _has(path, ord(letter))), None)


@cache
def _installed() -> list[tuple[str, str]]:
    """Each family's upright font, with those without serifs first. Matplotlib's list lacks fonts newer than it."""
    manager = font_manager.fontManager
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        with suppress(OSError, RuntimeError, ValueError):  # It is broken, or holds only bitmaps.
            manager.addfont(path)
    upright = [font for font in manager.ttflist if font.style == "normal" and font.weight == REGULAR]
    fonts = {(font.name, font.fname) for font in upright if not _has(font.fname, NO_LETTER)}
    return sorted(fonts, key=lambda font: ("Sans" not in font[0], font))


def _has(path: str, code: int) -> bool:
    font = _opened(path)
    return font is not None and font.get_char_index(code) != 0


def _opened(path: str) -> FT2Font | None:
    try:
        return font_manager.get_font(path)
    except (OSError, RuntimeError):  # It was removed since Matplotlib listed it.
        return None
