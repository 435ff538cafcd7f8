"""Everything behind one verdict, for the portfolio's page and for its report."""

from dataclasses import dataclass
from datetime import date
from typing import Any

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.banks.models import Bank
from app.dashboard.charts import chart_data
from app.keys.access import Caller
from app.observations.models import Day, Revision
from app.portfolios.models import Portfolio
from app.register.service import entries, register_for
from app.runs.service import find_run, run_view
from app.submissions.models import Submission
from app.verdicts.windows import load_window, reload_window
from tailwatch.days.periods import Period
from tailwatch.schemas.register import ExceptionEntry
from tailwatch.schemas.runs import Inputs, RunView
from tailwatch.schemas.verdicts import Verdict
from tailwatch.verdicts.plan import Plan
from tailwatch.verdicts.rulebooks import RULEBOOKS


@dataclass(frozen=True)
class Dossier:
    bank: Bank
    portfolio: Portfolio
    verdict: Verdict
    run: RunView
    citation: str
    charts: dict[str, Any]
    register: list[ExceptionEntry]
    sources: list[tuple[Revision, str | None, str]]  # with the submission's reason and its file's SHA-256


def dossier_of(
    session: Session, caller: Caller, portfolio: Portfolio, verdict: Verdict, *, live: bool = False
) -> Dossier:
    """As of the verdict's run. With `live`, the register is today's, so that it can be acted on."""
    run = find_run(session, caller, verdict.run or "")
    window = reload_window(session, portfolio.number, Inputs.model_validate(run.inputs))
    inputs, length = window.inputs, Plan.model_validate(run.request).policy.window
    longer = load_window(session, portfolio, Period("longer", inputs.last), inputs.days + length)
    span = Period(verdict.period, inputs.last, inputs.first, rolling=False)
    return Dossier(
        bank=session.get_one(Bank, portfolio.bank),
        portfolio=portfolio,
        verdict=verdict,
        run=run_view(session, run),
        citation=RULEBOOKS[inputs.rulebook].citation,
        charts=chart_data(window, longer, length),
        register=register_for(session, portfolio, span, 0.99)
        if live
        else entries(session, portfolio, window, 0.99),
        sources=_sources(session, portfolio, inputs.revision, inputs.first, inputs.last),
    )


def _sources(
    session: Session, portfolio: Portfolio, revision: int, first: date, last: date
) -> list[tuple[Revision, str | None, str]]:
    """The submissions that wrote any of the window's days, newest first."""
    wrote = select(Day.revision).where(
        Day.portfolio == portfolio.number, Day.date.between(first, last), Day.revision <= revision
    )
    query = select(Revision, Submission.reason, Submission.sha256).join(Submission)
    query = query.where(Revision.portfolio == portfolio.number, Revision.revision.in_(wrote))
    return [tuple(row) for row in session.execute(query.order_by(Revision.revision.desc()))]  # type: ignore[misc]
