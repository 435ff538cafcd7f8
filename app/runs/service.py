"""Asking for a run, and reading one."""

from datetime import date

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.decisions.reruns import RerunPeriods
from app.derived.served import all_verdicts, as_served
from app.jobs.changes import Change, follow
from app.jobs.limits import check_cost, check_length, checked_tests
from app.jobs.planning import Planned, basis_of, plan_run, want, wanted_runs
from app.jobs.queue import enqueue
from app.records.loading import load_record
from app.records.portfolios import find_portfolio
from app.records.replies import spend_ticket
from app.records.terms import keep_terms
from app.runs.asking import note_request
from app.service import Service
from app.storage.database import lock
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.runs import Computation, Run
from backtests import ENGINE_VERSION
from tailwatch.days.periods import Period, parse_period
from tailwatch.problems import Invalid, NotFound, TooMany
from tailwatch.report.evidence import with_evidence
from tailwatch.report.questions import question_lines
from tailwatch.schemas.documents import Document
from tailwatch.schemas.methods import ResultView
from tailwatch.schemas.runs import NewRun, RunSummary, RunView
from tailwatch.schemas.terms import NewRerun
from tailwatch.verdicts.plan import Plan
from tailwatch.verdicts.record import PortfolioRecord
from tailwatch.verdicts.windows import Window

MOST_OPEN_PERIODS = 12


def request_run(
    service: Service,
    session: Session,
    caller: Caller,
    bank: str,
    name: str,
    wanted: NewRun,
) -> Run:
    """Queue and return a new run, or return the one that already answers the request.

    A closed period keeps its terms.
    """
    portfolio = find_portfolio(session, caller, bank, name, lock=True)
    caller.require(Action.RUN)
    period = parse_period(wanted.period)
    tests = wanted.tests
    if tests:
        tests = checked_tests(tests, service.settings)
    spend_ticket(session)
    makes_verdict = tests is None and wanted.seed is None
    record = load_record(session, portfolio)
    if makes_verdict:
        # The open periods move together, so that none lags behind in an older policy.
        open_periods = Change(record.portfolio.sent_until)
        follow(service, session, portfolio, open_periods, record.values)
        record = load_record(session, portfolio, record.values)
    window = record.need_window(period)
    policy = record.policy_of(record.terms_for(period))
    plan = Plan(policy=policy, tests=tests, seed=wanted.seed)
    check_length(service, len(window.days))
    run = plan_run(portfolio, period, window.inputs, plan)
    run.cost = check_cost(service, plan.cost(window.days.series(), len(window.days)))
    if makes_verdict:
        run = _want_verdict(
            service, session, caller, portfolio, record, period, window, run
        )
    else:
        run = enqueue_requested(service, session, caller, run)
    note_request(session, caller, run)
    return run


def _want_verdict(
    service: Service,
    session: Session,
    caller: Caller,
    portfolio: Portfolio,
    record: PortfolioRecord,
    period: Period,
    window: Window,
    run: Run,
) -> Run:
    """Make `run` the one that the period waits for, unless its present run will do.

    Return whichever of the two gives the verdict.
    """
    earlier = wanted_runs(session, portfolio).get(period.name)
    basis = basis_of(record, period, window)
    if earlier and earlier.basis == basis:
        earlier_run = session.get_one(Run, earlier.run)
        # A closed period is not judged again just because the engine is newer.
        stands = record.is_closed(period) and earlier_run.status != "failed"
        if stands or _is_alive(earlier_run):
            return earlier_run
    if earlier is None and caller.bank:
        _check_open_periods(session, portfolio, record, period)
    if record.is_closed(period) and not record.keeps_its_terms(period):
        keep_terms(session, portfolio, {period: record.terms_for(period)})
    _charge(service, session, caller, run)
    want(service, session, [Planned(run, basis, earlier)])
    follow(service, session, portfolio, values=record.values)
    return run


def implied_rerun(
    service: Service, caller: Caller, bank: str, name: str, wanted: NewRun
) -> RerunPeriods | None:
    """Return the rerun that a request for a run amounts to, if it does.

    A supervisor who asks for a closed period's verdict gets it under today's terms.
    """
    is_for_verdict = wanted.tests is None and wanted.seed is None
    if not (is_for_verdict and caller.may(Action.SUPERVISE)):
        return None
    with service.db.read() as session:
        record = load_record(session, find_portfolio(session, caller, bank, name))
        period = parse_period(wanted.period)
        if record.terms_for(period) == record.todays_terms(period):
            return None
    reason = wanted.reason or "A supervisor asked for this period's verdict."
    rerun = NewRerun(periods=[period.name], reason=reason)
    return RerunPeriods(bank=bank, portfolio=name, wanted=rerun)


