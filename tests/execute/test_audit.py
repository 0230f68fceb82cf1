"""With a slip planted in compiled code, the audit alone must keep a wrong answer from being printed."""

import pytest

import popac
from popac.compiler.execute import codegen, segments

ONE_CELL_ROWS = """main() {
  s8[3][1] grid; s8[1] minus = [-5]; int below;
  for (int turn = 0; turn < 3000; turn++) { grid[turn % 3] = minus; if (grid[turn % 3][0] < 0) below++; }
}"""


@pytest.fixture
def rows_as_scalars(monkeypatch):
    """Compiled code takes a row of one cell for an element, and so loses its sign."""
    real = codegen._worth_unpacking

    def careless(cfg, inside, targets):
        return real(cfg, inside, [target for target in targets if target.row_length != 1])

    monkeypatch.setattr(codegen, "_worth_unpacking", careless)


def test_a_row_of_one_cell_keeps_its_sign():
    assert popac.infer(ONE_CELL_ROWS, "below").outcomes[0].values == (3000,)


def test_without_the_audit_the_slip_gives_a_wrong_answer(rows_as_scalars, monkeypatch):
    monkeypatch.setattr(segments.Segments, "_audit", lambda *arguments: None)
    assert popac.infer(ONE_CELL_ROWS, "below").outcomes[0].values != (3000,)


@pytest.mark.parametrize(
    "question", [["check", "-f", "XNu below == 3000"], ["infer", "below"], ["expect", "below % 7"]]
)
def test_the_audit_catches_the_slip(rows_as_scalars, write, tmp_path, capsys, question):
    from popac.cli.main import main

    path = str(tmp_path / write("a", ONE_CELL_ROWS))
    assert main([question[0], path, *question[1:]]) == 3
    out, err = capsys.readouterr()
    assert out == ""
    assert "internal error" in err and "-O1" in err
    assert main([question[0], path, *question[1:], "-O1"]) == 0


def test_a_late_slip_is_caught_by_the_sample_and_spoils_the_earlier_bounds(monkeypatch):
    real, runs = codegen.compiled, []

    def wearing_out(interpreter, start, inside):
        function = real(interpreter, start, inside)

        def worn(key, outcome):
            runs.append(key)
            return function(key, outcome if len(runs) < 5000 else 0)

        return worn

    monkeypatch.setattr(codegen, "compiled", wearing_out)
    source = "main() { int x = 1, y = 1; while (x * y > 0) { x += uniform(0, 2) - 1; y += 1 {1/2} -1; } }"
    with pytest.raises(popac.LimitError, match="internal error"):
        popac.check(source, "XNu x == 0", max_states=100_000)


def test_the_audit_is_thin(monkeypatch):
    real, audited = segments.Segments._audit, []
    monkeypatch.setattr(segments.Segments, "_audit", lambda *arguments: audited.append(real(*arguments)))
    popac.infer("main() { u12 sum; for (u6 i = 0; i < 40; i++) sum += uniform(0, 29); }", "sum > 500", engine="popa")
    runs = 30 * sum(29 * turn + 1 for turn in range(40))
    assert runs / 1000 < len(audited) < runs / 400
