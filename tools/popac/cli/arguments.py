"""The command line's arguments and help."""

import argparse
import sys

from popac import __version__

_EXAMPLES = """\
examples:
  popac check model.pomc                    answer the query in the file's header
  popac check model.pomc -f 'G ~obs'        the probability of a formula
  popac check model.pomc --explain          show an execution that violates it
  popac check model.pomc --report why.html  see how often each line runs
  popac check models/ --jobs 4              check a folder, in one table
  popac infer model.pomc x 'y > 2'          the distribution of results
  popac expect model.pomc n --count T       the means of n and the running time
  popac check model.pomc --set N=1..10      sweep a constant
  popac run model.pomc --seed 1             one sample run
  popac check grammar.pcfg                  also .ptsv, .drn, .prism and .jani
  popac compile model.pomc | popac check -  go through the textual IR

exit status: 0 answered, 1 does not hold, 2 bad input or usage,
             3 inconclusive or a limit was reached, 130 interrupted"""

_CHECK_EXAMPLES = """\
examples:
  popac check model.pomc -f 'F (ret And main)' -f 'G ~obs'
  popac check model.pomc -f 'G [main| x < 5]' --query qualitative --explain
  popac check model.pomc --at-least 0.99 --certificate proof.cert
  popac check model.popa property.opba --eps 1e-40 --json

formulas, with the operators from tightest to loosest:
  atoms        T, call, ret, qry, obs, stm, a function's name, x + 1 < y,
               [f| x > 0] (in the function f)
  not, future  ~ N F G, and over calls PNd PNu XNd XNu
  past         Previously Once Historically, and over calls PBd PBu XBd XBu
  until        U W R Since, and over calls Ud Uu Sd Su
  connectives  And, then Or and Xor, then --> and <-->
  At a call, `XNu f` says that f holds when the call ends."""

_EXPECT_EXAMPLES = """\
examples:
  popac expect quicksort.pomc comparisons --set N=200
  popac expect model.pomc --count T --count 'call And send' --exact

A CONDITION is a formula that does not look ahead; `popac check --help` lists
the operators."""

_COMPILE_EXAMPLES = """\
examples:
  popac compile model.pomc --keep '[main| x == 1]' -o model.popa
  popac compile model.pomc --emit graph --format dot | dot -Tsvg > graph.svg
  popac compile -f 'G (call --> XNu ret)' --emit opba -o property.opba
  popac compile model.popa property.opba --emit product

`popac check --help` lists the operators of formulas."""


# Flags that only some commands have.
_ABSENT: dict[str, object] = {
    "certificate": None,
    "report": None,
    "output": None,
    "dump_dir": None,
    "save_temps": None,
    "expressions": (),
    "count": [],
    "given": None,
}


def parse_arguments(argv: list[str] | None) -> argparse.Namespace:
    top = _parser(
        "popac",
        "A compiler and model checker for recursive probabilistic programs, with proved bounds.",
        _EXAMPLES + "\n\n`popac COMMAND --help` lists a command's options.",
    )
    top.add_argument("--version", action="version", version=f"popac {__version__}")
    listing = "\n".join(f"{name:9}{summary}" for name, (summary, _, _) in _COMMANDS.items())
    top.add_argument("command", choices=_COMMANDS, metavar="COMMAND", help=listing)
    top.add_argument("rest", nargs=argparse.REMAINDER, metavar="...", help=argparse.SUPPRESS).required = False
    if not (sys.argv[1:] if argv is None else argv):
        top.exit(2, top.format_help())
    chosen = top.parse_args(argv)
    summary, examples, add_arguments = _COMMANDS[chosen.command]
    parser = _parser(f"popac {chosen.command}", summary[0].upper() + summary[1:] + ".", examples)
    add_arguments(parser)
    # Subparsers could not take files on both sides of an option.
    return parser.parse_intermixed_args(chosen.rest, argparse.Namespace(command=chosen.command, **_ABSENT))


def _parser(name: str, description: str, examples: str) -> argparse.ArgumentParser:
    # An abbreviation that works today would break when a flag is added.
    return argparse.ArgumentParser(
        name,
        description=description,
        epilog=examples,
        formatter_class=argparse.RawTextHelpFormatter,
        allow_abbrev=False,
    )


def _check(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "files",
        nargs="+",
        metavar="FILE",
        help="programs, IR files, models of other tools, or folders; - is standard input",
    )
    _add_query(parser)
    add("--at-least", metavar="P", help="exit 0 if the probability is at least P, and 1 if not")
    add("--at-most", metavar="P", help="exit 0 if the probability is at most P, and 1 if not")
    add("--explain", action="store_true", help="show a counterexample if the formula can fail")
    _add_chain(parser)
    _add_answer(parser)
    add = parser.add_argument_group("unfold&export").add_argument
    add("--max-depth", type=int, metavar="N", help="the deepest stack to unfold (default: 20)")
    add("-o", "--output", metavar="PREFIX", help="write PREFIX.tra and PREFIX.lab (default: the input's stem)")


def _compile(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs="*", metavar="FILE", help="a model or an IR file, perhaps with an .opba; - is standard input")
    stages = ("ast", "cfg", "popa", "opba", "graph", "product", "equations")
    add("--emit", choices=stages, metavar="STAGE", help=f"{', '.join(stages)} (default: popa)")
    formats = "dot draws a stage; smtlib is for equations; drn is a Markov chain for Storm"
    add("--format", choices=("text", "dot", "smtlib", "drn"), default="text", help=formats)
    add("--max-depth", type=int, metavar="N", help="for drn, where to truncate a stack without a bound (default: 20)")
    add("-o", "--output", metavar="OUT", help="write to OUT instead of standard output")
    _add_query(parser)
    _add_chain(parser)
    _add_limits(parser)


