import base64
import json
import math
from html.parser import HTMLParser

import numpy as np
import pytest
from reference import EXAMPLES

import sdpdesign as sd

MARKUP = '<script>alert("&amp;")</script>{{ 7*7 }}'
LINE = ("--regressors=1,x", "--space=x=0:1", "--criterion=D")
RATIONAL = EXAMPLES / "rational.toml"


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.pieces = [], [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("href", "src")]

    def handle_data(self, data):
        self.pieces += [] if self.lasttag == "style" else data.split()

    def says(self, text):
        return " ".join(text.split()) in " ".join(self.pieces)

    def files(self, kind):
        return [base64.b64decode(link.split(",")[1]) for link in self.links if link.startswith(f"data:{kind};")]


@pytest.fixture
def no_figures(monkeypatch):
    def fail(result):
        raise RuntimeError("no ink")

    monkeypatch.setattr("sdpdesign.reports.pages.parts.plot", fail)


def test_a_page_has_the_whole_report_a_figure_and_a_certificate_that_checks(run, tmp_path):
    outcome = run(
        "certify", EXAMPLES / "emax.toml", EXAMPLES / "emax_plan.csv", "--report=r.html", "--certificate=c.json"
    )
    html = (tmp_path / "r.html").read_text(encoding="utf-8")
    page = Page(html)
    assert outcome.status == 1 and all(map(page.says, outcome.out.splitlines()))
    assert all(link.startswith("data:") for link in page.links) and "url(" not in html and "script" not in page.tags
    assert page.files("image/png")[0].startswith(b"\x89PNG") and page.says("d = [0, 150]")
    [certificate] = page.files("application/json")
    assert certificate == (tmp_path / "c.json").read_bytes()
    assert page.says(sd.check(json.loads(certificate)).statement)


@pytest.mark.parametrize(
    ("arguments", "certificates"),
    [
        (("solve", *LINE, "--no-proof"), 0),
        (("compare", EXAMPLES / "rabbit.toml"), 2),
        (("check", EXAMPLES / "counterexample.json"), 0),
        (("scan", RATIONAL, "--vary=b2=-0.05:-0.03:2", "--jobs=1"), 0),
        (("prove", RATIONAL, "--over=b2=-0.03:-0.029", "--jobs=1"), 1),
    ],
    ids=lambda value: value[0] if isinstance(value, tuple) else "",
)
def test_each_command_writes_a_page_with_the_words_of_its_report(run, tmp_path, no_figures, arguments, certificates):
    outcome = run(*arguments, "--report=r.html")
    page = Page((tmp_path / "r.html").read_text(encoding="utf-8"))
    assert outcome.status == 0 and set(outcome.out.split()) <= set(page.pieces)
    assert len(page.files("application/json")) == certificates


def test_a_users_text_stays_text(tmp_path, no_figures):
    space = {"k": {"values": [MARKUP, "b"]}, "x": (0, 1)}
    result = sd.solve(sd.Problem(formula="~ k + x", space=space, criterion="D", scenarios=[{"name": MARKUP}, {}]))
    result.save_report(tmp_path / "r.html")
    for html in (result._repr_html_(), result.design._repr_html_(), (tmp_path / "r.html").read_text(encoding="utf-8")):
        assert Page(html).says(MARKUP) and "script" not in Page(html).tags


def test_a_figure_that_fails_leaves_the_verdict(no_figures):
    result = sd.solve(sd.Problem(["1", "x"], (0, 1), "D"), prove=False)
    page = Page(result._repr_html_())
    assert page.says(result.headline()) and page.says("There is no figure")


def test_every_part_of_a_result_shows_itself(no_figures):
    result = sd.compare(sd.Problem(sd.rational([-0.1, -0.01]), (0, math.inf)), prove=False)
    for part in (result.conditions, result.conditions.lemma_2_3[0], result.optimum.design, result.optimum.efficiency):
        assert Page(part._repr_html_()).says(str(part))
    assert Page(result.distance._repr_html_()).says(f"points {result.distance.points}")


def test_a_huge_design_is_cut_and_says_so():
    html = sd.Design(np.arange(60_000).reshape(-1, 30))._repr_html_()
    assert len(html) < 50_000 and Page(html).says("Of 2,000 rows, the first 60") and Page(html).says("Of 31 columns")


@pytest.mark.parametrize("name", ["r.csv", "missing/r.html"])
def test_a_report_that_cannot_be_written_is_refused_before_anything_else_is(run, tmp_path, name):
    outcome = run("solve", *LINE, "--report", name, "--out=d.csv")
    assert outcome.status == 2 and name in outcome.err and not list(tmp_path.iterdir())


def test_the_demo_s_page_has_both_of_its_problems(run, tmp_path, no_figures):
    assert run("demo", "--report=demo.html", "--no-proof").status == 0
    page = Page((tmp_path / "demo.html").read_text(encoding="utf-8"))
    assert page.tags.count("h1") == 2 and page.says("The designs coincide") and page.says("The designs differ")
