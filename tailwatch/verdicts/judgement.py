"""From a window of days to its verdict."""

from collections.abc import Sequence
from operator import attrgetter

import numpy as np
from scipy import special

from backtests import statistical_light, watch
from backtests.series import present
from tailwatch.days.calendars import as_recorded
from tailwatch.days.columns import Days
from tailwatch.days.fields import COUNTED_FIELDS
from tailwatch.days.periods import LATEST
from tailwatch.days.table import is_above_var
from tailwatch.findings.drafts import Context, main_var
from tailwatch.findings.quality import CHECKS_VERSION, findings_on
from tailwatch.rulebooks import tests_desk
from tailwatch.schemas.findings import Finding
from tailwatch.schemas.policy import Policy
from tailwatch.schemas.verdicts import OtherCount, Statistical, Verdict, WatchView
from tailwatch.verdicts.amendments import all_dates
from tailwatch.verdicts.counts import removed_days
from tailwatch.verdicts.regulatory import regulatory_light, worse
from tailwatch.verdicts.regulatory_findings import regulatory_findings
from tailwatch.verdicts.windows import Window


def judge(
    window: Window, period: str, policy: Policy, doubts: Sequence[Finding] = ()
) -> Verdict:
    """Return both lights on a window, with the findings on its data.

    `doubts` are those that the caller has about days which are not in the window.
    """
    regulatory = regulatory_light(window)
    statistical = statistical_light_of(window.days, policy)

    regulatory_window = window.regulatory_window
    longer = max(regulatory_window, window, key=attrgetter("length"))
    every_day = np.ones(len(longer.days), dtype=bool)
    findings = findings_on(
        longer.days,
        _context(longer, regulatory_window),
        more=regulatory_findings(regulatory_window, regulatory, every_day),
    )
    findings = [*doubts, *findings]
    is_in_doubt = any(finding.could_hide_exceptions for finding in findings)
    if statistical.conservative and is_in_doubt:
        statistical.conservative = False
        statistical.findings = []

    shared = {"bank", "portfolio", "first", "last", "days", "provisional", "awaited"}
    verdict = Verdict(
        **window.inputs.model_dump(include=shared),
        period=period,
        light=worse(regulatory.light, statistical.light),
        regulatory=regulatory,
        statistical=statistical,
        findings=findings,
        policy_version=policy.version,
        checks_version=CHECKS_VERSION,
    )
    if regulatory.light == "grey" and regulatory.standing_count is None:
        verdict.other_count = other_count_of(window.days)
    if period == LATEST.name:
        verdict.watch = _watch(longer.days)
    return verdict


def statistical_light_of(days: Days, policy: Policy) -> Statistical:
    """Return the statistical light on these days, at the policy's thresholds."""
    series = days.series()
    bounds = policy.amber_at, policy.red_at
    result = series.remember(
        "light", bounds, lambda: statistical_light(series, *bounds, days.dates.tolist())
    )
    statistical = Statistical.model_validate(result)
    if not series.es:
        statistical.absent.append("es")
    if series.pit is None:
        statistical.absent.append("pit")
    return statistical


def other_count_of(days: Days) -> OtherCount | None:
    """Return the count at the highest level of VaR, unless one is at 99%."""
    main = main_var(days)
    if main is None or main.level == 0.99:
        return None
    pnl = days.column(days.main_pnl())
    tested = int(present(pnl, main.values).sum())
    if not tested:
        return None
    exceptions = int(is_above_var(pnl, main.values).sum())
    rate = 1 - main.level
    return OtherCount(
        level=main.level,
        days=tested,
        exceptions=exceptions,
        expected=round(tested * rate, 9),
        p_value=float(special.bdtrc(exceptions - 1, tested, rate)),
    )


def _context(window: Window, regulatory_window: Window) -> Context:
    """Return what the checks on the data need to know besides the days."""
    inputs = window.inputs
    removed = set(all_dates(removed_days(regulatory_window)))
    if tests_desk(inputs.rulebook, inputs.level):
        removed.update(regulatory_window.inputs.removed_at_975)
    calendar = None
    if inputs.irregular_days is not None:
        calendar = as_recorded(inputs.irregular_days)
    return Context(
        inputs.portfolio,
        inputs.calendar,
        window.table,
        counted_series=[name for name in COUNTED_FIELDS if name in inputs.reported],
        unread_columns=inputs.unread_columns,
        pit_unconfirmed=inputs.pit_unconfirmed,
        past_due_from=inputs.past_due_from,
        first_row=inputs.first_row,
        removed=sorted(removed),
        trading=calendar,
        left_out=inputs.idle,
        uncovered=inputs.calendar_covers,
    )


def _watch(days: Days) -> WatchView:
    """Return the watch on a window. Its statistic forgets within months."""
    result = watch(days.series())
    view = WatchView(alarm=result.alarm, since=None, evidence=result.evidence, score=0)
    if result.since is not None:
        view.since = days.dates[result.since].item()
    if len(result.score):
        view.score = float(result.score[-1])
    return view
