"""The page in Chromium. A copy of it gets one more script, which acts as a user and writes down what it sees."""

import html
import json
import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from samples import HOSTILE, OFF_BY_ONE

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
FLAGS += ["--disable-component-update", "--disable-sync"]
# Chromium does not start as root with its sandbox on.
if hasattr(os, "geteuid") and os.geteuid() == 0:
    FLAGS.append("--no-sandbox")

HELPERS = """
const find = (selector) => document.querySelector(selector);
const press = (key) => document.activeElement.dispatchEvent(new KeyboardEvent("keydown", { key, bubbles: true }));
const visible = (selector) => [...document.querySelectorAll(selector)].filter((each) => each.offsetParent);
const shownLines = () => [...new Set(visible(".entry[id]").map((entry) => entry.dataset.line))];
const tab = () => find("[aria-selected=true]").id;
"""

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="needs Chromium")


@pytest.fixture
def seen(cli, write, tmp_path):
    def by(script, *flags, source=OFF_BY_ONE, formula="F hits == 2"):
        cli("check", write("a", source), "-f", formula, "--explain", "-O1", "--report", "page.html")
        user = f"<script>{HELPERS} document.body.dataset.seen = JSON.stringify((() => {{ {script} }})());</script>"
        copy = tmp_path / "used.html"
        copy.write_text(Path("page.html").read_text("utf-8").replace("</body>", f"{user}</body>"), "utf-8")
        command = [CHROMIUM, *FLAGS, *flags, f"--user-data-dir={tmp_path / 'profile'}", "--dump-dom", copy.as_uri()]
        document = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120).stdout
        return json.loads(html.unescape(re.search(r'data-seen="([^"]*)"', document)[1]))

    return by


def test_a_line_leads_to_its_states_and_a_name_back_to_its_line(seen):
    script = """
    const steps = [visible(".details").length];
    find("#L4 code").click();
    find("#tab-popa").click();
    steps.push(visible(".details").length, tab(), shownLines());
    const link = visible("#stage-popa code a").find((each) => find(each.hash).dataset.line === "3");
    link.click();
    const definition = find(".entry.chosen code").textContent;
    steps.push(definition.startsWith(`state ${link.textContent} `), shownLines().length > 1);
    find(".entry.chosen span a").click();
    return [...steps, find(".line.chosen").id];"""
    assert seen(script) == [0, 1, "tab-popa", ["4"], True, True, "L3"]


def test_the_arrow_keys_work_on_a_page_that_was_just_opened(seen):
    assert seen('press("ArrowDown"); press("ArrowDown"); return find(".line.chosen").id;') == "L2"
    assert seen('press("ArrowLeft"); return tab();') == "tab-product"


def test_it_works_by_keyboard(seen):
    script = """
    find(".line[tabindex='0']").focus();
    for (let step = 0; step < 3; step++) press("ArrowDown");
    const steps = [document.activeElement.id, find(".line.chosen").id];
    find("[role=tab][tabindex='0']").focus();
    press("ArrowLeft");
    steps.push(tab(), document.activeElement.id, shownLines());
    press("Escape");
    return [...steps, visible(".chosen").length];"""
    assert seen(script) == ["L4", "L4", "tab-product", "tab-product", ["4"], 0]


@pytest.mark.parametrize(("scheme", "is_dark"), [(0, True), (1, False)])
def test_it_fits_a_narrow_screen_in_light_and_dark(seen, scheme, is_dark):
    script = """
    document.documentElement.style.width = "360px";
    const brightness = (colour) => Number(colour.match(/[0-9]+/g)[1]);
    const style = getComputedStyle(document.body);
    const isBelow = find("#stages").offsetTop > find("#source").offsetTop;
    return [document.body.scrollWidth <= 360, isBelow, brightness(style.backgroundColor) < brightness(style.color)];"""
    flags = "--window-size=500,800", f"--blink-settings=preferredColorScheme={scheme}"
    assert seen(script, *flags) == [True, True, is_dark]


def test_no_text_of_a_program_runs(seen):
    script = 'return [document.title, document.images.length, document.body.classList.contains("scripted")];'
    assert seen(script, source=HOSTILE, formula="F x1 < s2") == ["a: F x1 < s2", 0, True]
