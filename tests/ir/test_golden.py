"""Small sources and all their stages. `pytest --update-golden` rewrites the expected files."""

from pathlib import Path

import pytest
from conftest import ROOT

GOLDEN = ROOT / "tests" / "golden"


@pytest.mark.parametrize("source", sorted(GOLDEN.glob("*.pomc")), ids=lambda path: path.stem)
def test_stages(cli, request, source):
    assert cli("compile", source, "--dump-dir", "out") == (0, "", "")
    found = "".join(f"==> {path.name}\n{path.read_text()}\n" for path in sorted(Path("out").iterdir()))
    expected = source.with_suffix(".expected")
    if request.config.getoption("--update-golden"):
        expected.write_text(found)
    assert found == expected.read_text()
