"""A model's flaw and its size in words."""

from __future__ import annotations

from typing import TYPE_CHECKING

from backtests.light.findings import p_words
from backtests.light.flaws import Flaw

if TYPE_CHECKING:
    from tailwatch.schemas.understatement import ScaleView, UnderstatementView
    from tailwatch.schemas.verdicts import Verdict

FLAW_NAMES = {
    Flaw.TOO_LOW: "too low",
    Flaw.THIN_TAIL: "thin tail",
    Flaw.ES_TOO_LOW: "ES too low",
    Flaw.SLOW: "slow to react",
}
# How each flaw is said if no forecast was too low on the whole, and how it is said
# before the size of one that was.
_WITHOUT_SIZE = {
    Flaw.TOO_LOW: "Large losses are more frequent than the model says",
    Flaw.THIN_TAIL: "The tail is too thin",
    Flaw.ES_TOO_LOW: "ES is too low for the losses beyond VaR",
    Flaw.SLOW: "The model is slow to react",
}
_BEFORE_SIZE = {
    Flaw.THIN_TAIL: "The tail is too thin: ",
    Flaw.SLOW: "The model is slow to react: on the whole, ",
}


def flaw_name(flaw: Flaw) -> str:
    """Return a flaw's short name. One from a later version is named by its value."""
    return FLAW_NAMES.get(flaw, flaw.replace("_", " "))


def percent_too_low(factor: float) -> int:
    """Return the whole percent of the right forecast that was lacking, from 0 to 99.

    A forecast that needed a factor of 1.5 was 33% too low.
    """
    if factor <= 1:
        return 0
    return min(round(100 * (1 - 1 / factor)), 99)


def leading_scale(verdict: Verdict) -> tuple[str, ScaleView] | None:
    """Return the name and the factor of the forecast that the main flaw concerns.

    That is ES for a flaw of the far tail, and otherwise VaR. Where only one of the two
    was sent, it is that one.
    """
    understatement = verdict.understatement
    if understatement is None:
        return None
    scales = [("VaR", understatement.var_scale), ("ES", understatement.es_scale)]
    if verdict.statistical.flaws[:1] in ([Flaw.THIN_TAIL], [Flaw.ES_TOO_LOW]):
        scales.reverse()
    for name, scale in scales:
        if scale:
            return name, scale
    return None


def size_words(verdict: Verdict) -> str:
    """Return words such as "VaR is about 33% too low (at least 12%)", or ""."""
    leading = leading_scale(verdict)
    if leading is None:
        return ""
    name, scale = leading
    if not percent_too_low(scale.estimate):
        return ""
    words = f"{name} is about {percent_too_low(scale.estimate)}% too low"
    if percent_too_low(scale.low):
        words += f" (at least {percent_too_low(scale.low)}%)"
    return words


def main_flaw(verdict: Verdict) -> str:
    """Return the main flaw, its size and its start, and then its test and p-value.

    The words have no full stop. They are empty for a verdict that names no flaw.
    """
    statistical = verdict.statistical
    if not statistical.flaws:
        return ""
    flaw = statistical.flaws[0]
    words = _WITHOUT_SIZE.get(flaw, f"The model's flaw is {flaw_name(flaw)}")
    size = size_words(verdict)
    if size:
        words = _BEFORE_SIZE.get(flaw, "") + size
    if verdict.understatement and verdict.understatement.since:
        words += f", and the trouble began about {verdict.understatement.since}"
    tests = [test for test in statistical.panel if test.flaw == flaw]
    if not tests:
        return words
    strongest = min(tests, key=lambda test: test.p_value / test.weight)
    return f"{words}, by the test of {strongest.test} ({p_words(strongest.p_value)})"


def factor_words(scale: ScaleView) -> str:
    """Return a factor with its interval, such as "1.52 (at least 1.13)"."""
    if scale.high is None:
        return f"{scale.estimate:,.2f} (at least {scale.low:,.2f})"
    return f"{scale.estimate:,.2f} ({scale.low:,.2f} to {scale.high:,.2f})"


def factors(understatement: UnderstatementView) -> str:
    """Return the factors that VaR and ES needed, or "" if there is none."""
    parts = []
    if understatement.var_scale:
        parts.append(f"{factor_words(understatement.var_scale)} on VaR")
    if understatement.es_scale:
        parts.append(f"{factor_words(understatement.es_scale)} on ES")
    if not parts:
        return ""
    return f"It needed a factor of {' and '.join(parts)}."


def to_green(understatement: UnderstatementView) -> str:
    """Return the factor that would have made the count green, or "" if none is needed.

    It is rounded up, so that the factor which is shown would do.
    """
    factor = understatement.scale_to_green
    if factor is None or factor <= 1:
        return ""
    shown = round(factor, 2)
    if shown < factor:
        shown += 0.01
    return f"A VaR {shown:,.2f} times as high would have had a green count."
