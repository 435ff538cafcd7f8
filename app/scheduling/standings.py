"""A period's standing: the run that it waits for, and the run whose verdict it shows."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from sqlalchemy import bindparam, select, update
from sqlalchemy.orm import Session

from app.queue.runs import demote, enqueue
from app.records.alerts import NO_VERDICT, drop_alerts, follow_standing, note_correction
from app.records.events import record
from app.service import Service
from app.storage.base import new_id
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.runs import Lane, Run
from app.storage.tables.verdicts import ClosedPeriod, CurrentVerdict
from tailwatch.days.periods import LATEST, Period, parse_period
from tailwatch.schemas.runs import Inputs
from tailwatch.schemas.verdicts import Verdict
from tailwatch.verdicts.plan import Plan

_STANDING = (CurrentVerdict.portfolio == bindparam("of")) & (
    CurrentVerdict.period == bindparam("named")
)
_SHOWN, _SHOW = (
    select(CurrentVerdict.__table__).where(_STANDING),
    update(CurrentVerdict).where(_STANDING),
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


def want(
    service: Service,
    session: Session,
    planned: Sequence[tuple[Run, CurrentVerdict | None]],
) -> None:
    """Queue each run, and make it the one that its period waits for."""
    demote(
        session, [old.wanted for _, old in planned if old and old.wanted != old.shown]
    )
    enqueue(service, session, [run for run, _ in planned])
    for run, standing in planned:
        if standing is None:
            standing = CurrentVerdict(
                portfolio=run.portfolio,
                period=run.period,
                ends=parse_period(run.period).end,
            )
            session.add(standing)
        standing.wanted, standing.basis = run.number, run.basis


def retire(session: Session, portfolio: Portfolio, standing: CurrentVerdict) -> None:
    """The period holds no day any more. Its history stays."""
    demote(session, [standing.wanted])
    session.delete(standing)
    drop_alerts(session, portfolio.number, standing.period)
    if standing.multiplier:
        session.flush()
        _bind_multiplier(session, portfolio.number)
    details = {"period": standing.period, "previous_light": standing.light}
    record(session, "verdict.retired", None, portfolio.bank, portfolio.id, **details)


def _summary(verdict: Verdict) -> dict[str, Any]:
    law = verdict.regulatory
    return {
        "light": verdict.light,
        "doubted": bool(verdict.doubts),
        "eligibility": law.eligibility and law.eligibility.status,
        "alarm": verdict.watch and verdict.watch.alarm,
        "severity": verdict.severity,
        "regulatory": law.light,
        "statistical": verdict.statistical.light,
        "days": law.days or verdict.days,
        "exceptions": law.exceptions,
        "indicated_multiplier": law.multiplier,
        "p_value": verdict.statistical.p_value,
    }


def publish(session: Session, run: Run, verdict: Verdict) -> None:
    """Show a finished run's verdict. The caller has locked the portfolio."""
    which = {"of": run.portfolio, "named": run.period}
    before = session.connection().execute(_SHOWN, which).mappings().first()
    if before is None or (before["shown"] or 0) > run.number:
        return  # the period is gone, or a newer run finished first; this one only joins the history
    was_over = bool(before["multiplier"])
    is_over = "Q" in run.period and (
        was_over or not (run.inputs.get("law") or run.inputs)["provisional"]
    )
    after = _summary(verdict) | {
        "multiplier": verdict.regulatory.multiplier if is_over else None
    }
    session.connection().execute(_SHOW, which | after | {"shown": run.number})
    if after["multiplier"] != before["multiplier"]:
        _bind_multiplier(session, before["portfolio"])
    if (
        was_over
        or run.period == LATEST.name
        or (not is_over and _closed_and_changed(session, before, after))
    ):
        follow_standing(session, before["portfolio"], run.period, before, after)
        note_correction(session, run.period, before, after)
    elif (
        is_over and run.inputs["revision"] > 1
    ):  # it sets capital now, whatever `latest` says
        binding = NO_VERDICT | {
            name: after[name] for name in ("regulatory", "eligibility")
        }
        follow_standing(session, before["portfolio"], run.period, NO_VERDICT, binding)
    for kind, details in _news(before, after, verdict):
        record(
            session, kind, None, verdict.bank, verdict.portfolio, run=run.id, **details
        )


def _closed_and_changed(
    session: Session, before: Mapping[Any, Any], after: Mapping[str, Any]
) -> bool:
    """Of a period without a multiplier. An open quarter only repeats `latest`, and raises no alert."""
    if before["shown"] is None or all(
        before[name] == after[name] for name in NO_VERDICT
    ):
        return False
    return (
        session.get(ClosedPeriod, (before["portfolio"], before["period"])) is not None
    )


def _news(
    before: Mapping[Any, Any], after: Mapping[str, Any], verdict: Verdict
) -> Iterator[tuple[str, dict[str, Any]]]:
    period = {"period": verdict.period}
    yield (
        "verdict.updated"
        if before["light"] in (None, verdict.light)
        else "verdict.changed",
        period
        | {
            "light": verdict.light,
            "previous_light": before["light"],
            "doubts": verdict.doubts,
        },
    )
    if (watch := verdict.watch) and watch.alarm != bool(before["alarm"]):
        yield (
            "watch.raised" if watch.alarm else "watch.cleared",
            watch.model_dump(exclude={"alarm"}),
        )
    old, new = before["eligibility"], after["eligibility"]
    if old and new and old != new:
        yield "eligibility.changed", period | {"status": new, "previous_status": old}


def _bind_multiplier(session: Session, portfolio: int) -> None:
    """A quarter's multiplier binds until a later quarter's is known."""
    known = select(CurrentVerdict.period, CurrentVerdict.multiplier).where(
        CurrentVerdict.portfolio == portfolio, CurrentVerdict.multiplier > 0
    )
    newest = (
        session.connection()
        .execute(known.order_by(CurrentVerdict.ends.desc()).limit(1))
        .mappings()
        .first()
    )
    session.connection().execute(
        update(Portfolio)
        .filter_by(number=portfolio)
        .values(in_force=newest and dict(newest))
    )
