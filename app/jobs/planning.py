"""Queues runs, and keeps track of the run that each period waits for."""

from collections.abc import Sequence
from typing import NamedTuple

from sqlalchemy import bindparam, insert, select
from sqlalchemy.orm import Session

from app.derived.verdict_columns import UPDATE_CURRENT
from app.jobs.queue import demote, enqueue
from app.service import Service
from app.storage.base import new_id
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.runs import Lane, Run
from app.storage.tables.verdicts import CurrentVerdict
from tailwatch.days.periods import Period, parse_period
from tailwatch.schemas.documents import fingerprint
from tailwatch.schemas.runs import Inputs
from tailwatch.verdicts.plan import Plan
from tailwatch.verdicts.record import PortfolioRecord
from tailwatch.verdicts.windows import Window


class Wanted(NamedTuple):
    """A period's newest run, and the hash of what that run rests on."""

    run: int
    basis: str
    is_shown: bool


class Planned(NamedTuple):
    """A run that is about to be queued, and the run whose place it takes."""

    run: Run
    basis: str
    replaces: Wanted | None


_WANTED = select(
    CurrentVerdict.period,
    CurrentVerdict.wanted,
    CurrentVerdict.basis,
    CurrentVerdict.shown,
).where(CurrentVerdict.portfolio == bindparam("of"))
_ADD = insert(CurrentVerdict)


def wanted_runs(session: Session, portfolio: Portfolio) -> dict[str, Wanted]:
    """Return the newest run of each period that has a verdict, or waits for one."""
    rows = session.connection().execute(_WANTED, {"of": portfolio.number})
    return {
        period: Wanted(run, basis, is_shown=run == shown)
        for period, run, basis, shown in rows
    }


def basis_of(record: PortfolioRecord, period: Period, window: Window) -> str:
    """Return a hash that changes whenever the period needs a new verdict."""
    terms = record.terms_for(period)
    return fingerprint(
        window.inputs.basis(),
        terms.policy_version,
        terms.rules_version,
        record.is_closed(period),
    )


def plan_run(portfolio: Portfolio, period: Period, inputs: Inputs, plan: Plan) -> Run:
    """Return a new run of the plan on these inputs. It is not queued yet."""
    run = Run(
        id=new_id(),
        kind="verdict",
        bank=portfolio.bank,
        portfolio=portfolio.number,
        period=period.name,
        request=plan.model_dump(mode="json"),
        inputs=inputs.model_dump(mode="json"),
        basis=inputs.basis(),
        work=plan.work(inputs.data_sha256),
        owner=portfolio.bank,
        lane=Lane.PROMPT,
    )
    if not plan.makes_verdict:
        run.kind = "tests"
        run.lane = Lane.BULK
    return run


def want(service: Service, session: Session, planned: Sequence[Planned]) -> None:
    """Queue each run, and make it the one that its period waits for."""
    replaced = [each.replaces for each in planned if each.replaces]
    demote(session, [each.run for each in replaced if not each.is_shown])
    enqueue(service, session, [each.run for each in planned])
    added = []
    moved = []
    for run, basis, replaces in planned:
        row = {"wanted": run.number, "basis": basis}
        if replaces:
            moved.append(row | {"of": run.portfolio, "named": run.period})
        else:
            key = {"portfolio": run.portfolio, "period": run.period}
            added.append(row | key | {"ends": parse_period(run.period).end})
    if added:
        session.connection().execute(_ADD, added)
    if moved:
        session.connection().execute(UPDATE_CURRENT, moved)
