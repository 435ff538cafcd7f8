"""Running closed periods again under today's terms, and showing first what that would change."""

from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.records.policy import current_policy
from app.records.portfolios import find_portfolio
from app.records.present import as_served, present_of
from app.records.terms import change_terms, kept_terms, outdated_periods, todays_terms
from app.records.windows import reload_window
from app.scheduling.changes import Change, schedule
from app.service import Service
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.runs import Run
from app.storage.tables.verdicts import CurrentVerdict
from tailwatch.days.periods import Period, parse_period
from tailwatch.problems import Invalid
from tailwatch.schemas.runs import Inputs
from tailwatch.schemas.terms import NewRerun, Rerun, RerunPeriod
from tailwatch.schemas.verdicts import Verdict
from tailwatch.verdicts.judgement import judge


def rerun(
    service: Service, caller: Caller, bank: str, name: str, wanted: NewRerun
) -> Rerun:
    with service.db.write(keep=not wanted.dry_run) as session:
        portfolio = find_portfolio(session, caller, bank, name, lock=True)
        caller.require(Action.SUPERVISE)
        policy, kept = current_policy(session), kept_terms(session, portfolio)
        periods = sorted(
            set(map(parse_period, wanted.periods))
            if wanted.periods
            else outdated_periods(session, portfolio),
            key=lambda period: (period.end, period.name),
        )
        views = []
        for period in periods:
            if period.name not in kept:
                raise Invalid(
                    f"{period.name} is not a closed period of this portfolio, so it has today's terms."
                )
            old, new = kept[period.name], todays_terms(portfolio, policy, period)
            before = _as_it_stands(session, portfolio, period)
            views.append(
                RerunPeriod(
                    period=period.name,
                    terms_before=old,
                    terms_after=new,
                    before=before,
                    after=None,
                    run=None,
                )
            )
            change_terms(session, caller, portfolio, period, old, new, wanted.reason)
        changes = (
            [Change(portfolio, periods[0].end, anew=[view.period for view in views])]
            if periods
            else []
        )
        runs = {run.period: run for run in schedule(service, session, changes)}
        windows = {
            view.period: reload_window(
                session,
                portfolio.number,
                Inputs.model_validate(runs[view.period].inputs),
            )
            for view in views
            if view.period in runs
        }
    for view in (
        view for view in views if view.period in runs
    ):  # out here, since a new null table takes seconds
        view.after = judge(windows[view.period], view.period, policy)
        view.run = None if wanted.dry_run else runs[view.period].id
    return Rerun(dry_run=wanted.dry_run, periods=views)


def _as_it_stands(
    session: Session, portfolio: Portfolio, period: Period
) -> Verdict | None:
    standing = session.get(CurrentVerdict, (portfolio.number, period.name))
    if standing is None or standing.shown is None:
        return None
    document, stale = (
        session.get_one(Run, standing.shown).verdict,
        standing.shown != standing.wanted,
    )
    return as_served(
        document, stale, period.end, *present_of(session, portfolio.number)
    )
