"""The model of the array engine, for a page."""

from popac.compiler.arrays.chain import ArrayChain
from popac.compiler.arrays.text import write_chain
from popac.ir.cfg import Cfg
from popac.report.listings import Listing, entries_of, note_reader

_MOST_STATES = 1200


def chain_listing(chain: ArrayChain, cfg: Cfg | None) -> Listing:
    line_in = note_reader(cfg)
    entries = entries_of("chain", write_chain(chain, _MOST_STATES), lambda state: None, {})
    entries = [entry._replace(line=line_in(entry.rows[0])) for entry in entries]
    left_out = chain.size - len(entries) if len(entries) == _MOST_STATES else 0
    return Listing("chain", entries, left_out=left_out)
