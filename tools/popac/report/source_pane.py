"""The left side of a page: the source, shaded by how often each line is expected to run."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from math import log
from typing import NamedTuple

from popac.ir import ast
from popac.ir.common.diagnostics import Place
from popac.ir.common.intervals import Bounds, is_infinite
from popac.ir.common.source import Source
from popac.report.amounts import amount_text, percentage, share_text, total
from popac.report.listings import SourceLine
from popac.report.markup import escaped, tag, within
from popac.report.profile.coverage import Case, Coverage, is_test

_MOST_BYTES = 1_200_000
_LONGEST_LINE = 400
_LONGEST_SNIPPET = 48
_MOST_CASES = 16
_MOST_NODES = 12  # of one line
_SHADES = 5


class SourcePane(NamedTuple):
    markup: str
    line_numbers: dict[SourceLine, int]  # the number in the id of each line that is shown


class LineFacts(NamedTuple):
    """What the page knows of a program's lines."""

    coverage: Coverage | None
    states: Mapping[SourceLine, int]
    complaints: Mapping[SourceLine, str]  # `error` or `warning`


def source_pane(source: Source, places: Sequence[Place], facts: LineFacts) -> SourcePane:
    """The pane.

    `places` are the places of the CFG's nodes. Of an included file, only the lines with a node are shown.
    """
    texts = {(source.name, number): text for number, text in enumerate(source.text.rstrip("\n").split("\n"), 1)}
    texts |= dict(
        sorted({(place.file, place.line): place.text for place in places if place.file != source.name}.items())
    )
    nodes: dict[SourceLine, list[int]] = defaultdict(list)
    for index, place in enumerate(places):
        nodes[place.file, place.line].append(index)
    writer = _LineWriter(facts)

    def rows() -> Iterator[str]:
        file = source.name
        for number, (line, text) in enumerate(texts.items(), 1):
            heading = tag("h3", f"from {escaped(line[0])}") if line[0] != file else ""
            file = line[0]
            yield heading + writer.row(number, line, text, nodes.get(line, []))

    shown = within(rows(), _MOST_BYTES)
    titles = tag("div", [tag("span", title) for title in ("line", "runs", "states", "")], kind="line titles")
    parts = [titles, *shown]
    if len(shown) < len(texts):
        parts.append(tag("p", f"This shows the first {len(shown):,} of {len(texts):,} lines.", kind="notice"))
    return SourcePane("".join(parts), dict(zip(texts, range(1, len(shown) + 1), strict=False)))


