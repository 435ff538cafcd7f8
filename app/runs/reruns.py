"""Running closed periods again under today's terms, or showing what that would do."""

from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.derived.served import as_served, shown_verdicts
from app.jobs.changes import Change, follow
from app.records.loading import load_record, reload_window
from app.records.portfolios import find_portfolio
from app.records.terms import change_terms
from app.service import Service
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.verdicts import CurrentVerdict
from tailwatch.days.periods import Period, parse_period
from tailwatch.problems import Invalid
from tailwatch.schemas.runs import Inputs
from tailwatch.schemas.terms import NewRerun, Rerun, RerunPeriod
from tailwatch.schemas.verdicts import Verdict
from tailwatch.verdicts.judgement import judge
from tailwatch.verdicts.record import PortfolioRecord, by_end


def rerun(
    service: Service, caller: Caller, bank: str, name: str, wanted: NewRerun
) -> Rerun:
    """Give closed periods today's terms, and return their verdicts before and after.

    A dry run does the same work, and is then rolled back.
    """
    with service.db.write(keep=not wanted.dry_run) as session:
        portfolio = find_portfolio(session, caller, bank, name, lock=True)
        caller.require(Action.SUPERVISE)
        record = load_record(session, portfolio)
        periods = _periods(record, wanted)
        views = {}
        for period in periods:
            old = record.terms_for(period)
            new = record.todays_terms(period)
            views[period.name] = RerunPeriod(
                period=period.name,
                terms_before=old,
                terms_after=new,
                before=_shown_verdict(session, portfolio, period),
                after=None,
                run=None,
            )
            change_terms(session, caller, portfolio, period, old, new, wanted.reason)
        since = min((period.end for period in periods), default=None)
        change = Change(since, anew=views)
        windows = {}
        for run in follow(service, session, portfolio, change, record.values):
            if run.period in views:
                inputs = Inputs.model_validate(run.inputs)
                windows[run.period] = reload_window(session, portfolio.number, inputs)
                if not wanted.dry_run:
                    views[run.period].run = run.id
    # This is outside the transaction, since a new null table takes seconds.
    for period_name, window in windows.items():
        views[period_name].after = judge(window, period_name, record.policy)
    return Rerun(dry_run=wanted.dry_run, periods=list(views.values()))


def _periods(record: PortfolioRecord, wanted: NewRerun) -> list[Period]:
    """Return the periods that were asked for, or else all whose terms are outdated."""
    if not wanted.periods:
        return record.outdated_periods()
    periods = sorted(set(map(parse_period, wanted.periods)), key=by_end)
    for period in periods:
        if not record.keeps_its_terms(period):
            raise Invalid(
                f"{period.name} is not a closed period of this portfolio, "
                "so it has today's terms."
            )
    return periods


def _shown_verdict(
    session: Session, portfolio: Portfolio, period: Period
) -> Verdict | None:
    """Return the verdict that is shown for a period, or None if it has none."""
    query = shown_verdicts().where(
        CurrentVerdict.portfolio == portfolio.number,
        CurrentVerdict.period == period.name,
    )
    row = session.execute(query).first()
    if row is None:
        return None
    return as_served(*row)
