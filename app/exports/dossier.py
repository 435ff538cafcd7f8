"""Gathers everything behind one verdict, for its report and for the portfolio's page."""

from datetime import date

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.access import Caller
from app.observations.service import revision_view
from app.records.terms import terms_for, under
from app.records.windows import load_history, reload_window
from app.register.listing import register_for, register_of
from app.runs.service import find_run, run_view
from app.storage.tables.banks import Bank
from app.storage.tables.observations import Day, Revision
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.submissions import Submission
from tailwatch.days.periods import Period, parse_period
from tailwatch.report.charts import chart_data
from tailwatch.report.dossier import Dossier, Source
from tailwatch.schemas.runs import Inputs
from tailwatch.schemas.verdicts import Verdict
from tailwatch.verdicts.plan import Plan
from tailwatch.verdicts.windows import History


def dossier_of(
    session: Session, caller: Caller, portfolio: Portfolio, verdict: Verdict, *, live: bool = False
) -> Dossier:
    """As of the verdict's run. With `live`, the register is today's, so that it can be acted on."""
    run = find_run(session, caller, verdict.run or "")
    window = reload_window(session, portfolio.number, Inputs.model_validate(run.inputs))
    inputs, length = window.inputs, Plan.model_validate(run.request).policy.window
    period = parse_period(verdict.period)
    terms = terms_for(session, portfolio, period)
    ending = Period("longer", inputs.last)
    longer = load_history(session, portfolio, [ending], terms, length=inputs.days + length).window(ending)
    state = under(portfolio, terms)
    span = History(state, window.days, length).reach(period, window.days)
    view = run_view(session, run)
    return Dossier(
        owner=session.get_one(Bank, portfolio.bank).name,
        currency=inputs.units or terms.currency,
        verdict=verdict,
        inputs=inputs,
        results=view.results,
        charts=chart_data(window, longer if longer and len(longer.days) >= inputs.days else window, length),
        register=register_for(session, portfolio, period, 0.99)
        if live
        else register_of(session, portfolio, state, window, 0.99, span),
        sources=_sources(session, portfolio, inputs, span),
        run=view,
    )


def _sources(session: Session, portfolio: Portfolio, inputs: Inputs, span: tuple[date, date]) -> list[Source]:
    """The submissions that wrote any of the window's days, newest first."""
    wrote = select(Day.revision).where(
        Day.portfolio == portfolio.number, Day.date.between(*span), Day.revision <= inputs.revision
    )
    query = select(Revision, Submission.reason, Submission.sha256).join(Submission)
    query = query.where(Revision.portfolio == portfolio.number, Revision.revision.in_(wrote))
    return [
        Source(revision.at, sha256, revision_view(revision, reason))
        for revision, reason, sha256 in session.execute(query.order_by(Revision.revision.desc()))
    ]