class _LineWriter:
    def __init__(self, facts: LineFacts) -> None:
        self._facts = facts
        self._coverage = coverage = facts.coverage
        visits = coverage.visits.values() if coverage else ()
        heats = [_heat(bounds) for bounds in visits if not is_infinite(bounds)]
        self._most_heat = max(heats, default=0.0)
        self._most_states = max(facts.states.values(), default=0)
        # In a truncated model, a line that is not reached may still run.
        self._is_truncated = coverage is not None and coverage.is_truncated
        self._alert = "remark" if self._is_truncated else "remark alert"
        self._never = "not reached" if self._is_truncated else "never"

    def row(self, number: int, line: SourceLine, text: str, nodes: Sequence[int]) -> str:
        coverage, kinds = self._coverage, ["line", self._facts.complaints.get(line, "")]
        runs, remarks, details = "", [], ""
        if coverage:
            nodes = [node for node in nodes if not ast.is_silent(coverage.cfg.nodes[node].action)]
        if coverage and nodes:
            visits = [coverage.visits[node] for node in nodes if node in coverage.visits]
            most = max(visits, key=lambda bounds: bounds.lower, default=None)
            runs = amount_text(most) if most else self._never
            kinds.append(self._shade(most))
            remarks = list(dict.fromkeys(self._remarks(coverage, nodes[:_MOST_NODES]))) if most else []
            details = "".join(
                self._cases_table(coverage, node) for node in nodes[:_MOST_NODES] if node in coverage.cases
            )
        states = self._facts.states.get(line, 0)
        bar = f"--share:{100 * states // self._most_states}%" if states else None
        cells = [
            tag("a", f"{line[1]}", href=f"#L{number}", tabindex=-1),
            tag("span", runs, kind="runs"),
            tag("span", f"{states:,}" if states else "", kind="states", style=bar),
            tag("div", [tag("code", escaped(text.rstrip("\r"), _LONGEST_LINE) or " "), *remarks]),
            tag("div", details, kind="details") if details else "",
        ]
        return tag("div", cells, kind=" ".join(filter(None, kinds)), id=f"L{number}")

    def _shade(self, visits: Bounds | None) -> str:
        if visits is None:
            return "unreached" if self._is_truncated else "never"
        if is_infinite(visits):
            return "endless"
        share = _heat(visits) / self._most_heat if self._most_heat else 0
        return f"heat{1 + round(share * (_SHADES - 1))}"

    def _remarks(self, coverage: Coverage, nodes: Sequence[int]) -> Iterator[str]:
        cfg = coverage.cfg
        tests = [node for node in nodes if is_test(cfg.nodes[node].action)]
        for node in nodes:
            function, action, _, place = cfg.nodes[node]
            if node == cfg.entries[function] and function in coverage.returns:
                chances = " to ".join(dict.fromkeys(map(amount_text, coverage.returns[function])))
                yield tag("span", f"returns with probability {chances}", kind="remark")
            elif node not in coverage.visits and action is not None:
                yield tag("span", f"{self._never}: {_snippet(place)}", kind=self._alert)
            elif coverage.cases.get(node):
                subject = f"{_snippet(place)}: " if len(tests) > 1 else ""
                yield from self._odds(subject, coverage.cases[node])

    def _odds(self, subject: str, cases: Sequence[Case]) -> Iterator[str]:
        overall = _all_together(cases)
        is_one_sided = overall.true is None or overall.false is None
        yield tag("span", subject + self._odds_text(overall), kind=self._alert if is_one_sided else "remark")
        # A test that is mostly left to chance, but is certain for some value of a variable, is the likeliest to
        # surprise.
        if not is_one_sided and any(case.true and case.false for case in cases) and not self._is_truncated:
            sides = {"true": [case for case in cases if case.true], "false": [case for case in cases if case.false]}
            for word, occurring in sides.items():
                possible = {value for case in occurring for value in case.variables}
                if never := [value for case in cases for value in case.variables if value not in possible]:
                    yield tag(
                        "span", f"{subject}never {word} when {escaped(never[0], _LONGEST_SNIPPET)}", kind="remark alert"
                    )

    def _odds_text(self, case: Case) -> str:
        so_far = " so far" if self._is_truncated else ""
        if case.true is None or case.false is None:
            return ("never true" if case.true is None else "always true") + so_far
        both = total([case.true, case.false])
        if not is_infinite(both):
            return f"true {share_text(case.true, both)}" if both.lower else "both ways"
        true_share, false_share = case.in_the_long_run
        if not (is_infinite(case.true) and is_infinite(case.false) and true_share + false_share):
            return f"true: {amount_text(case.true)}, false: {amount_text(case.false)}"
        return f"true ≈ {percentage(Fraction(true_share / (true_share + false_share)))}"

    def _cases_table(self, coverage: Coverage, node: int) -> str:
        cases = coverage.cases[node]
        titles = [_snippet(coverage.cfg.nodes[node].place) + " when", "runs", "is"]
        rows = [tag("tr", [tag("th", title) for title in titles])]
        for case in cases[:_MOST_CASES]:
            runs = amount_text(total(side for side in (case.true, case.false) if side))
            cells = [escaped(" ".join(case.variables) or "in any state", _LONGEST_LINE), runs, self._odds_text(case)]
            rows.append(tag("tr", [tag("td", cell) for cell in cells]))
        if len(cases) > _MOST_CASES:
            rows.append(tag("tr", tag("td", f"… and {len(cases) - _MOST_CASES:,} more", colspan=3)))
        return tag("table", rows)


def _all_together(cases: Sequence[Case]) -> Case:
    true, false = [case.true for case in cases if case.true], [case.false for case in cases if case.false]
    true_share, false_share = map(sum, zip(*(case.in_the_long_run for case in cases), strict=True))
    return Case((), total(true) if true else None, total(false) if false else None, (true_share, false_share))


def _heat(visits: Bounds) -> float:
    """A logarithm that is 0 at 0. It works on fractions that no float holds."""
    return log(visits.lower.numerator + visits.lower.denominator) - log(visits.lower.denominator)


def _snippet(place: Place) -> str:
    start = place.column - 1
    text = place.text[start : start + place.length].rstrip(";")
    if re.fullmatch(r"\((?:[^()]|\([^()]*\))*\)", text):
        text = text[1:-1]  # the probabilities of an `if`
    return tag("code", escaped(text, _LONGEST_SNIPPET))
