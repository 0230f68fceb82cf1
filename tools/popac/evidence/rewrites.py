"""The CFG after each pass, for `--save-temps`."""

from collections.abc import Iterable, Iterator
from importlib import import_module

from popac.compiler.passes.manager import Derivation, Rewrite
from popac.evidence.files import StageFile
from popac.ir.text.lines import text_of
from popac.ir.text.program import write_cfg

_LEGEND = (
    "`=` makes a position of the trace, and `:=` makes none. `skip` is a position that changes nothing.",
    "A name such as `$int.1` is a temporary, which holds a draw or a call inside an expression.",
)


def cfg_files(derivation: Derivation, proofs: Iterable[str] = ()) -> Iterator[StageFile]:
    """The source's CFG, and the CFG after each pass that has changed it. The last file ends with the `proofs`."""
    rewrites = [rewrite for rewrite in derivation.rewrites if rewrite.changes_the_cfg]
    heading = ["The program, before any pass.", *_LEGEND]
    source = write_cfg(derivation.source.cfg, None, None, () if rewrites else proofs, heading)
    yield StageFile("00-source.cfg", text_of(source))
    for number, rewrite in enumerate(rewrites, 1):
        text = rewrite_text(rewrite, proofs if rewrite is rewrites[-1] else ())
        yield StageFile(f"{number:02}-{rewrite.by.name}.cfg", text)


def rewrite_text(rewrite: Rewrite, proofs: Iterable[str] = ()) -> str:
    cfg, _, liveness, _ = rewrite.after
    # A pass's module starts with a sentence on what the pass does.
    description = import_module(f"popac.compiler.passes.{rewrite.by.module}").__doc__ or ""
    heading = [f"After the pass `{rewrite.by.name}`.", *description.splitlines()[:1], *_LEGEND]
    before = rewrite.before.cfg if cfg.origins is None else None
    return text_of(write_cfg(cfg, liveness.live if liveness else None, before, proofs, heading))
