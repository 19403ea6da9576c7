import ast
import os
import subprocess
import sys

import pytest
from reference import EXAMPLES, ROOT

from sdpdesign.maps.cells import SPELLED_OUT
from sdpdesign.symbols import SPELL_OUT, plain_form, spelled_out

CODE_PAGES = ["ascii", "cp1252", "cp437", "cp850", "cp1251", "cp1253", "cp932", "gbk", "latin-1", "iso2022_jp"]


def as_seen(text, encoding):
    return text.encode(encoding, SPELL_OUT).decode(encoding)


@pytest.fixture(scope="module")
def symbols():
    """Each character beyond ASCII in a string of the package, with a file that has it."""
    found = {}
    for path in (ROOT / "sdpdesign").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                found |= {symbol: path.name for symbol in node.value if not symbol.isascii()}
    return found


def test_every_symbol_in_the_package_has_a_readable_form(symbols):
    assert {symbol: file for symbol, file in symbols.items() if plain_form(symbol) is None} == {}, "see symbols.py"


@pytest.mark.parametrize("encoding", CODE_PAGES)
def test_no_code_page_loses_a_symbol(symbols, encoding):
    seen = as_seen("".join(symbols), encoding)
    assert "?" not in seen and "\\" not in seen


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("t ∈ [0, ∞), t∈T", "t in [0, inf), t in T"),
        ("λ₁ ≥ 1/‖c*‖²", "lambda_1 >= 1/||c*||^2"),
        ("cᵀγ̃ ≠ 0", "c'gamma~ != 0"),
        ("ε ↓ 0, t → −∞", "epsilon -> 0, t -> -inf"),
        ("b₁…b₁₂, xₖ₊₁, JF⁻¹c, Φ", "b_1...b_12, x_(k+1), JF^-1c, Phi"),
        ("Größe, durée, µg, θ", "Grosse, duree, mug, theta"),
        ("温度, 湿度, 𠀀", r"\u6e29\u5ea6, \u6e7f\u5ea6, \U00020000"),
        ("caf\udce9.csv", r"caf\udce9.csv"),
    ],
    ids=ascii,
)
def test_symbols_and_names_stay_readable_in_ascii(text, plain):
    assert as_seen(text, "ascii") == plain


def test_a_code_page_keeps_what_it_has():
    assert as_seen("durée ± 1, ‖c‖², F⁻¹", "cp1252") == "durée ± 1, ||c||², F^-1"
    assert as_seen("доза ≥ 0", "cp1251") == "доза >= 0"


def test_a_map_spells_out_only_its_own_symbols():
    assert spelled_out("θ ∈ {1, …}, t → ∞, cᵀγ", SPELLED_OUT) == "θ in {1, ...}, t -> ∞, c'γ"


@pytest.mark.parametrize(
    ("encoding", "arguments", "expected"),
    [
        ("cp1252", ["compare", EXAMPLES / "rational.toml", "--no-proof"], "0.630 of 1/||c*||²"),
        ("ascii", ["solve", "--help"], "your own phi, in"),
        ("ascii", ["check", "λ温.json"], r"lambda\u6e29.json"),
        ("ascii", ["λ"], "No such command 'lambda'"),
    ],
    ids=["report", "help", "error", "usage"],
)
def test_a_legacy_console_gets_plain_text(encoding, arguments, expected):
    done = subprocess.run(
        [sys.executable, "-m", "sdpdesign", *arguments],
        capture_output=True,
        encoding=encoding,
        env=os.environ | {"PYTHONIOENCODING": encoding},
    )
    assert expected in done.stdout + done.stderr and "?" not in done.stdout
