"""Regenerate the parser in grammar/ (needs Java and the `dev` extra). With --check, fail if it is out of date."""

import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path

GRAMMAR = Path(__file__).resolve().parent.parent / "grammar"
GENERATED = ("MiniProbLexer.py", "MiniProbParser.py")


def main() -> int:
    antlr = shutil.which("antlr4", path=sysconfig.get_path("scripts"))
    if antlr is None:
        print('antlr4 is missing: pip install ".[dev]"', file=sys.stderr)
        return 2
    with tempfile.TemporaryDirectory() as folder:
        command = [antlr, "-Dlanguage=Python3", "-no-listener", "-Werror", "-o", folder, "MiniProb.g4"]
        subprocess.run(command, cwd=GRAMMAR, check=True)
        fresh = {name: Path(folder, name).read_bytes() for name in GENERATED}
    if "--check" in sys.argv[1:]:
        stale = [name for name, text in fresh.items() if (GRAMMAR / name).read_bytes() != text]
        for name in stale:
            print(f"grammar/{name} is out of date: run tools/generate_parser.py", file=sys.stderr)
        return 1 if stale else 0
    for name, text in fresh.items():
        (GRAMMAR / name).write_bytes(text)
    return 0


if __name__ == "__main__":
    sys.exit(main())
