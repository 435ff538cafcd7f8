"""A period's standing: the run that it waits for, and the run whose verdict it shows."""

from collections.abc import Sequence

from sqlalchemy import bindparam, select, update
from sqlalchemy.orm import Session

from app.queue.runs import demote, enqueue
from app.records.events import record
from app.service import Service
from app.storage.base import new_id
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.runs import Lane, Run
from app.storage.tables.verdicts import Standing
from tailwatch.days.periods import Period, parse_period
from tailwatch.schemas.runs import Inputs
from tailwatch.schemas.verdicts import Verdict
from tailwatch.verdicts.plan import Plan

_STANDING = (Standing.portfolio == bindparam("of")) & (Standing.period == bindparam("named"))
_SHOWN, _SHOW = (
    select(Standing.shown, Standing.light, Standing.multiplier, Standing.eligibility, Standing.alarm).where(
        _STANDING
    ),
    update(Standing).where(_STANDING),
)


def plan_run(portfolio: Portfolio, period: Period, inputs: Inputs, plan: Plan) -> Run:
    return Run(
        id=new_id(),
        kind="verdict" if plan.makes_verdict else "tests",
        bank=portfolio.bank,
        portfolio=portfolio.number,
        period=period.name,
        request=plan.model_dump(mode="json"),
        inputs=inputs.model_dump(mode="json"),
        basis=inputs.basis(),
        work=plan.work(inputs.data_sha256),
        owner=portfolio.bank,
        lane=Lane.PROMPT if plan.makes_verdict else Lane.BULK,
    )


def want(service: Service, session: Session, planned: Sequence[tuple[Run, Standing | None]]) -> None:
    """Queue each run, and make it the one that its period waits for."""
    demote(session, [old.wanted for _, old in planned if old and old.wanted != old.shown])
    enqueue(service, session, [run for run, _ in planned])
    for run, standing in planned:
        if standing is None:
            standing = Standing(portfolio=run.portfolio, period=run.period, ends=parse_period(run.period).end)
            session.add(standing)
        standing.wanted, standing.basis = run.number, run.basis


def retire(session: Session, portfolio: Portfolio, standing: Standing) -> None:
    """The period holds no day any more. Its history stays."""
    demote(session, [standing.wanted])
    session.delete(standing)
    if standing.multiplier:
        session.flush()
        _bind_multiplier(session, portfolio.number)
    details = {"period": standing.period, "previous_light": standing.light}
    record(session, "verdict.retired", None, portfolio.bank, portfolio.id, **details)


def publish(session: Session, run: Run, verdict: Verdict) -> None:
    """Show a finished run's verdict. The caller has locked the portfolio."""
    which = {"of": run.portfolio, "named": run.period}
    standing = session.connection().execute(_SHOWN, which).first()
    if standing is None or (standing.shown or 0) > run.number:
        return  # the period is gone, or a newer run finished first; this one only joins the history
    kind = "verdict.changed" if standing.light not in (None, verdict.light) else "verdict.updated"
    lights = {"light": verdict.light, "previous_light": standing.light, "doubts": verdict.doubts}
    record(session, kind, None, verdict.bank, verdict.portfolio, run=run.id, period=run.period, **lights)
    law = verdict.regulatory
    status = law.eligibility and law.eligibility.status
    is_over = "Q" in run.period and (
        standing.multiplier or not (run.inputs.get("law") or run.inputs)["provisional"]
    )
    shown = {
        "shown": run.number,
        "light": verdict.light,
        "doubted": bool(verdict.doubts),
        "eligibility": status,
        "alarm": verdict.watch and verdict.watch.alarm,
    }
    session.connection().execute(
        _SHOW, which | shown | {"multiplier": (multiplier := law.multiplier if is_over else None)}
    )
    if run.portfolio and multiplier != standing.multiplier:
        _bind_multiplier(session, run.portfolio)
    if verdict.watch and verdict.watch.alarm != bool(standing.alarm):
        kind = "watch.raised" if verdict.watch.alarm else "watch.cleared"
        record(
            session,
            kind,
            None,
            verdict.bank,
            verdict.portfolio,
            run=run.id,
            **verdict.watch.model_dump(exclude={"alarm"}),
        )
    if standing.eligibility and status and status != standing.eligibility:
        change = {
            "run": run.id,
            "period": run.period,
            "status": status,
            "previous_status": standing.eligibility,
        }
        record(session, "eligibility.changed", None, verdict.bank, verdict.portfolio, **change)


def _bind_multiplier(session: Session, portfolio: int) -> None:
    """A quarter's multiplier binds until a later quarter's is known."""
    known = select(Standing.period, Standing.multiplier).where(
        Standing.portfolio == portfolio, Standing.multiplier > 0
    )
    newest = session.connection().execute(known.order_by(Standing.ends.desc()).limit(1)).mappings().first()
    session.connection().execute(
        update(Portfolio).filter_by(number=portfolio).values(in_force=newest and dict(newest))
    )
