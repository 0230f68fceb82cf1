"""Compares proved bounds with `--at-least` and `--at-most`."""

from fractions import Fraction

from popac.ir.common.intervals import Bounds, has_infinite_lower
from popac.options import Options


def thresholds_hold(claim: Bounds, almost_surely: bool | None, options: Options) -> bool | None:
    """Whether the value meets all thresholds; None while the bounds leave this open."""
    verdicts = []
    if options.at_least is not None:
        verdicts.append(_is_at_least(claim, options.at_least, almost_surely))
    if options.at_most is not None:
        verdicts.append(_is_at_most(claim, options.at_most))
    if False in verdicts:
        return False
    return None if None in verdicts else True


def telling_width(claim: Bounds | None, options: Options) -> Fraction:
    """The width to print: eps, or less if it takes more digits to show on which side of a threshold the bounds lie."""
    width = options.eps
    if claim is None or claim.upper is None or has_infinite_lower(claim):
        return width
    for threshold in (options.at_least, options.at_most):
        if threshold is not None and (gap := max(claim.lower - threshold, threshold - claim.upper)) > 0:
            width = min(width, gap * 100)
    return width


def _is_at_least(claim: Bounds, threshold: Fraction, almost_surely: bool | None) -> bool | None:
    if claim.lower >= threshold:
        return True
    if claim.upper is not None and claim.upper < threshold:
        return False
    if threshold == 1 and almost_surely is False:
        return False
    return None


def _is_at_most(claim: Bounds, threshold: Fraction) -> bool | None:
    if claim.upper is not None and claim.upper <= threshold:
        return True
    return False if claim.lower > threshold else None
