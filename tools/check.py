"""Runs the linter, the type checker and the tests on the working tree. Arguments go to pytest.

It first installs the tree as links (a strict editable install) if a module is not linked yet.
"""

import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def python(*arguments: str) -> int:
    return subprocess.run([sys.executable, *arguments], cwd=ROOT).returncode


def is_linked() -> bool:
    where = subprocess.run(
        [sys.executable, "-c", "import popac; print(popac.__file__)"], capture_output=True, text=True
    )
    if where.returncode:
        return False
    folders = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]["package-dir"]
    sources = {path for folder in folders.values() for path in (ROOT / folder).rglob("*.py")}
    return sources == {path.resolve() for path in Path(where.stdout.strip()).parent.rglob("*.py")}


def main() -> int:
    if not is_linked() and python("-m", "pip", "install", "-q", "-e", ".", "--config-settings", "editable_mode=strict"):
        return 2
    return max(
        python("-m", "ruff", "check", "."),
        python("-m", "ruff", "format", "--check", "."),
        python("-m", "mypy", "-p", "popac"),
        python("-m", "mypy", *map(str, (ROOT / "tools").glob("*.py"))),
        python("-m", "pytest", "-q", "-n", "auto", *sys.argv[1:]),
    )


if __name__ == "__main__":
    sys.exit(main())
