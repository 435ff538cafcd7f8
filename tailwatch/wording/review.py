"""The conclusions of a bank's quarterly review, in words."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tailwatch.wording.capital import money, why_missing
from tailwatch.wording.display import counted, doubt_words

if TYPE_CHECKING:
    from tailwatch.schemas.supervision import PortfolioLine
    from tailwatch.schemas.verdicts import Verdict


def _moved(before: float, after: float) -> str:
    """Return the verb for a figure that changed."""
    if after > before:
        return "rises"
    return "falls"


def multiplier_change(verdict: Verdict, previous: Verdict | None) -> str:
    """Return a quarter's multiplier and its count, beside those of the one before."""
    regulatory = verdict.regulatory
    now = regulatory.multiplier
    if now is None:
        return "The quarter sets no multiplier, which takes a count over 250 days."
    count = f"{counted(regulatory.exceptions or 0, 'exception')} in 250 days"
    if previous is None or previous.regulatory.multiplier is None:
        return f"The multiplier is {now:.2f}, on {count}. The quarter before had none."
    before = previous.regulatory.multiplier
    change = f"stays at {now:.2f}"
    if now != before:
        change = f"{_moved(before, now)} from {before:.2f} to {now:.2f}"
    words = (
        f"The multiplier {change}, on {count}, against "
        f"{previous.regulatory.exceptions} in {previous.period}."
    )
    if previous.regulatory.rulebook != regulatory.rulebook:
        words += (
            f" The rulebook changed from {previous.regulatory.rulebook} to "
            f"{regulatory.rulebook}."
        )
    return words


def cost(verdict: Verdict, previous: Verdict | None) -> str:
    """Return what the multiplier costs, beside its cost in the quarter before."""
    capital = verdict.capital
    if verdict.capital_missing:
        return f"Its cost is not known. {why_missing(verdict.capital_missing)}"
    if capital is None:
        return ""
    words = capital.summary
    if previous and previous.capital:
        before = money(previous.capital.add_on_cost, previous.capital.units)
        if previous.capital.add_on_cost:
            words += f" In {previous.period} the add-on cost {before}."
        elif capital.add_on_cost:
            words += f" In {previous.period} it cost nothing."
    return f"{words} {capital.caveat}"


def concerns(line: PortfolioLine, previous: Verdict | None) -> list[str]:
    """Return a sentence for each reason why a portfolio's quarter needs attention."""
    verdict = line.latest
    sentences = []
    if verdict:
        sentences += _concerns_of_verdict(verdict, previous)
    elif line.pending:
        sentences.append("Its verdict has not been computed yet.")
    else:
        sentences.append("It was open, and sent no day of the quarter.")
    if line.overdue_days:
        days = counted(line.overdue_days, "business day")
        sentences.append(f"It still owes {days} of the quarter.")
    return sentences


def _concerns_of_verdict(verdict: Verdict, previous: Verdict | None) -> list[str]:
    """Return the reasons for attention that a verdict itself gives."""
    sentences = []
    if verdict.light != "green":
        sentences.append(verdict.headline)
    regulatory = verdict.regulatory
    if regulatory.desk_eligible is False:
        if previous and previous.regulatory.desk_eligible is False:
            sentences.append("It is still ineligible.")
        else:
            sentences.append("It became ineligible in this quarter.")
    if verdict.doubts:
        sentences.append(f"Its data are in doubt: {doubt_words(verdict.doubts)}.")
    return sentences
