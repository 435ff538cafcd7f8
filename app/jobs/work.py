"""Computes what a stored run asks for, from the days as they stood."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce

import numpy as np
from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

from app.records.loading import reload_window
from app.service import Service
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.runs import Computation, Run
from backtests import ENGINE_VERSION, Series
from tailwatch.days.columns import Days
from tailwatch.schemas.documents import Document
from tailwatch.schemas.runs import GroupInputs, Inputs
from tailwatch.schemas.verdicts import Verdict
from tailwatch.verdicts.judgement import judge
from tailwatch.verdicts.plan import Plan
from tailwatch.verdicts.windows import Window

_SAME_WORK = select(Computation.work).filter_by(
    work=bindparam("work"), engine_version=ENGINE_VERSION
)
_last_days: dict[object, Days] = {}


@dataclass(frozen=True)
class Product:
    results: list[Document] | None  # None if the same work is stored already
    verdict: Verdict | None
    seconds: float  # spent on statistics


def perform(
    service: Service, run: Run, report: Callable[[float], None], *, reuse: bool = True
) -> Product:
    plan = Plan.model_validate(run.request)
    with service.db.read() as session:
        known = (
            reuse
            and session.connection().scalar(_SAME_WORK, {"work": run.work}) is not None
        )
        if run.portfolio is None:
            window, data = (
                None,
                reload_group(session, GroupInputs.model_validate(run.inputs)),
            )
        else:
            window = _window(
                session, run.portfolio, Inputs.model_validate(run.inputs), known
            )
    started = time.perf_counter()
    results = (
        None
        if known
        else plan.results(window.days.series() if window else data, report)
    )
    verdict = None
    if window and plan.makes_verdict:
        verdict = judge(window, run.period, plan.policy).model_copy(
            update={"run": run.id}
        )
    return Product(results, verdict, time.perf_counter() - started)


def _window(session: Session, portfolio: int, inputs: Inputs, is_twin: bool) -> Window:
    """`latest` and the open quarter follow each other, and share their days and what was found in them."""
    name = inputs.data_sha256, *inputs.unfiled
    if is_twin and inputs.law is None and (days := _last_days.get(name)) is not None:
        return Window(days, inputs)
    window = reload_window(session, portfolio, inputs)
    _last_days.clear()
    _last_days[name] = window.days
    return window


def reload_group(session: Session, inputs: GroupInputs) -> dict[str, Series]:
    """Of more than two, only PITs are kept: that is all that their tests use, and it holds memory down."""

    def pits(member: Inputs) -> Days:
        number = session.scalars(
            select(Portfolio.number).filter_by(bank=member.bank, id=member.portfolio)
        ).one()
        days = reload_window(session, number, member).days
        if len(inputs.members) == 2:
            return days
        return Days(days.dates, {"pit": days.column("pit")}, days.filed)

    members = {
        f"{member.bank}/{member.portfolio}": pits(member) for member in inputs.members
    }
    dates = reduce(np.union1d, (days.dates for days in members.values()))
    return {name: days.including(dates).series() for name, days in members.items()}
