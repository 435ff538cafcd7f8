"""From a window of days to its verdict."""

from collections.abc import Sequence
from datetime import date
from operator import attrgetter

import numpy as np
from scipy import special

from backtests import StatisticalLight, Watch, statistical_light, watch
from backtests.series import present
from tailwatch.days.calendars import as_recorded
from tailwatch.days.columns import Days
from tailwatch.days.fields import COUNTED_FIELDS, PNLS
from tailwatch.days.periods import LATEST
from tailwatch.days.table import is_above_var
from tailwatch.findings.drafts import Context, main_var
from tailwatch.findings.quality import CHECKS_VERSION, findings_on
from tailwatch.schemas.findings import Finding
from tailwatch.schemas.policy import Policy
from tailwatch.schemas.statistical import AfterRulings
from tailwatch.schemas.verdicts import OtherCount, Statistical, Verdict, WatchView
from tailwatch.verdicts.amendments import all_dates
from tailwatch.verdicts.capital import capital_of, missing_capital_fields
from tailwatch.verdicts.counts import removed_days
from tailwatch.verdicts.outlook import outlook_of
from tailwatch.verdicts.regulatory import regulatory_light, worse
from tailwatch.verdicts.regulatory_findings import regulatory_findings
from tailwatch.verdicts.understatement import (
    RowsBetween,
    trouble_began,
    understatement_of,
)
from tailwatch.verdicts.windows import Window


def judge(
    window: Window,
    period: str,
    policy: Policy,
    doubts: Sequence[Finding] = (),
    rows_between: RowsBetween | None = None,
) -> Verdict:
    """Return both lights on a window, with the findings on its data.

    `doubts` are those that the caller has about days which are not in the window.
    `rows_between` is asked for earlier days, if the trouble may have begun on those.
    """
    regulatory = regulatory_light(window)
    statistical = statistical_light_of(window.days, policy)
    statistical.after_rulings = _after_rulings(window, policy)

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
        challenger_of=window.inputs.challenger_of,
        light=worse(regulatory.light, statistical.light),
        regulatory=regulatory,
        statistical=statistical,
        findings=findings,
        policy_version=policy.version,
        checks_version=CHECKS_VERSION,
    )
    if regulatory.light == "grey" and regulatory.standing_count is None:
        verdict.other_count = other_count_of(window.days)
    watched = watch(longer.days.series())
    since = trouble_began(longer, watched, rows_between)
    verdict.understatement = understatement_of(window, regulatory, since)
    verdict.capital = capital_of(window, regulatory.multiplier)
    verdict.capital_missing = missing_capital_fields(window)
    if period == LATEST.name:
        verdict.watch = _watch_view(watched, since)
        verdict.outlook = outlook_of(regulatory_window, regulatory)
    return verdict


def statistical_light_of(days: Days, policy: Policy) -> Statistical:
    """Return the statistical light on these days, under the policy's terms."""
    series = days.series()

    def compute() -> StatisticalLight:
        return statistical_light(
            series,
            policy.amber_at,
            policy.red_at,
            days.dates.tolist(),
            slow_stops_at_amber=policy.slow_stops_at_amber,
        )

    result = series.remember("light", policy.light_terms, compute)
    statistical = Statistical.model_validate(result)
    if not series.es:
        statistical.absent.append("es")
    if series.pit is None:
        statistical.absent.append("pit")
    return statistical


def _after_rulings(window: Window, policy: Policy) -> AfterRulings | None:
    """Return the statistical light without the days that are ruled out, if any are."""
    days = window.days
    (pnl,) = [pnl for pnl, field in PNLS.items() if field == days.main_pnl()]
    is_left_out = window.table.statuses[pnl, 0.99].ruled_out & days.filed
    if not is_left_out.any():
        return None
    light = statistical_light_of(days[~is_left_out], policy)
    return AfterRulings(
        light=light.light,
        p_value=light.p_value,
        flaws=light.flaws,
        days_left_out=int(is_left_out.sum()),
    )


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
    if window.tests_desk:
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


def _watch_view(watched: Watch, since: date | None) -> WatchView:
    """Return the state of the watch after the last day."""
    view = WatchView(
        alarm=watched.alarm, since=since, evidence=watched.evidence, score=0
    )
    if len(watched.score):
        view.score = float(watched.score[-1])
    return view