def _infer(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs=1, metavar="FILE", help="a program")
    parser.add_argument(
        "expressions", nargs="+", metavar="EXPR", help="over globals and the entry function's variables"
    )
    parser.add_argument("--dump-dir", metavar="DIR", help="write every stage to DIR, by default at -O1")
    _add_answer(parser)


def _expect(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("files", nargs=1, metavar="FILE", help="a program or a Markov chain; for --count, any model")
    add("expressions", nargs="*", default=[], metavar="EXPR", help="its value at the return, or the name of a reward")
    add("--count", action="append", metavar="CONDITION", help="the number of positions where this holds; T counts all")
    add("--at-least", metavar="X", help="exit 0 if the first mean is at least X, and 1 if not")
    add("--at-most", metavar="X", help="exit 0 if the first mean is at most X, and 1 if not")
    add("--dump-dir", metavar="DIR", help="write every stage to DIR, by default at -O1")
    _add_chain(parser)
    _add_answer(parser)


def _run(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs=1, metavar="FILE", help="a program")
    parser.add_argument("--seed", type=int, metavar="N", help="repeat a run (default: a new seed, which is printed)")
    parser.add_argument("--steps", type=int, default=1000, metavar="N", help="stop after N positions (default: 1000)")
    _add_program(parser)


def _verify(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs=1, metavar="FILE", help="written by `popac check --certificate`")


def _add_query(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-f", "--formula", action="append", default=[], help="an LTL or POTLf formula, in place of the file's")
    add("--given", metavar="FORMULA", help="condition the formula on this one")
    add("--query", metavar="KIND", help="termination, qualitative, quantitative or unfold&export")
    add("--keep", action="append", default=[], metavar="EXPR", help="keep this proposition in the pOPA too")
    add("--dump-dir", metavar="DIR", help="write every stage to DIR, by default at -O1")


def _add_chain(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("Markov chains (.drn, .prism, .pm, .jani)").add_argument
    add("--until", metavar="CONDITION", help="end a run in the first state where this holds")
    add("--initial", metavar="STATE", help="the number of the state to start in, or a condition that picks it")


def _add_answer(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--eps", metavar="WIDTH", help="the widest interval to accept (default: 1e-9)")
    add("--exact", action="store_true", help="give the answer as a fraction too, where that can be proved")
    add("--json", action="store_true", help="print one JSON object for each query")
    add("--stats", action="store_true", help="show the engine, the passes, each strategy, sizes and times")
    add("--save-temps", metavar="DIR", help="write the CFGs, the model and the equations that gave the answer")
    add("--certificate", metavar="OUT", help="write the equations and their proof, for `popac verify`")
    add("--report", metavar="OUT.html", help="write a page with the answer, the source's profile and the stages")
    add = parser.add_argument_group("sweeps").add_argument
    add("--csv", action="store_true", help="print the results as CSV")
    add("--plot", metavar="OUT", help="draw the sweep or the distribution, to OUT.svg or OUT.png")
    add("-j", "--jobs", type=int, metavar="N", help="answer N queries at a time")
    add("--scheduler", metavar="ADDRESS", help="send the queries to this Dask scheduler")
    add = parser.add_argument_group("solver").add_argument
    add("--engine", choices=("auto", "popa", "arrays"), help="who explores and solves (default: both, in turns)")
    add("--precision", type=int, metavar="BITS", help="the precision to start at (default: 53, float64)")
    add("--validate", choices=("auto", "z3", "exact"), help="who confirms certificates (default: Z3 too, unless large)")
    add("--upper-bound", choices=("ovi", "z3"), help="who finds upper bounds (default: ovi)")
    add("--z3-timeout", type=float, metavar="SECONDS", help="for each search by Z3 (default: 10)")
    _add_limits(parser)


def _add_program(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the program").add_argument
    add(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUES",
        help="a constant: N=8, N=1..10, p=0.1..0.9:0.1, p=1/4,1/2",
    )
    add("--arithmetic", choices=("exact", "wrap"), help="whether operators wrap (default: exact if there is an `int`)")
    add("--strict", action="store_true", help="exit with 2 if there is any warning")


def _add_limits(parser: argparse.ArgumentParser) -> None:
    _add_program(parser)
    add = parser.add_argument_group("limits and optimisation").add_argument
    add("--max-states", type=int, metavar="N", help="stop beyond N states (default: what fits in memory)")
    add("--timeout", type=float, metavar="SECONDS", help="stop a query after this long")
    levels = "0: none; 1: keep every position; 2: fit the model to the query"
    add("-O", dest="level", type=int, choices=(0, 1, 2), metavar="LEVEL", help=levels)


_COMMANDS = {
    "check": ("answer termination, LTL and POTLf queries", _CHECK_EXAMPLES, _check),
    "compile": ("print a stage of the compiler", _COMPILE_EXAMPLES, _compile),
    "expect": ("give means and variances: how much, and how long", _EXPECT_EXAMPLES, _expect),
    "infer": ("give the distribution of a program's results", "example:\n  popac infer model.pomc x 'y > 2'", _infer),
    "run": ("print one sample run", "example:\n  popac run model.pomc --seed 1 --steps 50", _run),
    "verify": ("check a certificate in exact fractions", "example:\n  popac verify proof.cert", _verify),
}
