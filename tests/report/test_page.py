"""What a page holds, read without a browser."""

import re
from html.parser import HTMLParser
from pathlib import Path

import pytest
from conftest import EXAMPLES
from samples import HOSTILE, OFF_BY_ONE

import popac
from popac.driver.job import Job
from popac.ir.common.limits import Listener, Monitor
from popac.ir.common.source import Source
from popac.options import Options, Task
from popac.report import models


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.elements, self._texts = [], []
        self.markup = Path(path).read_text("utf-8")
        self.feed(self.markup)
        self.text = "".join(self._texts)

    def handle_starttag(self, name, attributes):
        self.elements.append((name, dict(attributes)))

    def handle_data(self, data):
        self._texts.append(data)

    def values(self, attribute):
        return [attributes[attribute] for _, attributes in self.elements if attribute in attributes]

    def line(self, number):
        """The texts of a source line, with a bar between them."""
        row = re.search(rf'id="L{number}">(.*?)(?=<div class="line|</section>)', self.markup, re.DOTALL)[1]
        return re.sub(r"(<[^>]*>)+", "|", row)


@pytest.fixture
def page(cli):
    def of(*arguments, status=0):
        assert cli(*arguments, "--report", "page.html").status == status
        found = Page("page.html")
        ids = found.values("id")
        assert len(set(ids)) == len(ids)
        assert {link.removeprefix("#") for link in found.values("href")} <= set(ids)
        assert ([name for name, _ in found.elements].count("script"), found.values("src")) == (1, [])
        assert len(found.markup.encode()) < 5_000_000
        return found

    return of


def test_it_shows_the_branch_that_the_first_round_never_takes(page, write):
    found = page("check", write("a", OFF_BY_ONE), "-f", "F hits == 2", "--explain")
    assert found.line(4).startswith("|4|3|")
    assert all(text in found.line(4) for text in ("true 25%", "never true when shot=0", "hits=0 shot=2|0.75|true 50%"))
    assert all(text in found.line(5) for text in ("never true", "never: |hits = 0"))
    assert "returns with probability 1" in found.line(2)
    assert all(
        text in found.text for text in ("F hits == 2", "0.1250000000", "checked in exact fractions", "Counterexample")
    )
    assert found.values("aria-controls") == [
        f"stage-{name}" for name in ("cfg", "popa", "opba", "graph", "product", "equations")
    ]


def test_a_report_changes_no_answer(cli, write):
    plain, reported = (
        cli("infer", write("a", OFF_BY_ONE), "hits", *flags) for flags in ([], ["--report", "page.html"])
    )
    assert plain == reported


def test_the_stages_have_their_values_and_lines(page):
    found = page("check", EXAMPLES / "cells.pomc", "-f", "XNu ret")
    assert re.search(r'href="#L5">5</a></span><span>0.25</span><code><a [^>]*>x0</a> = <a [^>]*>x1</a>', found.markup)
    assert re.search(r"<span>0.5</span><code>item <a [^>]*>i2</a>", found.markup)
    assert found.line(5).startswith("|5|infinite|3|")
    assert "true ≈ 66.7%" in found.line(5)


def test_infer_has_a_chart_and_expect_its_own_equations(page):
    chart = page("infer", EXAMPLES / "die.pomc", "face")
    assert [style for style in chart.values("style") if "width" in style] == ["width:100.0%"] * 6
    assert "the mean of `face`" in page("expect", EXAMPLES / "die.pomc", "face", "--count", "T").text


def test_a_large_model_shows_a_part_and_says_so(page, monkeypatch):
    monkeypatch.setattr(models, "MOST_STATES", 3000)
    found = page("expect", EXAMPLES / "walk.pomc", "bets")
    assert all(text in found.text for text in ("9.0000000000", "lower bounds", "cut off after 250"))
    assert found.line(7).startswith("|7|≥ 8.999|")
    assert {"5", "7", "8"} <= set(found.values("data-line"))


def test_nothing_is_red_on_the_evidence_of_a_part(page, write, monkeypatch):
    monkeypatch.setattr(models, "MOST_STATES", 100)
    source = "main() {\n int n;\n while (Bernoulli(1/2)) n++;\n if (n == 900) n = 0;\n}"
    found = page("expect", write("a", source), "n")
    assert "never true so far" in found.text
    assert [kind for kind in found.values("class") if "alert" in kind or "never" in kind] == []


