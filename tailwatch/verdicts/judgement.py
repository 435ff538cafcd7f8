"""From a window of days to its verdict."""

from backtests import statistical_light
from tailwatch.days.fields import COUNTED_FIELDS
from tailwatch.findings.quality import CHECKS_VERSION, findings_on
from tailwatch.findings.signs import Context
from tailwatch.schemas.policy import Policy
from tailwatch.schemas.verdicts import WORST_FIRST, Statistical, Verdict
from tailwatch.verdicts.counting import removed_days
from tailwatch.verdicts.regulatory import regulatory_light, tests_desk
from tailwatch.verdicts.rulebooks import RULEBOOKS
from tailwatch.verdicts.windows import Window


def context_of(window: Window) -> Context:
    inputs = window.inputs
    return Context(
        inputs.portfolio,
        inputs.calendar,
        RULEBOOKS[inputs.rulebook].missing_is_exception,
        [name for name in COUNTED_FIELDS if name in inputs.reported],
        inputs.unread_columns,
        inputs.pit_unconfirmed,
        inputs.excused,
        inputs.past_due_from,
        inputs.first_row,
        sorted(
            set().union(*removed_days(window).values(), inputs.removed_at_975 if tests_desk(inputs) else ())
        ),
    )


def judge(window: Window, period: str, policy: Policy) -> Verdict:
    series, regulatory = window.days.series(), regulatory_light(window)
    statistical = Statistical.model_validate(statistical_light(series, policy.amber_at, policy.red_at))
    statistical.absent = ["es"] * (not series.es) + ["pit"] * (series.pit is None)
    findings = findings_on(window.days, context_of(window))
    if statistical.conservative and any(finding.could_hide_exceptions for finding in findings):
        statistical.conservative, statistical.findings = False, []
    shared = {"bank", "portfolio", "first", "last", "days", "provisional", "awaited"}
    return Verdict(
        **window.inputs.model_dump(include=shared),
        period=period,
        light=min(regulatory.light, statistical.light, key=WORST_FIRST.index),
        regulatory=regulatory,
        statistical=statistical,
        findings=findings,
        policy_version=policy.version,
        checks_version=CHECKS_VERSION,
    )
