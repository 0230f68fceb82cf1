"""The query `unfold&export`: a Markov chain for Storm."""

from popac.compiler.summary.unfold import unfold
from popac.driver.pipeline import Pipeline
from popac.ir.common.diagnostics import LimitError
from popac.ir.text import storm
from popac.ir.text.lines import text_of
from popac.queries.outcome import Export


def export_to_storm(pipeline: Pipeline) -> Export:
    popa, monitor = pipeline.model.popa, pipeline.job.monitor
    if popa.cut_off and (obstacle := pipeline.exploration.obstacle):
        raise LimitError(obstacle)
    with monitor.stage("unfold"):
        chain = unfold(popa, pipeline.job.options.max_depth, monitor)
        transitions, labels = text_of(storm.write_transitions(chain)), text_of(storm.write_labels(chain))
    monitor.add(unfolded_states=len(chain.rows), cut_off_states=len(chain.cut_off))
    return Export(transitions, labels, {label: text for text, label in storm.storm_labels(chain).items()})
