"""Every pass, and the orders in which they run.

A pass is named by its module and its function, so that a query imports only the passes that it runs.
"""

from popac.compiler.passes.manager import Pass

SUM_RESULTS = Pass("sum_results", "sums", "sum_results")
REWARDS = Pass("rewards", "rewards", "extract_rewards")
SLICE = Pass("slice", "slicing", "slice_unit")
TAIL_CALLS = Pass("tail_calls", "calls.tail_calls", "eliminate_tail_calls")
INLINE = Pass("inline", "calls.inlining", "inline_calls")
# Variants of `tail_calls` and `inline` that act only where they help an engine that summarises calls.
TAIL_RECURSION = TAIL_CALLS._replace(function="eliminate_tail_recursion")
INLINE_FOR_ARRAYS = INLINE._replace(function="inline_for_arrays")
COALESCE = Pass("coalesce", "calls.coalescing", "coalesce_copies")
DEFER_TRUNCATION = Pass("defer_truncation", "calls.deferring", "defer_truncation")
CAP = Pass("cap", "counters.caps", "cap_variables")
MERGE_COUNTERS = Pass("merge_counters", "counters.merging", "merge_counters")
COUNTER_TO_STACK = Pass("counter_to_stack", "counters.stacking", "move_counters_to_the_stack")
ESCAPES = Pass("escapes", "counters.escapes", "add_escapes")
INSTRUMENT = Pass("instrument", "instrument.writer", "instrument", comparison="answers")
FOLD_DRAWS = Pass("fold_draws", "folding", "fold_draws", comparison="distributions")

# The pipelines of the pOPA engine, at -O0 and -O1, and at -O2.
PLAIN = (SUM_RESULTS, REWARDS)
OPTIMISE = (SUM_RESULTS, REWARDS, SLICE)

# The pipelines of either engine, on a model that looks infinite.
CAPPED = (SUM_RESULTS, REWARDS, SLICE, CAP, SLICE)
DEFERRED = (SUM_RESULTS, REWARDS, INLINE, COALESCE, SLICE, DEFER_TRUNCATION, SLICE)

# The pipelines of the pOPA engine on a model that looks infinite. Invariants are found after the first pipeline, and
# the others go on from its result.
UNBOUNDED = (SUM_RESULTS, REWARDS, TAIL_CALLS, INLINE, COALESCE, SLICE, MERGE_COUNTERS, SLICE, CAP, SLICE)
THEN_STACK = (COUNTER_TO_STACK, SLICE)
THEN_ESCAPES = (ESCAPES, SLICE)

# The search for a ranking function.
RANKING = (INLINE, COALESCE, SLICE)

# The array engine. Slicing can make further tail calls, where it drops a result that was summed.
ARRAYS = (
    *(SUM_RESULTS, REWARDS, INSTRUMENT),
    *(TAIL_RECURSION, INLINE_FOR_ARRAYS, COALESCE, SLICE),
    *(TAIL_RECURSION, SLICE, MERGE_COUNTERS, SLICE),
    *(FOLD_DRAWS, SLICE),
)
