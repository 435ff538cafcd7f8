"""The regulatory light in words: its counts, its multiplier and the desk's tests."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from backtests.series import percent
from tailwatch.wording.display import counted
from tailwatch.wording.facts import Fact

if TYPE_CHECKING:
    from tailwatch.schemas.verdicts import Attribution, Count, Regulatory

INELIGIBLE = "The desk is ineligible"
KEPT = "The desk failed its tests, and a supervisor keeps it in the model."
MIDDLE_ZONE = "Attribution is in the middle zone."
STATUSES = {
    "eligible": "Eligible.",
    "ineligible": "Ineligible.",
    "unknown": "Eligibility is unknown.",
}


def count_summary(count: Count) -> str:
    """Return what a count consists of, such as "2 losses and 8 missing days"."""
    if count.losses is None:  # the first release did not store the split
        return counted(count.exceptions, "exception")
    losses = counted(count.losses, "loss", "losses")
    missing_days = count.exceptions - count.losses
    if missing_days:
        return f"{losses} and {counted(missing_days, 'missing day')}"
    return losses


def desk_remark(count: Count) -> str:
    """Return the count towards a desk's limit, after a space, if it is another one."""
    if count.desk_exceptions == count.exceptions:
        return ""
    return f" ({count.desk_exceptions} towards the desk's limit)"


def attribution_summary(test: Attribution) -> str:
    """Return the zone and the figures of the P&L attribution test."""
    sentences = []
    if test.zone in ("yellow", "orange"):
        sentences.append(f"The {test.zone} zone.")
    if test.spearman is not None:
        sentences.append(f"Spearman {test.spearman:.3f}, KS {test.ks:.3f}.")
    if test.reason:
        sentences.append(test.reason)
    if test.monitored:
        sentences.append("It is only monitored.")
    return " ".join(sentences)


def cause(regulatory: Regulatory) -> str:
    """Return why the light is worse than its count, with a space after it, or ""."""
    if not regulatory.is_worse_than_its_count:
        return ""
    if regulatory.light == "red":
        return f"{INELIGIBLE}. "
    if regulatory.is_kept:
        return f"{KEPT} "
    return f"{MIDDLE_ZONE} "


def summary(regulatory: Regulatory) -> str:
    """Return the count that sets the light and its zones, or why the light is grey."""
    opening = cause(regulatory)
    count = regulatory.standing_count
    if count is None:
        return opening + (regulatory.reason or "")
    if regulatory.reason:
        return f"{opening}{regulatory.reason} So far: {count.summary} at 99%."

    exceptions = counted(count.exceptions, "exception")
    zones = f"amber from {regulatory.amber_from}, red from {regulatory.red_from}"
    words = f"{opening}{exceptions} at 99% ({count.summary}); {zones}."
    counts_only_losses = count.losses == count.before_rulings
    if count.missing_days and counts_only_losses:
        missing_days = counted(count.missing_days, "missing day")
        words += f" The rulebook leaves out {missing_days}."
    return words


def facts(regulatory: Regulatory, *, brief: bool = False) -> Iterator[Fact]:
    """Yield all that the regulatory light says, one line for each point.

    `brief` leaves out what repeats another line, and what only says that a series or
    a calendar was not given. It keeps the series for want of which there is no count.
    """
    yield Fact("Regulatory", regulatory.light, summary(regulatory))
    yield from _multiplier_facts(regulatory)
    yield from _count_facts(regulatory.counts)
    yield from _correction_facts(regulatory)
    if regulatory.no_calendar and not brief:
        yield Fact("Calendar", "", "None, so nothing shows a day that was left out.")
    in_force = regulatory.in_force
    if in_force and not (brief and in_force.multiplier == regulatory.multiplier):
        yield Fact("In force", "", f"{in_force.multiplier:.2f}, from {in_force.period}")
    for decision in regulatory.decisions:
        yield Fact("Discretion", "", decision)
    if not brief or _desk_was_judged(regulatory):
        yield from _desk_facts(regulatory)
    absent = regulatory.absent
    if brief:
        absent = _wanted_for_a_count(regulatory)
    if absent:
        yield Fact("Never reported", "", ", ".join(absent))


def _desk_was_judged(regulatory: Regulatory) -> bool:
    """Return whether the desk's own tests had enough figures to say anything."""
    return regulatory.desk_eligible is not None or regulatory.attribution is not None


def _wanted_for_a_count(regulatory: Regulatory) -> list[str]:
    """Return the absent series for want of which there is no count at 99%."""
    if regulatory.standing_count:
        return []
    return [name for name in regulatory.absent if name in ("pnl", "var_99")]


def _multiplier_facts(regulatory: Regulatory) -> Iterator[Fact]:
    """Yield the multiplier, or why a light that is not grey has none."""
    rulebook = regulatory.rulebook
    if regulatory.multiplier:
        yield Fact("Multiplier", "", f"{regulatory.multiplier:.2f} under {rulebook}")
    elif regulatory.is_challenger:
        yield Fact("Multiplier", "", "None: a challenger has none.")
    elif regulatory.light != "grey":
        words = f"None: {rulebook} gives one only for 250 counted days."
        yield Fact("Multiplier", "", words)


def _count_facts(counts: list[Count]) -> Iterator[Fact]:
    """Yield each P&L's counts at every level, unless the summary says it all."""
    if len(counts) == 1 and not counts[0].desk_remark:
        return
    for pnl in ("hypothetical", "actual"):
        by_level = [
            f"{count.summary} at {percent(count.level)}{count.desk_remark}"
            for count in counts
            if count.pnl == pnl
        ]
        if by_level:
            yield Fact(f"{pnl.title()} P&L", "", "; ".join(by_level))


def _correction_facts(regulatory: Regulatory) -> Iterator[Fact]:
    """Yield how many exceptions corrections removed, and how many days they changed."""
    if regulatory.removed_exceptions:
        removed = counted(regulatory.removed_exceptions, "exception")
        count = regulatory.exceptions_before_removals
        words = f"With the {removed} removed, the count is {count}."
        yield Fact("Removed", regulatory.light_before_removals or "", words)
    if regulatory.amended_days:
        days = counted(regulatory.amended_days, "day")
        yield Fact("Amended", "", f"{days} restated, withdrawn or filled in late.")


def _desk_facts(regulatory: Regulatory) -> Iterator[Fact]:
    """Yield the desk's eligibility and its P&L attribution test."""
    eligibility = regulatory.eligibility
    if eligibility:
        sentences = [STATUSES[eligibility.status], *eligibility.reasons]
        yield Fact("Desk", "", " ".join(sentences))
    elif regulatory.desk_eligible is False:
        yield Fact("Desk", "", "Ineligible. It is past an exception limit.")
    test = regulatory.attribution
    if test:
        yield Fact("Attribution", test.light, test.summary)
