"""The statistical light and the watch in words."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from tailwatch.wording.display import counted, p_text
from tailwatch.wording.facts import Fact

if TYPE_CHECKING:
    from tailwatch.schemas.statistical import AfterRulings, Statistical, WatchView

MOST_FINDINGS_SHOWN = 2
UNTESTED = {
    "es": "No ES was sent, so ES was not tested.",
    "pit": "No PITs were sent.",
}


def untested(statistical: Statistical) -> str:
    """Return a sentence for each kind of forecast that was not sent."""
    return " ".join(UNTESTED[name] for name in statistical.absent if name in UNTESTED)


def summary(statistical: Statistical) -> str:
    """Return why the light is grey, or else its strongest finding, if it has one."""
    if statistical.reason:
        return statistical.reason
    if statistical.findings:
        return statistical.findings[0]
    return "No sign that risk is understated."


def facts(statistical: Statistical, *, brief: bool = False) -> Iterator[Fact]:
    """Yield the p-value, the strongest findings and, unless `brief`, the untested."""
    if statistical.reason:
        yield Fact("Statistical", statistical.light, statistical.reason)
        return
    words = f"p-value {p_text(statistical.p_value)}. {summary(statistical)}"
    yield Fact("Statistical", statistical.light, words)
    for finding in statistical.findings[1:MOST_FINDINGS_SHOWN]:
        yield Fact("", "", finding)
    if statistical.absent and not brief:
        yield Fact("", "", untested(statistical))
    after_rulings = statistical.after_rulings
    if after_rulings:
        yield Fact("After rulings", after_rulings.light, after_rulings.summary)


def after_rulings_summary(after_rulings: AfterRulings) -> str:
    """Return the p-value without the days that are ruled out."""
    days = counted(after_rulings.days_left_out, "day")
    if after_rulings.p_value is None:
        return f"Without the {days} ruled out, too few days are left for a light."
    return (
        f"Without the {days} ruled out, the p-value is "
        f"{p_text(after_rulings.p_value)}. That flatters a model, and moves no light."
    )


def watch_summary(watch: WatchView) -> str:
    """Return whether the watch alarms, since when, and on what evidence."""
    if not watch.alarm:
        if watch.evidence:
            return "No alarm."
        return "There is nothing to watch."
    evidence = "gains as well as losses"
    if watch.evidence == "losses":
        evidence = "the losses"
    return (
        f"Alarm: risk looks understated since about {watch.since}. "
        f"It rests on {evidence}."
    )
