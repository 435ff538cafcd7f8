"""Gather everything behind one verdict, for its report and the portfolio's page."""

from datetime import date

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.access import Caller
from app.observations.service import revision_view
from app.portfolios.model_changes import model_changes_of
from app.records.loading import load_record, reload_window
from app.runs.service import find_run, run_view
from app.storage.tables.banks import Bank
from app.storage.tables.observations import Day, Revision
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.submissions import Submission
from tailwatch.days.periods import as_of, parse_period
from tailwatch.report.charts import chart_data
from tailwatch.report.dossier import Dossier, Source
from tailwatch.rulebooks import YEAR
from tailwatch.schemas.runs import Inputs
from tailwatch.schemas.verdicts import Verdict
from tailwatch.verdicts.cases import CaseList
from tailwatch.verdicts.windows import Window


def dossier_of(
    session: Session,
    caller: Caller,
    portfolio: Portfolio,
    verdict: Verdict,
    *,
    live: bool = False,
) -> Dossier:
    """Return a verdict with all that is behind it, as that was when it was run.

    With `live`, the cases are today's, so that they can be acted on.
    """
    run = find_run(session, caller, verdict.run or "")
    whole = reload_window(session, portfolio.number, Inputs.model_validate(run.inputs))
    window = whole.regulatory_window
    period = parse_period(verdict.period)
    view = run_view(session, run)
    record = load_record(session, portfolio)
    terms = record.terms_for(period)
    history = record.history(terms)
    case_window: Window | None = window
    if live:
        case_window = record.regulatory_window(period)
    cases = CaseList(record).of_period(period, case_window)
    # The chart of the rolling count needs the year before the window too.
    longer = history.window(as_of(window.inputs.last), window.length + YEAR)
    if longer is None or len(longer.days) < len(window.days):
        longer = window
    first, last = history.reach(period, window)
    span = (min(first, whole.inputs.first), last)
    model_changes = [
        change
        for change in model_changes_of(session, portfolio)
        if not change.withdrawn and window.days.first <= change.date <= window.days.last
    ]
    return Dossier(
        owner=session.get_one(Bank, portfolio.bank).name,
        currency=whole.inputs.units or terms.currency,
        verdict=verdict,
        inputs=whole.inputs,
        results=view.results,
        charts=chart_data(window, longer, cases, model_changes),
        model_changes=model_changes,
        register=cases,
        sources=_sources(session, portfolio, whole.inputs, span),
        run=view,
    )


def _sources(
    session: Session, portfolio: Portfolio, inputs: Inputs, span: tuple[date, date]
) -> list[Source]:
    """Return the submissions that wrote any of the days in `span`, newest first."""
    revisions = select(Day.revision).where(
        Day.portfolio == portfolio.number,
        Day.date.between(*span),
        Day.revision <= inputs.revision,
    )
    query = (
        select(Revision, Submission.reason, Submission.sha256)
        .join(Submission)
        .where(Revision.portfolio == portfolio.number, Revision.revision.in_(revisions))
        .order_by(Revision.revision.desc())
    )
    return [
        Source(revision.at, sha256, revision_view(revision, reason))
        for revision, reason, sha256 in session.execute(query)
    ]
