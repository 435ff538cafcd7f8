"""From a window of days to its verdict."""

from backtests import statistical_light, watch
from tailwatch.days.calendars import as_recorded
from tailwatch.days.columns import Days
from tailwatch.days.fields import COUNTED_FIELDS
from tailwatch.days.periods import LATEST
from tailwatch.findings.quality import CHECKS_VERSION, findings_on
from tailwatch.findings.signs import Context
from tailwatch.schemas.policy import Policy
from tailwatch.schemas.verdicts import Statistical, Verdict, WatchView
from tailwatch.verdicts.counting import removed_days
from tailwatch.verdicts.regulatory import regulatory_light, worse
from tailwatch.verdicts.remarks import remarks
from tailwatch.verdicts.rulebooks import RULEBOOKS, tests_desk
from tailwatch.verdicts.windows import Window


def context_of(window: Window, law: Window) -> Context:
    inputs = window.inputs
    at_975 = (
        law.inputs.removed_at_975 if tests_desk(inputs.rulebook, inputs.level) else ()
    )
    return Context(
        inputs.portfolio,
        inputs.calendar,
        RULEBOOKS[inputs.rulebook].missing_is_exception,
        owed=[name for name in COUNTED_FIELDS if name in inputs.reported],
        unread_columns=inputs.unread_columns,
        pit_unconfirmed=inputs.pit_unconfirmed,
        excused=inputs.excused,
        past_due_from=inputs.past_due_from,
        first_row=inputs.first_row,
        removed=sorted(set().union(*removed_days(law).values(), at_975)),
        trading=None
        if inputs.irregular_days is None
        else as_recorded(inputs.irregular_days),
        uncovered=inputs.calendar_covers,
    )


def watch_of(days: Days) -> WatchView:
    """The statistic forgets within months, so the window's days serve, however long the history."""
    found = watch(days.series())
    since = None if found.since is None else days.dates[found.since].item()
    return WatchView(
        alarm=found.alarm,
        since=since,
        evidence=found.evidence,
        score=found.score[-1] if len(found.score) else 0,
    )


def judge(window: Window, period: str, policy: Policy) -> Verdict:
    series, regulatory = window.days.series(), regulatory_light(window)
    bounds, dates = (policy.amber_at, policy.red_at), window.days.dates
    statistical = Statistical.model_validate(
        series.remember(
            "light", bounds, lambda: statistical_light(series, *bounds, dates.tolist())
        )
    )
    statistical.absent = ["es"] * (not series.es) + ["pit"] * (series.pit is None)
    law = window.law or window
    longer = max(law, window, key=lambda each: len(each.days))
    findings = findings_on(
        longer.days,
        context_of(longer, law),
        more=remarks(law, regulatory, len(longer.days)),
    )
    if statistical.conservative and any(
        finding.could_hide_exceptions for finding in findings
    ):
        statistical.conservative, statistical.findings = False, []
    shared = {"bank", "portfolio", "first", "last", "days", "provisional", "awaited"}
    return Verdict(
        **window.inputs.model_dump(include=shared),
        period=period,
        light=worse(regulatory.light, statistical.light),
        regulatory=regulatory,
        statistical=statistical,
        findings=findings,
        watch=watch_of(longer.days) if period == LATEST.name else None,
        policy_version=policy.version,
        checks_version=CHECKS_VERSION,
    )
