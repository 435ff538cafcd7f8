"""Asking for a run, and reading one."""

from datetime import date

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.queue.limits import check_cost, check_length, checked_tests
from app.queue.runs import enqueue
from app.records.policy import current_policy, policy_of
from app.records.portfolios import find_portfolio
from app.records.present import STALE, as_served, present_of
from app.records.terms import change_terms, keep_terms, kept_terms, todays_terms
from app.records.windows import chain_of, load_history
from app.scheduling.changes import Change, schedule
from app.scheduling.standings import plan_run, want
from app.service import Service
from app.storage.database import lock
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.runs import Computation, Run
from app.storage.tables.verdicts import CurrentVerdict
from backtests import ENGINE_VERSION
from tailwatch.days.periods import Period, parse_period
from tailwatch.problems import Invalid, NotFound, TooMany
from tailwatch.schemas.documents import Document
from tailwatch.schemas.runs import NewRun, RunSummary, RunView
from tailwatch.verdicts.plan import Plan

MOST_OPEN_PERIODS = 12


def request_run(
    service: Service,
    session: Session,
    caller: Caller,
    bank: str,
    name: str,
    wanted: NewRun,
    *,
    anew: bool = True,
) -> Run:
    """A new run, or the one that already answers this very request.

    A closed period keeps its terms, unless a supervisor asks for its verdict `anew`.
    """
    portfolio = find_portfolio(session, caller, bank, name, lock=True)
    caller.require(Action.RUN)
    todays = todays_terms(
        portfolio, current_policy(session), period := parse_period(wanted.period)
    )
    tests = wanted.tests and checked_tests(wanted.tests, service.settings)
    kept = kept_terms(session, portfolio, period.end).get(period.name)
    anew = (
        anew and caller.may(Action.SUPERVISE) and tests is None and wanted.seed is None
    )
    terms = kept if kept and not anew else todays
    history = load_history(session, portfolio, [period], terms)
    window, plan = (
        chain_of(session, portfolio, history).completed(history.need(period)),
        Plan(
            policy=policy_of(session, terms.policy_version),
            tests=tests,
            seed=wanted.seed,
        ),
    )
    check_length(service, len(window.days))
    run = plan_run(portfolio, period, window.inputs, plan)
    run.cost = check_cost(service, plan.cost(window.days.series(), len(window.days)))
    if run.kind != "verdict":
        return enqueue_requested(service, session, caller, run)
    if kept and kept != terms:
        change_terms(session, caller, portfolio, period, kept, terms, wanted.reason)
        session.flush()
        schedule(
            service, session, [Change(portfolio, period.end, anew=[period.name])]
        )  # later quarters rest on it
        session.flush()
    elif not kept and history.is_closed(period):
        keep_terms(session, portfolio, period, terms, new=True)
    standing = session.get(CurrentVerdict, (portfolio.number, period.name))
    if standing and _answers(earlier := session.get_one(Run, standing.wanted), run):
        return earlier
    if standing is None and caller.bank:
        _check_open_periods(session, portfolio, period)
    _charge(service, session, caller, run)
    want(service, session, [(run, standing)])
    return run


def _check_open_periods(session: Session, portfolio: Portfolio, period: Period) -> None:
    """Each period that has not ended is run again on every submission."""
    last = portfolio.last_date or date.max
    count = select(func.count()).where(
        CurrentVerdict.portfolio == portfolio.number, CurrentVerdict.ends > last
    )
    if period.end > last and (session.scalar(count) or 0) >= MOST_OPEN_PERIODS:
        raise Invalid(
            f"The portfolio has {MOST_OPEN_PERIODS} periods that end after its last day, {last}, which is "
            "the limit. Ask for one that ends by then."
        )


def enqueue_requested(
    service: Service, session: Session, caller: Caller, run: Run
) -> Run:
    alike = select(Run).filter_by(
        work=run.work, basis=run.basis, kind=run.kind, period=run.period
    )
    for earlier in session.scalars(alike):
        if _answers(earlier, run):
            return earlier
    _charge(service, session, caller, run)
    enqueue(service, session, [run])
    return run


def _answers(earlier: Run, run: Run) -> bool:
    alive = earlier.status != "failed" and earlier.engine_version in (
        None,
        ENGINE_VERSION,
    )
    return alive and (earlier.basis, earlier.request) == (run.basis, run.request)


def _charge(service: Service, session: Session, caller: Caller, run: Run) -> None:
    """Count the run against its requester. Supervisors share one allowance, so no bank can use up theirs."""
    run.requested, run.owner = True, caller.bank or ""
    lock(session, f"requests {run.owner}")
    waiting = select(func.count()).where(
        Run.status.in_(["queued", "running"]), Run.owner == run.owner, Run.requested
    )
    limit = service.settings.max_waiting_runs
    if (session.scalar(waiting) or 0) >= limit:
        raise TooMany(
            f"{limit} requested runs are waiting, which is the limit (TAILWATCH_MAX_WAITING_RUNS)."
        )


def find_run(session: Session, caller: Caller, run_id: str) -> Run:
    run = session.scalar(select(Run).where(Run.id == run_id))
    if run is None or not caller.sees(run.bank):
        raise NotFound(f"There is no run {run_id!r}.")
    return run


def results_of(session: Session, run: Run) -> list[Document]:
    return (
        session.get_one(Computation, (run.work, run.engine_version)).results
        if run.status == "done"
        else []
    )


def run_summary(run: Run) -> RunSummary:
    fields = {name: getattr(run, name) for name in RunSummary.model_fields}
    return RunSummary.model_validate(
        fields | {"portfolio": run.inputs.get("portfolio")}
    )


def run_view(session: Session, run: Run) -> RunView:
    plan = Plan.model_validate(run.request)
    fields = {
        name: getattr(run, name) for name in ("inputs", "engine_version", "verdict")
    }
    if run.verdict:
        superseded = (
            select(STALE | (CurrentVerdict.wanted != run.number))
            .select_from(CurrentVerdict)
            .join(Portfolio)
        )
        marks = session.execute(
            superseded.where(
                CurrentVerdict.portfolio == run.portfolio,
                CurrentVerdict.period == run.period,
            )
        ).first()
        present = present_of(session, run.portfolio or 0)
        fields["verdict"] = as_served(
            run.verdict,
            marks is None or marks[0],
            parse_period(run.period).end,
            *present,
        )
    fields |= {
        "tests": plan.tests,
        "seed": plan.seed or 0,
        "policy_version": plan.policy.version,
    }
    return RunView.model_validate(
        dict(run_summary(run)) | fields | {"results": results_of(session, run)}
    )
