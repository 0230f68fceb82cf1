"""`popac compile --format drn`: any model as a finite Markov chain."""

import sys

from popac.compiler.summary.unfold import has_bounded_stack, unfold
from popac.driver.inputs import ChainInput
from popac.driver.pipeline import Pipeline
from popac.ir.common.diagnostics import Diagnostic, LimitError, counted
from popac.ir.text.drn import dtmc_of_unfolding, write_drn
from popac.ir.text.lines import text_of
from popac.ir.text.storm import storm_labels


def drn_text(pipeline: Pipeline) -> str:
    job = pipeline.job
    if isinstance(pipeline.given, ChainInput):
        return text_of(write_drn(pipeline.given.chain))
    popa, graph, _ = pipeline.explored
    if popa.truncated and (obstacle := pipeline.lowering.exploration.obstacle):
        raise LimitError(obstacle)
    with job.monitor.stage("unfold"):
        depth = sys.maxsize if has_bounded_stack(graph) else job.options.max_depth
        unfolded = unfold(popa, depth, job.monitor)
        if len(unfolded.rows) > job.monitor.max_states:
            raise job.monitor.too_many_states("the unfolded chain has", "raise --max-states, or lower --max-depth")
        comments = [f"label {label}: {text!r}" for text, label in storm_labels(unfolded).items() if label != text]
        trusted = popa.trusted
        if unfolded.truncated:
            message = f"the stack has no bound, so the chain is truncated at the depth {depth}"
            hint = f"the label `cutoff` marks {counted(len(unfolded.truncated), 'absorbing state')}; see --max-depth"
            job.warnings.append(Diagnostic(message, None, hint))
            comments.insert(0, f"{message}: the states with the label `cutoff` are absorbing")
        return text_of(write_drn(dtmc_of_unfolding(unfolded, trusted), comments))