@pytest.mark.parametrize("engine", ["popa", "arrays"])
def test_a_model_too_large_for_every_position_is_profiled_whole(page, write, monkeypatch, engine):
    """A fair walk from 10 between 0 and 30 takes 200 steps, and ends at 30 with 1/3."""
    monkeypatch.setattr(models, "MOST_STATES", 20)
    if engine == "popa":
        monkeypatch.setattr("popac.report.profile.probes._flows_in_arrays", lambda request: None)
    source = "main() {\n int x = 10;\n while (x % 30)\n  x += 1 {1/2} -1;\n observe x;\n}"
    found = page("check", write("a", source), "-f", "XNu x == 30", "--engine", engine)
    assert (found.line(3)[:7], found.line(4)[:7]) == ("|3|201|", "|4|200|")
    assert ("true 33.3%" in found.line(5), "lower bounds" in found.text) == (True, False)
    # The first equation is that of the answer.
    assert re.search(r"@ of XNu x == 30[\d|]*0\.3333\|?x\d+ = ", found.text)


def test_a_model_with_a_stack_is_profiled_whole(page, write):
    source = "main() {\n int n = 2;\n while (n > 0)\n  n += 1 {3/4} -1;\n n = 7;\n}"
    found = page("check", write("a", source))
    assert (found.line(4)[:12], found.line(5)[:10]) == ("|4|infinite|", "|5|0.1111|")


def test_a_page_keeps_the_time_limit(page, write, monkeypatch):
    monkeypatch.setattr(Monitor, "elapsed", lambda monitor: 9.0 if monitor.has_stopped else 0.001)
    found = page("check", EXAMPLES / "die.pomc", "--timeout", "5")
    assert "not known: the time limit" in found.text


def test_ctrl_c_stops_the_work_on_a_page():
    job = Job(Task(Source("a", "main() {}"), None, Options()), Monitor(listener=Listener(lambda: True, print)))
    with pytest.raises(popac.LimitError, match="interrupted"):
        models.page_job(job, 100, 1000, None).monitor.check()


def test_a_huge_source_stays_under_the_limit(page, write):
    source = "main() { bool x = Bernoulli(1/2); }\n" + f"// {'<' * 390}\n" * 2500
    assert "This shows the first" in page("check", write("a", source)).text


def test_text_stays_text(page, write):
    found = page("check", write("<b>&.pomc", HOSTILE), "-f", "F x1 < s2")
    assert "</script><img src=x onerror=document.title='taken'>" in found.text
    assert "\u202e" not in found.markup
    assert not {"img", "u"} & {name for name, _ in found.elements}
    # The program's own `x1` and `s2` are no links.
    assert not re.search(r"<a [^>]*>(x1|s2)</a>(=| &lt;)", found.markup)


@pytest.mark.parametrize(
    ("source", "message"), [("main() {", "error"), ("main() { int x; x = 1 / x; }", "division by zero")]
)
def test_a_failure_gets_a_page_too(page, write, source, message):
    found = page("check", write("a", source), status=2)
    assert (message in found.text, "line error" in found.values("class")) == (True, True)


@pytest.mark.parametrize("name", ["golden-ratio.eqs", "random-walk.popa"])
def test_ir_has_stages_and_no_source(page, name):
    found = page("check", EXAMPLES / name)
    assert (found.values("data-panes"), bool(re.search(r"<span>0\.(618|5)</span>", found.markup))) == (["stages"], True)


def test_an_included_line_is_shown_under_its_file(page, write):
    write("coin.inc", "bool coin() { return Bernoulli(1/2); }")
    found = page("check", write("a", 'main() { int n = coin() + coin(); }\ninclude = "coin.inc";'))
    assert ("from ./coin.inc" in found.text, found.line(3).startswith("|1|2|")) == (True, True)


def test_what_cannot_be_written_is_refused_first(cli, write):
    write("a", OFF_BY_ONE)
    for flags in (
        ["--report", "a"],
        ["--report", "none/x"],
        ["a", "--report", "x"],
        ["--report", "x", "--certificate", "x"],
    ):
        assert cli("check", "a", *flags)[:2] == (2, "")
    assert not Path("x").exists()
