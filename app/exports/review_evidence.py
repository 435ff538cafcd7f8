"""Gathers what one portfolio's verdict rests on, for its bank's review."""

from datetime import date
from itertools import groupby
from operator import attrgetter

from sqlalchemy import and_, exists, func, select
from sqlalchemy.orm import Session, aliased

from app.records.loading import reload_window, settings_of
from app.storage.tables.derived import CaseRow
from app.storage.tables.observations import Amendment, Day, Revision
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.runs import Run
from app.storage.tables.submissions import Submission
from tailwatch.days.deadlines import last_day_due
from tailwatch.days.periods import Period
from tailwatch.report.charts import losses_chart_data
from tailwatch.report.review import Correction, Evidence
from tailwatch.schemas.register import Case
from tailwatch.schemas.runs import Inputs
from tailwatch.schemas.verdicts import Verdict
from tailwatch.verdicts.quarter_figures import excesses, missing_days, quarter_figures
from tailwatch.verdicts.windows import Window


def evidence_of(
    session: Session, number: int, verdict: Verdict, quarter: Period
) -> Evidence:
    """Return the days as the verdict's run saw them, with today's notes on them."""
    portfolio = session.get_one(Portfolio, number)
    of_run = select(Run.inputs, Run.engine_version).filter_by(id=verdict.run)
    stored_inputs, engine_version = session.execute(of_run).one()
    inputs = Inputs.model_validate(stored_inputs)
    window = reload_window(session, number, inputs).regulatory_window
    listed_from = quarter.start
    chart = None
    if portfolio.level == "bank":
        listed_from = window.days.first
        chart = losses_chart_data(window)
    return Evidence(
        inputs=inputs,
        engine_version=engine_version,
        units=settings_of(session, portfolio).stated_units,
        figures=quarter_figures(window, quarter),
        excesses=excesses(window, listed_from),
        cases=_cases(session, portfolio, window.days.first, quarter.end),
        corrections=_corrections(session, number, window.days.first, quarter),
        missing_days=missing_days(window, quarter),
        late_days=_late_days(session, portfolio, window, quarter),
        chart=chart,
    )


def _cases(
    session: Session, portfolio: Portfolio, first: date, last: date
) -> dict[date, Case]:
    """Return the portfolio's cases between two dates, oldest first."""
    query = (
        select(CaseRow.date, CaseRow.entry)
        .where(CaseRow.portfolio == portfolio.number, CaseRow.date.between(first, last))
        .order_by(CaseRow.date)
    )
    return {
        day: Case.stored(entry, portfolio.bank, portfolio.id)
        for day, entry in session.execute(query)
    }


def _corrections(
    session: Session, portfolio: int, first: date, quarter: Period
) -> list[Correction]:
    """Return the changes to the window's days that were made since the quarter began.

    Earlier ones were in an earlier review.
    """
    earlier = aliased(Day)
    replaces_a_version = (
        exists()
        .where(earlier.portfolio == Day.portfolio, earlier.date == Day.date)
        .where(earlier.revision < Day.revision)
    )
    is_restated = (Revision.restated + Revision.withdrawn > 0) & replaces_a_version
    of_revision = (Revision.portfolio == Day.portfolio) & (
        Revision.revision == Day.revision
    )
    of_amendment = and_(
        Amendment.portfolio == Day.portfolio,
        Amendment.date == Day.date,
        Amendment.revision == Day.revision,
    )
    query = (
        select(Day.revision, Day.date, Amendment.losses, Revision.at, Submission.reason)
        .join(Revision, of_revision)
        .join(Submission, Submission.id == Revision.submission)
        .outerjoin(Amendment, of_amendment)
        .where(Day.portfolio == portfolio, Day.date.between(first, quarter.end))
        .where(is_restated | Amendment.revision.is_not(None))
        .order_by(Day.revision, Day.date)
    )
    corrections = []
    for _, group in groupby(session.execute(query), attrgetter("revision")):
        days = list(group)
        removals = [(day.losses or {}).get("removed", ()) for day in days]
        correction = Correction(
            at=days[0].at,
            reason=days[0].reason,
            first=days[0].date,
            last=days[-1].date,
            days=len(days),
            removed_losses=sum(
                any(level == 0.99 for _, level in removed) for removed in removals
            ),
        )
        if correction.at.date() >= quarter.start:
            corrections.append(correction)
    return corrections


def _late_days(
    session: Session, portfolio: Portfolio, window: Window, quarter: Period
) -> int:
    """Return how many of the quarter's business days first came after their deadline.

    Days that came on the same day as the portfolio's first file are its history, and
    are not late.
    """
    first_sent = (
        select(Day.date, func.min(Day.revision).label("revision"))
        .where(Day.portfolio == portfolio.number)
        .where(Day.date.between(quarter.start, quarter.end))
        .group_by(Day.date)
        .subquery()
    )
    own_revisions = select(Revision.at).filter_by(portfolio=portfolio.number)
    began_at = session.scalar(own_revisions.filter_by(revision=1))
    arrivals = own_revisions.add_columns(first_sent.c.date).join(
        first_sent, first_sent.c.revision == Revision.revision
    )
    calendar = settings_of(session, portfolio).business_calendar
    business_days = set(window.table.dates(window.table.is_business_day))
    late_days = 0
    for at, day in session.execute(arrivals):
        is_history = began_at is not None and at.date() == began_at.date()
        if day in business_days and not is_history:
            late_days += day <= last_day_due(calendar, portfolio.due_within, at.date())
    return late_days
