"""Compares proved bounds with `--at-least` and `--at-most`."""

from fractions import Fraction

from popac.ir.common.intervals import Bounds
from popac.options import Options


def thresholds_hold(claim: Bounds, almost_surely: bool | None, options: Options) -> bool | None:
    """None while that is open. With no threshold, all hold."""
    low, high = claim
    verdicts: list[bool | None] = []
    if (least := options.at_least) is not None:
        is_less = (high is not None and high < least) or (least == 1 and almost_surely is False)
        verdicts.append(True if low >= least else False if is_less else None)
    if (most := options.at_most) is not None:
        verdicts.append(True if high is not None and high <= most else False if low > most else None)
    return False if False in verdicts else None if None in verdicts else True


def telling_width(claim: Bounds | None, options: Options) -> Fraction:
    """Eps; or less, if it takes more digits to show on which side of a threshold the bounds lie."""
    if claim is None or claim.upper is None:
        return options.eps
    thresholds = [own for own in (options.at_least, options.at_most) if own is not None]
    gaps = [] if isinstance(claim.lower, float) else [max(claim.lower - own, own - claim.upper) for own in thresholds]
    return min([options.eps, *(gap * 100 for gap in gaps if gap > 0)])
