"""A whole verdict in words: its headline, its title and its list of facts."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from backtests.result import AMBER_AT
from backtests.series import percent
from tailwatch.wording.capital import why_missing
from tailwatch.wording.display import counted, expected_text, html_table
from tailwatch.wording.facts import Fact
from tailwatch.wording.flaws import factors, main_flaw, to_green
from tailwatch.wording.regulatory import INELIGIBLE, KEPT, MIDDLE_ZONE
from tailwatch.wording.regulatory import facts as regulatory_facts
from tailwatch.wording.statistical import facts as statistical_facts

if TYPE_CHECKING:
    from tailwatch.schemas.verdicts import OtherCount, Regulatory, Verdict

NO_VAR_AT_99 = "no 99% VaR"
ONLY_AT_99 = "There is no regulatory light, because the rules count only a 99% VaR"


def headline(verdict: Verdict) -> str:
    """Return the main reason for the verdict's light, in one sentence."""
    regulatory = verdict.regulatory
    flaw = main_flaw(verdict)
    if verdict.other_count:
        return _other_level_headline(verdict, verdict.other_count)
    if verdict.light == "grey":
        return regulatory.reason or verdict.statistical.summary
    if regulatory.light != verdict.light:
        if flaw:
            return f"{flaw}."
        return verdict.statistical.summary
    if regulatory.is_worse_than_its_count:
        return _desk_headline(regulatory)
    if regulatory.light == "green":
        return _green_headline(verdict, _count(verdict))

    begins_at = regulatory.amber_from
    if regulatory.light == "red":
        begins_at = regulatory.red_from
    count = f"{_count(verdict)}, where {regulatory.light} begins at {begins_at}"
    if flaw and _flaw_explains_count(verdict):
        return f"{flaw}; {count}."
    return f"{count}."


def _flaw_explains_count(verdict: Verdict) -> bool:
    """Return whether the model, rather than missing days, is behind the light."""
    count = verdict.regulatory.standing_count
    is_all_losses = count is not None and count.losses == count.exceptions
    return is_all_losses or verdict.statistical.light == verdict.light


def other_count_summary(count: OtherCount) -> str:
    """Return words such as "9 exceptions at 95% in 250 days, with 12.5 expected"."""
    return (
        f"{counted(count.exceptions, 'exception')} at {percent(count.level)} in "
        f"{counted(count.days, 'day')}, with {expected_text(count.expected)} expected"
    )


def why_no_regulatory_light(verdict: Verdict) -> str:
    """Return why a VaR at another level has no such light, or "" for any other."""
    if verdict.other_count is None:
        return ""
    return f"{ONLY_AT_99}, and this VaR is at {percent(verdict.other_count.level)}."


def _other_level_headline(verdict: Verdict, count: OtherCount) -> str:
    """Return the count at another level than 99%, and the statistical light.

    A flaw leads. Without one, the strongest finding follows, unless the count is high
    enough to speak for itself.
    """
    statistical = verdict.statistical
    if statistical.reason:
        return f"{count.summary}; for a light, {_as_clause(statistical.reason)}"
    words = f"{count.summary}; the statistical light is {statistical.light}"
    if statistical.flaws:
        return f"{main_flaw(verdict)}; {words}."
    if verdict.doubts and statistical.light == "green":
        return f"{words}, but the data are in doubt."
    if statistical.conservative:
        return f"{words}, and the model looks conservative."
    if not statistical.findings or count.p_value <= AMBER_AT:
        return f"{words}."
    first_sentence, _, _ = statistical.findings[0].partition(". ")
    finding = _as_clause(first_sentence).removesuffix(".")
    if statistical.light == "green":
        return f"{words}, but {finding}."
    return f"{words}: {finding}."


def _desk_headline(regulatory: Regulatory) -> str:
    """Return why the desk's own tests made its light worse than its count.

    The reasons list the limits first and attribution last. A limit that was passed
    leads, and otherwise it is attribution that failed.
    """
    if regulatory.is_kept:
        return KEPT
    if regulatory.light != "red" or regulatory.eligibility is None:
        return MIDDLE_ZONE
    reasons = regulatory.eligibility.reasons
    if regulatory.is_past_a_desk_limit:
        reason = reasons[0]
    else:
        reason = reasons[-1]
    return f"{INELIGIBLE}: {_as_clause(reason)}"


def _count(verdict: Verdict) -> str:
    """Return the count at 99%, split into losses and missing days if it has both."""
    regulatory = verdict.regulatory
    exceptions = counted(regulatory.exceptions or 0, "exception")
    words = f"{exceptions} at 99% in {regulatory.days or verdict.days} days"
    count = regulatory.standing_count
    if count and count.losses not in (None, regulatory.exceptions):
        return f"{words} ({count.summary})"
    return words


