"""Runs each ```console and ```python block of the README and the docs, in order, in a copy of the examples."""

import json
import re
import runpy
import shlex
import shutil
import sys

import pytest
from reference import EXAMPLES, ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


@pytest.fixture
def folder(run, tmp_path):
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    return tmp_path


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "console")], ids=lambda page: page.name)
def test_each_command_prints_what_the_page_shows(page, run, folder, capsys, monkeypatch):
    for example in "".join(blocks(page, "console")).split("$ ")[1:]:
        command, *shown = example.replace("\\\n", "").splitlines()
        program, *arguments = shlex.split(command.replace(":300:", ":6:"))  # the README's map, with fewer cells
        if program == "python":
            monkeypatch.setattr(sys, "argv", arguments)
            runpy.run_path(arguments[0], run_name="__main__")
            printed = capsys.readouterr().out
        else:
            outcome = run(*arguments)
            assert program == "sdpdesign" and outcome.status in (0, 1), outcome.err
            printed = outcome.out
        lines = iter(line.rstrip() for line in printed.splitlines())
        assert [line for line in shown if line.strip() not in ("", "...") and line.rstrip() not in lines] == [], printed


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name)
def test_the_python_examples_run(page, folder, capsys):
    (folder / "page.py").write_text("\n".join(blocks(page, "python")), encoding="utf-8")
    runpy.run_path("page.py")
    assert capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    broken = []
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M) if anchor and path.exists() else []
        if not path.exists() or (
            anchor and anchor not in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
        ):
            broken.append((target, anchor))
    assert broken == []


FAILURES = re.findall(r"`(--model .* --over .*)` \| (\w+)", (ROOT / "docs" / "omega_e.md").read_text(encoding="utf-8"))


@pytest.mark.parametrize(("flags", "failure"), FAILURES)
def test_each_box_of_a_failure_is_proved(run, flags, failure):
    result = json.loads(run("prove", *flags.split(), "--jobs=1", "--json").out)
    assert result["verdict"] == "differs" and all(failure in box["reason"] for box in result["boxes"])
