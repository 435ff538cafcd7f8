"""Running closed periods again under today's terms, and showing first what that would change."""

from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.queue.limits import check_length
from app.records.lateness import as_served, lateness_of
from app.records.policy import current_policy
from app.records.portfolios import find_portfolio
from app.records.terms import change_terms, kept_terms, todays_terms
from app.records.windows import load_history
from app.scheduling.standings import plan_run, retire, want
from app.service import Service
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.runs import Run
from app.storage.tables.verdicts import Standing
from tailwatch.days.periods import Period, parse_period
from tailwatch.problems import Invalid
from tailwatch.schemas.terms import NewRerun, Rerun, RerunPeriod, Terms
from tailwatch.verdicts.judgement import judge
from tailwatch.verdicts.plan import Plan


def _chosen(kept: dict[str, Terms], todays: Terms, names: list[str] | None) -> list[Period]:
    periods = set(map(parse_period, names or [name for name, terms in kept.items() if terms != todays]))
    for period in (period for period in periods if period.name not in kept):
        raise Invalid(
            f"{period.name} is not a closed period of this portfolio, so it has today's terms already."
        )
    return sorted(periods, key=lambda period: (period.end, period.name))


def rerun(service: Service, caller: Caller, bank: str, name: str, wanted: NewRerun) -> Rerun:
    with service.db.write(keep=not wanted.dry_run) as session:
        portfolio = find_portfolio(session, caller, bank, name, lock=True)
        caller.require(Action.SUPERVISE)
        policy, kept = current_policy(session), kept_terms(session, portfolio)
        todays = todays_terms(portfolio, policy)
        if not (periods := _chosen(kept, todays, wanted.periods)):
            return Rerun(dry_run=wanted.dry_run, periods=[])
        history, planned, found = load_history(session, portfolio, periods, todays), [], []
        for period in periods:
            window, standing = history.window(period), session.get(Standing, (portfolio.number, period.name))
            view = _as_it_stands(session, portfolio, period, standing, kept[period.name], todays)
            change_terms(session, caller, portfolio, period, kept[period.name], todays, wanted.reason)
            if window:
                check_length(service, len(window.days))
                planned.append(
                    (run := plan_run(portfolio, period, window.inputs, Plan(policy=policy)), standing)
                )
                view.run = None if wanted.dry_run else run.id
            elif standing:
                retire(session, portfolio, standing)
            found.append((view, window))
        want(service, session, planned)
    for view, window in found:  # outside the transaction, since a new null table takes seconds
        view.after = judge(window, view.period, policy) if window else None
    return Rerun(dry_run=wanted.dry_run, periods=[view for view, _ in found])


def _as_it_stands(
    session: Session, portfolio: Portfolio, period: Period, standing: Standing | None, old: Terms, new: Terms
) -> RerunPeriod:
    before = None
    if standing and standing.shown:
        document, stale = session.get_one(Run, standing.shown).verdict, standing.shown != standing.wanted
        before = as_served(document, stale, *lateness_of(portfolio), period.end)
    return RerunPeriod(
        period=period.name, terms_before=old, terms_after=new, before=before, after=None, run=None
    )
