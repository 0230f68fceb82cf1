"""LTL and POTL formulas over named propositions, and what a query asks."""

from __future__ import annotations

from typing import NamedTuple

from popac.ir.common.diagnostics import Place

QUERY_KINDS = ("termination", "qualitative", "quantitative", "unfold&export")
TEMPORAL_PREFIXES = ("N", "F", "G", "PNd", "PNu", "XNd", "XNu")
CONNECTIVES = ("~", "And", "Or", "Xor", "-->", "<-->")
UNTILS = ("U", "Ud", "Uu", "W")
PAST_PREFIXES = ("Previously", "Once", "Historically", "PBd", "PBu", "XBd", "XBu")
SINCES = ("Since", "Sd", "Su")
FUTURE = (*TEMPORAL_PREFIXES, *UNTILS, "R")
PAST = (*PAST_PREFIXES, *SINCES)
TEMPORAL = (*FUTURE, *PAST)


class Formula(NamedTuple):
    """A formula.

    `operator` is temporal, one of `~ And Or Xor --> <-->`, `T`, or `atom` with the proposition's `name`.
    """

    operator: str
    operands: tuple[Formula, ...] = ()
    name: str = ""
    place: Place | None = None

    def atoms(self) -> list[Formula]:
        if self.operator == "atom":
            return [self]
        return [atom for operand in self.operands for atom in operand.atoms()]


class Query(NamedTuple):
    """The question that a file carries. Any part may be left open. The formula is conditioned on `given`."""

    kind: str | None = None
    formula: str | None = None
    given: str | None = None
