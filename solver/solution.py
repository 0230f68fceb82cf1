"""What a solver gives."""

from typing import NamedTuple

from popac.ir.bulk import BulkBounds, whole_certificate
from popac.ir.certificate import Certificate


class Solution(NamedTuple):
    """A certificate that passed the exact checker, and the precision that found it."""

    certificate: Certificate
    bits: int
    validation: str = "exact"
    is_last: bool = False  # more precision will not be tried unless this one improved on the one before
    bulk: BulkBounds | None = None  # for a system in arrays. The certificate is then that of its small part

    def whole_certificate(self) -> Certificate:
        return whole_certificate(self.certificate, self.bulk) if self.bulk else self.certificate
