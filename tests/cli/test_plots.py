"""What `--plot` draws."""

from pathlib import Path

import pytest
from conftest import spawn

import popac

pytest.importorskip("matplotlib")

from popac.plots.picture import figure_of

STREAK = "const K = 1, p = 0.5; main() { bool ok = true; for (int i = 0; i < K; i++) ok = ok && Bernoulli(p); }"
DICE = "const N = 3; main() { int a = uniform(1, N), b = a + Bernoulli(1/4); }"
PADDING = " And T" * 12


def sweep(lengths, odds, formulas=("XNu ok",), **options):
    results = [
        popac.check(STREAK, formula, constants={"K": length, "p": p}, validate="exact", **options)
        for formula in formulas
        for length in lengths
        for p in odds
    ]
    return figure_of(results, ["K", "p"])


def legend_of(figure):
    return [text.get_text().strip() for text in figure.legends[0].get_texts()]


def test_pictures_are_written(cli, write):
    arguments = ["-f", "XNu ok", "--set", "K=1..3", "--set", "p=0.25,0.5"]
    assert cli("check", write("$a$", STREAK), *arguments, "--plot", "a.svg").status == 0
    assert all(text in Path("a.svg").read_text() for text in ("p = 0.25", "p = 0.5", ">K<", "$a$"))
    assert cli("infer", "$a$", "ok", "--plot", "a.png").status == 0
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    assert cli("check", "$a$", "--plot", "b.png").status == 2
    assert cli("check", "$a$", *arguments, "--plot", "b.gif").status == 2


def test_lines_with_long_labels_stay_apart():
    formulas = [f"T{PADDING} And XNu {atom}{PADDING}" for atom in ("ok", "~ok")]
    figure = sweep([1, 2, 3], ["0.2", "0.8"], formulas)
    assert [list(line.get_xdata()) for line in figure.axes[0].lines] == [[1, 2, 3]] * 4
    labels = legend_of(figure)
    assert len(set(labels)) == 4
    assert all("ok" in label and "p = " in label for label in labels)


def test_a_zero_and_a_tiny_value_keep_the_log_scale():
    axes = sweep([1, 100, 200], [0, "0.001"]).axes[0]
    assert "log scale" in axes.get_ylabel()
    assert list(axes.lines[-1].get_ydata()) == pytest.approx([-3, -300, -600])
    assert {"0", "1e-600"} <= {label.get_text() for label in axes.get_yticklabels()}


def test_the_condition_is_in_the_label():
    assert "given F ret" in sweep([1, 2], ["0.5"], [f"XNu ok{PADDING * 3}"], given="F ret").axes[0].get_ylabel()


@pytest.mark.parametrize(("lines", "listed"), [(11, 11), (25, 25), (70, 60)])
def test_many_lines_have_their_own_colours_and_a_legend(lines, listed):
    figure = sweep([1], [f"{step}/100" for step in range(1, lines + 1)])
    assert len({line.get_color() for line in figure.axes[0].lines}) == lines
    labels = legend_of(figure)
    assert (len(labels), labels[0], labels[-1]) == (listed, "p = 0.01", f"p = {lines / 100}")


def test_two_expressions_make_a_heat_map():
    axes = figure_of([popac.infer(DICE, "a", "b")], []).axes[0]
    cells = axes.images[0].get_array()
    assert (axes.get_xlabel(), axes.get_ylabel(), cells.shape) == ("a", "b", (4, 3))
    assert [cells[0, 0], cells[1, 0]] == pytest.approx([1 / 4, 1 / 12])
    assert cells.mask[2, 0]


@pytest.mark.parametrize("values", ["1,1e400", "-1e400,1e400", "1e-400,2e-400", f"{10**30},{10**30 + 1}"])
def test_constants_beyond_the_range_of_a_float(cli, write, values):
    source = "const K = 1; main() { int x = Bernoulli(1/2); if (K > 1) x++; }"
    assert cli("expect", write("a", source), "x", "--set", f"K={values}", "--plot", "a.svg").status == 0
    assert Path("a.svg").exists()


def test_the_user_s_settings_do_not_reach_the_picture(write, tmp_path):
    arguments = ["check", write("a", STREAK), "-f", "XNu ok", "--set", "K=1,20", "--plot"]
    spawn(*arguments, "plain.svg", cwd=tmp_path)
    write("matplotlibrc", "text.usetex: True\naxes.formatter.use_mathtext: True\nno.such.key: 1\n")
    run = spawn(*arguments, "styled.svg", cwd=tmp_path, env={"MPLBACKEND": "no_such_backend"})
    assert (run.status, run.err) == (0, "")
    assert (tmp_path / "styled.svg").read_bytes() == (tmp_path / "plain.svg").read_bytes()
