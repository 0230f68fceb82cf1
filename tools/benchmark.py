"""Times whole `popac` processes, with their peak memory and the time of each stage. This script needs a Unix.

python tools/benchmark.py                    the project's examples
python tools/benchmark.py FOLDER FILE...     any inputs
python tools/benchmark.py --family loop      a scalable family, at growing sizes
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"
SUFFIXES = (".pomc", ".popa", ".product", ".eqs")


def loop(size: int) -> str:
    """One long chain of states. The formula sees each turn, and its `Uu` rules out the array engine."""
    return f"""formula = G (odd --> T Uu !odd) And XNu [main| x];
    bool odd; main() {{ for (u32 n = 0; n < {2 * size}; n++) odd = !odd; bool x = Bernoulli(1, 3); }}"""


def counter(size: int) -> str:
    """For `infer n`: a counter on a cycle, with a probability for each of its values."""
    return f"main() {{ u32 n; while (Bernoulli(0.999)) n = (n + 1) % {size}; }}"


def observations(size: int) -> str:
    """For `infer n`: a hidden Markov model, filtered on a long sequence."""
    return f"""main() {{ bool n; for (u64 t = 0; t < {size}; t++) {{
      n = Bernoulli(n ? 0.9 : 0.05);
      observe Bernoulli(n ? 0.5 : 1/6) == (t * t % 7 < 2);
    }} }}"""


def recursion(size: int) -> str:
    """One strongly connected recursion that may diverge. Its calls jump about, so a plain LU would fill in."""
    return f"""f(u32 n) {{
      bool more;
      more = Bernoulli(6 + n % 2, 10);
      if (more) {{ f((n + 1) % {size}); f(2 * n % {size}); }}
    }}"""


def sherwood(size: int) -> str:
    """The example with `size` values for each of its three cells, and for the value that is searched for."""
    text = (EXAMPLES / "sherwood.pomc").read_text(encoding="utf-8")
    return text.replace("VALUES = 4", f"VALUES = {size}")


def plane(size: int) -> str:
    """A walk in a square, of about `size` squared states in one component."""
    return f"""formula = F east == {size};
    int east = {size // 3}, north = {size // 2};
    bool is_inside(int at) {{ return at > 0 && at < {size}; }}
    main() {{
      while (is_inside(east) && is_inside(north)) {{
        int turn = uniform(0, 3);
        if (turn < 2) east += 2 * turn - 1; else north += 2 * turn - 5;
      }}
    }}"""


def space(size: int) -> str:
    """For `expect n`: the steps of a walk in a cube, whose LU would fill in."""
    return f"""int[3] at = [{size // 2}, {size // 2}, {size // 2}];
    main() {{
      int n, axis;
      while (at[axis] > 0 && at[axis] < {size}) {{ axis = uniform(0, 2); at[axis] += 1 {{1/2}} -1; n++; }}
    }}"""


def board(size: int) -> str:
    """For `expect n`: the throws on a long track with setbacks. Its frontier is only a few states wide."""
    return f"""main() {{
      int n, field;
      while (field < {size}) {{ field += uniform(1, 8); n++; if (field % 41 == 0) field -= 41; }}
    }}"""


def album(size: int) -> str:
    """For `expect n`: the stickers that fill an album. Each set of them is a state."""
    return f"""bool[{size}] has;
    main() {{
      int n, gaps = {size};
      while (gaps > 0) {{ int got = Uniform(0, {size}); gaps -= !has[got]; has[got] = true; n++; }}
    }}"""


def urn(size: int) -> str:
    """For `infer n`: Polya's urn, in which each state has a probability of its own."""
    return f"main() {{ int n = 1; for (int balls = 2; balls < {size}; balls++) n += Bernoulli(n / balls); }}"


def duel(size: int) -> str:
    """Two fighters who throw several dice a turn, which fold into one draw."""
    return f"""formula = XNu [main| troll <= 0];
main() {{
  int knight = {size}, troll = {size};
  while (knight > 0 && troll > 0) {{
    if (uniform(1, 20) > 8) troll -= uniform(1, 6) + uniform(1, 6);
    if (troll > 0 && uniform(1, 20) > 9) knight -= uniform(1, 4) + uniform(1, 4) + uniform(1, 4);
  }}
}}"""


def heap(size: int) -> str:
    """For `expect n`: the longest path in a random tree of `size` nodes. Each call has many results."""
    return f"""int longest(int nodes) {{
      if (nodes == 0) return 0;
      int left = uniform(0, nodes - 1);
      return 1 + max(longest(left), longest(nodes - 1 - left));
    }}
    main() {{ int n = longest({size}); }}"""


def minimax(size: int) -> str:
    """For `infer n`: the value of a random game with `size` payoffs, by mutual recursion."""
    return f"""int ours(int plies) {{
      if (plies == 0 || Bernoulli(1/10)) return uniform(1, {size});
      return max(theirs(plies - 1), theirs(plies - 1));
    }}
    int theirs(int plies) {{ return min(ours(plies), ours(plies)); }}
    main() {{ int n = ours(8); }}"""


def brackets(size: int) -> str:
    """The probability that an ambiguous grammar derives a word of `size` letters. All calls share a global."""
    return f"""formula = XNu (ret And at == {size});
    int at;
    letter(bool is_open) {{ observe at < {size} && is_open == (at % 2 == 0); at++; }}
    word() {{
      int rule = uniform(0, 4);
      if (rule < 2) {{ word(); word(); }} else {{ letter(true); if (rule == 2) word(); letter(false); }}
    }}
    main() {{ word(); }}"""


def colony(size: int) -> str:
    """For `expect n`: the size of a branching process with `size` types and Poisson offspring."""
    return f"""int members(int type) {{
      int total = 1;
      for (int young = Poisson(0.9); young > 0; young--) total += members((type + uniform(0, 2)) % {size});
      return total + type % 2;
    }}
    main() {{ int n = members(0); }}"""


def _on_schelling(formula: str) -> str:
    program = (EXAMPLES / "schelling.pomc").read_text(encoding="utf-8")
    return program.replace("XNu [main| popular]", formula)


_EVENTS = ("obs", "[bob| thinks]", "[alice| mine]", "(ret And bob)", "[bob| hers]", "(obs And alice)")


def conjunction(size: int) -> str:
    """Schelling, with `size` temporal operators side by side."""
    operators = ("F", "T Ud")
    return _on_schelling(" And ".join(f"({operators[at // 6 % 2]} {_EVENTS[at % 6]})" for at in range(size)))


def nesting(size: int) -> str:
    """Schelling, with `size` temporal operators inside each other."""
    formula = "[bob| thinks]"
    for at in range(size):
        event = _EVENTS[at // 3 % 6]
        formula = (f"N ({formula})", f"~{event} Ud ({formula})", f"call Xor XNd ({formula})")[at % 3]
    return _on_schelling(formula)


class Family(NamedTuple):
    source: Callable[[int], str]
    sizes: tuple[int, ...]
    command: str = "check"  # `infer` and `expect` ask for `n`


FAMILIES = {
    "plane": Family(plane, (100, 316, 1000)),
    "space": Family(space, (20, 40), "expect"),
    "board": Family(board, (10_000, 100_000, 1_000_000), "expect"),
    "album": Family(album, (12, 15, 18), "expect"),
    "urn": Family(urn, (200, 600), "infer"),
    "duel": Family(duel, (100, 400)),
    "loop": Family(loop, (5000, 50_000, 500_000)),
    "counter": Family(counter, (1000, 10_000, 100_000), "infer"),
    "observations": Family(observations, (1000, 10_000, 100_000), "infer"),
    "recursion": Family(recursion, (500, 5000, 50_000)),
    "sherwood": Family(sherwood, (4, 7, 13)),
    "heap": Family(heap, (30, 60, 120), "expect"),
    "minimax": Family(minimax, (30, 100, 300), "infer"),
    "brackets": Family(brackets, (40, 120, 360)),
    "colony": Family(colony, (1, 10, 100), "expect"),
    "conjunction": Family(conjunction, (3, 6, 9, 12)),
    "nesting": Family(nesting, (3, 6, 9, 12)),
}


class Measurement(NamedTuple):
    seconds: float
    megabytes: float
    answer: dict[str, Any]


def measure(path: Path) -> Measurement:
    question = ["check", str(path)]
    family = FAMILIES.get(path.stem.partition("-")[0])
    if family and family.command != "check":
        question = [family.command, str(path), "n"]
    command = [sys.executable, "-m", "popac", *question, "--json"]
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout
        output = process.stdout.read()
        usage = os.wait4(process.pid, 0)[2]
    unit = 1 if sys.platform == "darwin" else 1024
    seconds, answer = time.perf_counter() - start, json.loads(output or "{}")
    answer.pop("outcomes", None)
    return Measurement(seconds, usage.ru_maxrss * unit / 1e6, answer)


def inputs(arguments: argparse.Namespace, scratch: Path) -> Iterator[Path]:
    for name in arguments.family:
        generate, sizes, _ = FAMILIES[name]
        for size in arguments.sizes or sizes:
            path = scratch / f"{name}-{size}.pomc"
            path.write_text(generate(size), encoding="utf-8")
            yield path
    paths = arguments.paths if arguments.paths or arguments.family else [EXAMPLES]
    for path in paths:
        if path.is_dir():
            yield from sorted(file for file in path.rglob("*") if file.suffix in SUFFIXES)
        else:
            yield path


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("paths", nargs="*", type=Path, help="files or folders")
    parser.add_argument("--family", action="append", default=[], choices=FAMILIES)
    parser.add_argument("--sizes", nargs="+", type=int, help="in place of the family's own")
    parser.add_argument("--repeat", type=int, default=3, help="report the median of this many runs (default: 3)")
    arguments = parser.parse_args()
    sizes = ("states", "items", "equations", "largest_block")
    print(f"{'input':40} {'seconds':>8} {'MB':>6}", *(f"{size:>13}" for size in sizes), " stages")
    # A process starts with its parent's peak of memory, so each process gets a parent that has read no answer yet.
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor(1, max_tasks_per_child=1) as fresh:
        paths = list(inputs(arguments, Path(scratch)))
        # The inputs run in rounds, so that a slow spell of the machine does not fall on one input alone.
        rounds = [[fresh.submit(measure, path).result() for path in paths] for _ in range(arguments.repeat)]
    times, failures = [], 0
    for path, runs in zip(paths, zip(*rounds, strict=True), strict=True):
        seconds, megabytes, answer = sorted(runs, key=lambda run: run.seconds)[len(runs) // 2]
        if answer.get("status") != "ok":
            print(f"{path.name:40} failed: {answer.get('error', {}).get('message', 'no answer')}")
            failures += 1
            continue
        stats = answer["stats"]
        stages = ", ".join(f"{stage} {time_taken:.2f}" for stage, time_taken in stats["stages"].items())
        print(f"{path.name:40} {seconds:8.2f} {megabytes:6.0f}", *(f"{stats[size]:13,}" for size in sizes), "", stages)
        times.append(seconds)
    if times:
        print(f"geometric mean: {statistics.geometric_mean(times):.2f} s")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