def _check_open_periods(
    session: Session, portfolio: Portfolio, record: PortfolioRecord, period: Period
) -> None:
    """Raise `Invalid` if the period would be one too many that has not ended.

    They are limited because each submission runs them again.
    """
    last = record.portfolio.last_date or date.max
    periods = map(parse_period, wanted_runs(session, portfolio))
    still_open = sum(other.end > last for other in periods)
    if period.end > last and still_open >= MOST_OPEN_PERIODS:
        raise Invalid(
            f"The portfolio has {MOST_OPEN_PERIODS} periods that end after its last "
            f"day, {last}, which is the limit. Ask for one that ends by then."
        )


def enqueue_requested(
    service: Service, session: Session, caller: Caller, run: Run
) -> Run:
    """Queue a run that makes no verdict, or return an earlier one that is the same."""
    spend_ticket(session)
    alike = select(Run).filter_by(
        work=run.work, basis=run.basis, kind=run.kind, period=run.period
    )
    for earlier in session.scalars(alike):
        if _is_alive(earlier) and earlier.request == run.request:
            return earlier
    _charge(service, session, caller, run)
    enqueue(service, session, [run])
    return run


def _is_alive(run: Run) -> bool:
    """Return whether a run has given, or will give, what today's engine would."""
    return run.status != "failed" and run.engine_version in (None, ENGINE_VERSION)


def _charge(service: Service, session: Session, caller: Caller, run: Run) -> None:
    """Count the run against its requester, or raise `TooMany` if too many wait.

    Each bank has its own allowance. Supervisors share another, so that no bank can use
    up theirs.
    """
    run.requested = True
    run.owner = caller.bank or ""
    lock(session, f"requests {run.owner}")
    waiting = select(func.count()).where(
        Run.status.in_(["queued", "running"]), Run.owner == run.owner, Run.requested
    )
    limit = service.settings.max_waiting_runs
    if (session.scalar(waiting) or 0) >= limit:
        raise TooMany(
            f"{limit} requested runs are waiting, which is the limit "
            "(TAILWATCH_MAX_WAITING_RUNS)."
        )


def find_run(session: Session, caller: Caller, run_id: str) -> Run:
    """Return a run that the caller may see, or raise `NotFound`."""
    run = session.scalar(select(Run).where(Run.id == run_id))
    if run is None or not caller.covers(_banks_of(run)):
        raise NotFound(f"There is no run {run_id!r}.")
    return run


def _banks_of(run: Run) -> list[str]:
    """Return the banks whose figures a run reads."""
    if run.bank:
        return [run.bank]
    return [member["bank"] for member in run.inputs["members"]]


def results_of(session: Session, run: Run) -> list[Document]:
    """Return the results of a run's tests. A run that is not done has none."""
    if run.status != "done":
        return []
    return session.get_one(Computation, (run.work, run.engine_version)).results


def run_summary(run: Run) -> RunSummary:
    """Return a run as lists show it, without its inputs and results."""
    fields = {name: getattr(run, name) for name in RunSummary.model_fields}
    # The row holds the portfolio's number, and the API gives its id.
    fields["portfolio"] = run.inputs.get("portfolio")
    return RunSummary.model_validate(fields)


def run_view(session: Session, run: Run) -> RunView:
    """Return a run in full, with its plan, inputs, results and verdict."""
    plan = Plan.model_validate(run.request)
    verdict = None
    if run.verdict:
        row = session.execute(all_verdicts().where(Run.number == run.number)).one()
        verdict = as_served(*row)
    stored = map(ResultView.model_validate, results_of(session, run))
    results = with_evidence(stored, verdict)
    details = {
        "inputs": run.inputs,
        "engine_version": run.engine_version,
        "verdict": verdict,
        "tests": plan.tests,
        "seed": plan.seed or 0,
        "policy_version": plan.policy.version,
        "results": results,
        "questions": question_lines(results, verdict),
    }
    return RunView.model_validate(dict(run_summary(run)) | details)
