"""Every stage as text: the IR formats, drawings and exports."""

from collections.abc import Iterator

from popac.compiler.termination import transition_system
from popac.compiler.unfold import unfold
from popac.ir.certificate import Bounds, as_probability
from popac.ir.diagnostics import input_error, listed
from popac.ir.text import dot, storm
from popac.ir.text.equations import write_equations
from popac.ir.text.graph import Transitions, write_graph
from popac.ir.text.lines import text_of
from popac.ir.text.opba import write_opba
from popac.ir.text.popa import write_popa
from popac.ir.text.product import write_product
from popac.ir.text.program import write_ast, write_cfg
from popac.ir.text.smtlib import write_smtlib
from popac.pipeline import Pipeline
from popac.solving import narrow

# Each stage's file extension, its formats other than text, and the kinds of input that give it.
_STAGES = {
    "ast": ("ast", (), ("program",)),
    "cfg": ("cfg", ("dot",), ("program",)),
    "popa": ("popa", ("dot",), ("program", "popa")),
    "opba": ("opba", ("dot",), ("program", "popa", "opba")),
    "graph": ("graph", ("dot",), ("program", "popa")),
    "product": ("product", ("dot",), ("program", "popa", "product")),
    "equations": ("eqs", ("smtlib",), ("program", "popa", "product", "eqs")),
}


def stage_text(pipeline: Pipeline, stage: str | None, form: str = "text") -> str:
    """Without a `stage`: the equations for SMT-LIB, else the pOPA, or a later input's own stage."""
    own = {"opba": "opba", "product": "product", "eqs": "equations"}.get(pipeline.input_kind, "popa")
    stage = stage or ("equations" if form == "smtlib" else own)
    if stage not in _STAGES:
        raise input_error(f"the stages are {listed(_STAGES)}, not `{stage}`")
    _, forms, kinds = _STAGES[stage]
    if form not in ("text", *forms):
        raise input_error(f"the stage `{stage}` has the format {listed(('text', *forms), 'or')}, not `{form}`")
    pipeline.require(f"the stage `{stage}`", *kinds)
    lines = _lines(pipeline, stage, form)
    with pipeline.monitor.stage("print"):
        return text_of(lines)


def dump_stages(pipeline: Pipeline, outputs: dict[str, str]) -> None:
    """Adds each stage as soon as it is made, so that those before a failure are kept."""
    skipped = ("opba", "product") if pipeline.is_model and not pipeline.has_formula else ()
    for stage, (extension, _, kinds) in _STAGES.items():
        if pipeline.input_kind in kinds and stage not in skipped:
            outputs[extension] = stage_text(pipeline, stage)


def export_to_storm(pipeline: Pipeline, outputs: dict[str, str]) -> dict[str, str]:
    """Adds the two files, and tells which proposition each label stands for."""
    popa = pipeline.model[0]
    with pipeline.monitor.stage("unfold"):
        chain = unfold(popa, pipeline.options.max_depth, pipeline.monitor)
        outputs["tra"], outputs["lab"] = text_of(storm.write_transitions(chain)), text_of(storm.write_labels(chain))
    pipeline.monitor.add(unfolded_states=len(chain.rows), cut_off_states=len(chain.cut_off))
    return {label: text for text, label in storm.storm_labels(chain).items()}


def _lines(pipeline: Pipeline, stage: str, form: str) -> Iterator[str]:
    is_text = form == "text"
    if stage == "ast":
        return write_ast(pipeline.document.program)
    if stage == "cfg":
        return write_cfg(pipeline.cfg, pipeline.liveness.live) if is_text else dot.draw_cfg(pipeline.cfg)
    if stage == "popa":
        return (write_popa if is_text else dot.draw_popa)(pipeline.model[0])
    if stage == "opba":
        if pipeline.input_kind == "program":
            _ = pipeline.propositions  # This refuses an atom that the program does not have.
        return (write_opba if is_text else dot.draw_opba)(pipeline.opba)
    if stage == "graph":
        parts = *pipeline.model, pipeline.decision.chain, _transitions(pipeline)
        return write_graph(*parts, pipeline.options.eps) if is_text else dot.draw_graph(*parts)
    if stage == "product":
        return (write_product if is_text else dot.draw_product)(pipeline.product)
    return write_equations(pipeline.equations, pipeline.facts) if is_text else write_smtlib(pipeline.equations)


def _transitions(pipeline: Pipeline) -> Transitions:
    graph, chain, monitor = pipeline.model[1], pipeline.decision.chain, pipeline.monitor
    # These equations serve the printout alone, so they stay out of the query's sizes and thresholds.
    sizes, options = dict(monitor.sizes), pipeline.options._replace(at_least=None, at_most=None)
    with monitor.stage("print"):
        claims = narrow(transition_system(graph, chain, monitor), options, monitor).certificate.claims
    monitor.sizes = sizes
    transitions: dict[int, dict[int, Bounds]] = {}
    for name, claim in claims.items():
        source, target = map(int, name.split("."))
        transitions.setdefault(source, {})[target] = as_probability(claim)
    return transitions
