"""Adds to a ruling's preview the exceptions that it covers in each portfolio."""

from datetime import date

from tailwatch.days.periods import LATEST, Period, between, quarter_of
from tailwatch.schemas.discretion import AppliedRuling, Effect, Outcome
from tailwatch.schemas.previews import PeriodOutcome, PortfolioEffect
from tailwatch.verdicts.record import PortfolioRecord
from tailwatch.verdicts.windows import ruled_out_by


def ruling_effect(
    ruling: AppliedRuling,
    effect: PortfolioEffect,
    record: PortfolioRecord,
    decided: PortfolioRecord,
) -> Effect | None:
    """Return a portfolio's row in the preview of a ruling, or None if it has none.

    A portfolio has a row if the ruling covers any of its exceptions, even where no
    verdict changes.
    """
    last_owed = record.portfolio.owed_span[1]
    last = min(last_owed, ruling.last)
    dates = []
    if ruling in decided.rulings:
        dates = _covered_dates(record, ruling, last)
    if not dates and not effect.periods:
        return None

    latest = _both_ways(effect, record, LATEST)
    period = quarter_of(last)
    outcomes = _both_ways(effect, record, period)
    if outcomes is None:
        period = LATEST
        outcomes = latest
    if outcomes is None:
        return None
    before, after = outcomes
    is_in_latest = (last_owed - last).days < 366
    return Effect(
        **dict(effect),
        dates=dates,
        period=period.name,
        before=before,
        after=after,
        latest=latest if is_in_latest else None,
    )


def _covered_dates(
    record: PortfolioRecord, ruling: AppliedRuling, last: date
) -> list[date]:
    """Return the counted exceptions up to `last` that a ruling covers."""
    if max(record.portfolio.owed_span[0], ruling.first) > last:
        return []
    history = record.history(record.terms_for(quarter_of(last)))
    window = history.window(between(ruling.first, last))
    if window is None:
        return []
    return window.table.dates(window.table.counted_within(ruled_out_by(ruling)))


def _both_ways(
    effect: PortfolioEffect, record: PortfolioRecord, period: Period
) -> tuple[Outcome, Outcome] | None:
    """Return a period's regulatory outcome without the ruling and with it."""
    for change in effect.periods:
        if change.period == period.name and change.before and change.after:
            return _regulatory(change.before), _regulatory(change.after)
    regulatory = record.regulatory(period)
    if regulatory is None:
        return None
    unchanged = Outcome.model_validate(regulatory)
    return unchanged, unchanged


def _regulatory(outcome: PeriodOutcome) -> Outcome:
    """Return the part of an outcome that the rulebook gives."""
    return Outcome(
        light=outcome.regulatory_light,
        exceptions=outcome.exceptions,
        multiplier=outcome.multiplier,
    )