def _green_headline(verdict: Verdict, count: str) -> str:
    """Return the count of a green verdict, with whatever qualifies it."""
    if verdict.doubts:
        return f"{count}, but the data are in doubt."

    # A green light can still name a finding, such as a huge loss that a heavy tail
    # excuses. A conservative model's first finding only says that it is conservative.
    statistical = verdict.statistical
    findings = statistical.findings
    if statistical.conservative:
        findings = findings[1:]
    if findings:
        first_sentence, _, _ = findings[0].partition(". ")
        return f"{count}, but {_as_clause(first_sentence)}."

    if statistical.light == "green":
        return f"{count}, and no sign that risk is understated."
    return f"{count}."


def _as_clause(sentence: str) -> str:
    """Return the sentence with its first letter in lower case."""
    return sentence[0].lower() + sentence[1:]


def doubt(verdict: Verdict) -> str:
    """Return words such as "in doubt: corrected", or "" if there is no doubt."""
    if not verdict.doubts:
        return ""
    return f"in doubt: {', '.join(verdict.doubts)}"


def warnings(verdict: Verdict) -> list[str]:
    """Return the short warnings that stand beside the light in a list of verdicts."""
    words = []
    if verdict.doubts:
        words.append(doubt(verdict))
    for finding in verdict.findings:
        if finding.code not in verdict.doubts and finding.code not in words:
            words.append(finding.code)
    if verdict.watch and verdict.watch.alarm:
        words.append("watch alarm")

    regulatory = verdict.regulatory
    if regulatory.desk_eligible is False:
        words.append("not eligible")
    if regulatory.is_kept:
        words.append("kept in the model")
    attribution = regulatory.attribution
    if attribution and attribution.light in ("amber", "red"):
        words.append(f"attribution {attribution.light}")
    if regulatory.standing_count is None:
        if "var_99" in regulatory.absent:
            words.append(NO_VAR_AT_99)
        else:
            words.append("no P&L")
    return words


def title(verdict: Verdict) -> str:
    """Return a line that names the portfolio, the period and its days."""
    words = f"{verdict.portfolio}, {verdict.period}"
    if verdict.challenger_of:
        words += f" (challenger of {verdict.challenger_of})"
    if verdict.provisional:
        words += " (provisional)"
    if verdict.stale:
        words += " (stale)"
    words += f": {counted(verdict.days, 'day')} from {verdict.first} to {verdict.last}"
    if verdict.doubts:
        words += f" ({doubt(verdict)})"
    return words


def facts(verdict: Verdict) -> list[Fact]:
    """Return all that the verdict says, beginning with the light that sets it."""
    lines = facts_of_the_days(verdict, brief=False)
    if verdict.overdue_days:
        days = counted(verdict.overdue_days, "business day")
        lines.append(Fact("Overdue", "", f"{days} since the last one sent."))
    return lines


def facts_of_the_days(verdict: Verdict, *, brief: bool) -> list[Fact]:
    """Return what the verdict says of its days, but not how late the next ones are.

    `brief` leaves out what only says that a series or a setting was not given.
    """
    regulatory = list(regulatory_facts(verdict.regulatory, brief=brief))
    statistical = list(statistical_facts(verdict.statistical, brief=brief))
    if verdict.other_count:
        lines = [
            Fact("Count", "", f"{verdict.other_count.summary}."),
            *statistical,
            Fact("Regulatory", "", why_no_regulatory_light(verdict)),
        ]
        if not brief:
            lines += regulatory[1:]
    elif verdict.regulatory.light != verdict.light:
        lines = statistical + regulatory
    else:
        lines = regulatory + statistical

    lines += _consequences(verdict, brief=brief)
    if verdict.watch and verdict.watch.alarm:
        lines.append(Fact("Watch", "", verdict.watch.summary))
    if verdict.awaited:
        words = f"The P&L of {verdict.awaited}. That day is not counted yet."
        lines.append(Fact("Still to come", "", words))
    return lines


def _consequences(verdict: Verdict, *, brief: bool) -> Iterator[Fact]:
    """Yield how wrong the forecasts were, what that costs, and what comes next.

    `brief` gives the factors only under an amber or red light.
    """
    understatement = verdict.understatement
    if understatement and (verdict.light in ("amber", "red") or not brief):
        words = f"{factors(understatement)} {to_green(understatement)}".strip()
        if words:
            yield Fact("How wrong", "", words)
    if verdict.capital:
        yield Fact("Capital", "", f"{verdict.capital.summary} {verdict.capital.caveat}")
    elif verdict.capital_missing and not brief:
        yield Fact("Capital", "", why_missing(verdict.capital_missing))
    if verdict.outlook:
        yield Fact("Outlook", "", verdict.outlook.summary)


def as_html(verdict: Verdict) -> str:
    """Return the verdict's facts and findings as a table, for a notebook."""
    rows = facts(verdict)
    for finding in verdict.findings:
        rows.append(Fact("Check the data", "", finding.message))
    return html_table(("Verdict", verdict.light, title(verdict)), rows)
