"""Runs the commands that the manual shows and compares their output. `pytest --update-golden` rewrites it.

A block opened with ```LANGUAGE file=NAME is saved under that name, a `console` block is run, and a `pycon` block is a
doctest. In expected output, a line `...` stands for any lines, and times may differ.
"""

import doctest
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest
from conftest import EXAMPLES, ROOT

import popac

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)(?: file=(\S+))?\n(.*?)^```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)


def matches(expected, found):
    expected, found = (re.sub(r"\d+\.\d+ s\b", "TIME", text) for text in (expected, found))
    return re.fullmatch(r"(?:.*\n)*".join(map(re.escape, expected.split("...\n"))), found)


@pytest.mark.skipif(sys.platform == "win32", reason="the commands are for a Unix shell")
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if re.search("```(console|pycon)", page.read_text("utf-8"))],
    ids=lambda page: page.name,
)
def test_the_output_shown_is_real(page, tmp_path, monkeypatch, request):
    if page.name == "prism.md":
        pytest.importorskip("stormpy")
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    environment = os.environ | {
        "PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"],
        "PYTHONUTF8": "1",
    }

    def run_command(shown):
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        found = subprocess.run(shown[1], shell=True, env=environment, encoding="utf-8", **streams).stdout
        found = re.sub(r"\n+\Z", "\n", found)
        return shown[0] if matches(shown[2], found) else f"$ {shown[1]}\n{found}"

    def run_block(block):
        language, name, body = block.groups()
        if name:
            Path(name).write_text(body, "utf-8")
        elif language == "pycon":
            example = doctest.DocTestParser().get_doctest(body, {}, page.name, None, 0)
            assert doctest.DocTestRunner().run(example).failed == 0
        return COMMAND.sub(run_command, block[0][:-3]) + "```" if language == "console" else block[0]

    real = BLOCK.sub(run_block, page.read_text("utf-8"))
    if request.config.getoption("--update-golden"):
        page.write_text(real, "utf-8")
    assert page.read_text("utf-8") == real


def test_links_lead_somewhere_and_the_readme_reaches_every_page():
    for page in PAGES:
        for target in re.findall(r"\]\((?!https:)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), (page.name, target)
    assert all(f"docs/{page.name}" in PAGES[0].read_text("utf-8") for page in PAGES[1:])


def test_links_to_sections_lead_to_headings():
    for page in PAGES:
        for target, section in re.findall(r"\]\((?!https:)([^)#]*)#([^)]+)", page.read_text("utf-8")):
            headings = re.findall(r"^#+ (.*)", (page.parent / (target or page.name)).read_text("utf-8"), re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
            assert section in anchors, (page.name, target, section)


def test_the_common_properties_are_formulas():
    table = (ROOT / "docs" / "logic.md").read_text("utf-8").partition("## Common properties")[2]
    formulas = [text.replace("\\|", "|") for text in re.findall(r"\| `([^`]*)` \|$", table, re.MULTILINE)]
    source = "u4 n; main() { u2 x; query f(1); } f(u2 x) { u2 y; y = uniform(0, 1); observe y; g(); } g() {}"
    values = [round(popac.check(source, formula).lower, 6) for formula in formulas]
    assert values == [0, 1, 1, 0, 0.5, 0.5, 0.5, 0, 0, 1, 1, 0, 1, 0, 1, 0.5, 1]


@pytest.mark.parametrize("command", ["check", "compile", "expect", "infer", "run", "verify"])
def test_every_flag_is_in_the_reference(cli, command):
    reference = (ROOT / "docs" / "cli.md").read_text("utf-8")
    assert [
        flag for flag in re.findall(r"--[a-z][a-z0-9-]+", cli(command, "--help").out) if flag not in reference
    ] == []
