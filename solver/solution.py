"""What a solver gives."""

from typing import TYPE_CHECKING, NamedTuple

from popac.ir.certificate import Certificate

if TYPE_CHECKING:
    from popac.ir.bulk import BulkBounds


class Solution(NamedTuple):
    """A certificate that passed the exact checker, and the precision that found it."""

    certificate: Certificate
    bits: int
    validation: str = "exact"
    # More precision will not be tried, unless this solution has improved on the solution before it.
    is_last: bool = False
    # For a system in arrays, the bounds on its layers. The certificate then covers only the ordinary rows.
    bulk: "BulkBounds | None" = None

    def whole_certificate(self) -> Certificate:
        if self.bulk is None:
            return self.certificate
        from popac.ir.bulk import whole_certificate

        return whole_certificate(self.certificate, self.bulk)
