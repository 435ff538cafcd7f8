"""Computes what a stored run asks for, from the days as they stood."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from functools import partial, reduce

import numpy as np
from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

from app.records.days import load_days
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
    """What a run computed."""

    results: list[Document] | None  # None if the same work is stored already
    verdict: Verdict | None
    seconds: float  # spent on statistics


def perform(
    service: Service, run: Run, report: Callable[[float], None], *, reuse: bool = True
) -> Product:
    """Compute a run's test results and its verdict, calling `report` with progress.

    With `reuse`, results that are stored already are not computed again.
    """
    plan = Plan.model_validate(run.request)
    window = None
    group = {}
    with service.db.read() as session:
        is_known = reuse and _is_stored(session, run.work)
        if run.portfolio is None:
            group = reload_group(session, GroupInputs.model_validate(run.inputs))
        else:
            inputs = Inputs.model_validate(run.inputs)
            window = _window(session, run.portfolio, inputs, is_twin=is_known)

    started = time.perf_counter()
    results = None
    if not is_known:
        results = plan.results(window.days.series() if window else group, report)
    verdict = None
    if window and plan.makes_verdict:
        rows_between = partial(_rows_between, service, run)
        verdict = judge(window, run.period, plan.policy, rows_between=rows_between)
        verdict = verdict.model_copy(update={"run": run.id})
    return Product(results, verdict, time.perf_counter() - started)


def _rows_between(service: Service, run: Run, first: date, last: date) -> Days:
    """Return some rows of a run's portfolio, as they stood at the run's revision."""
    assert run.portfolio is not None
    with service.db.read() as session:
        values = load_days(session, run.portfolio, run.inputs["revision"], first, last)
    return Days.of(values)


def _is_stored(session: Session, work: str) -> bool:
    """Return whether this version of the engine has stored the results of this work."""
    return session.connection().scalar(_SAME_WORK, {"work": work}) is not None


def _window(session: Session, portfolio: int, inputs: Inputs, is_twin: bool) -> Window:
    """Return the days that a run is about, reusing those of the last run if it can.

    The runs of `latest` and of the open quarter are twins. They follow each other, and
    share their days and what was found in them.
    """
    key = (inputs.data_sha256, *inputs.unfiled)
    days = _last_days.get(key)
    if days is not None and is_twin and inputs.law is None:
        return Window(days, inputs)
    window = reload_window(session, portfolio, inputs)
    _last_days.clear()
    _last_days[key] = window.days
    return window


def reload_group(session: Session, inputs: GroupInputs) -> dict[str, Series]:
    """Return each member's series by its name, all on the same dates.

    A group of more than two keeps only its PITs. That is all that its tests use, and it
    holds memory down.
    """
    members = {}
    for member in inputs.members:
        named = select(Portfolio.number).filter_by(
            bank=member.bank, id=member.portfolio
        )
        days = reload_window(session, session.scalars(named).one(), member).days
        if len(inputs.members) != 2:
            days = Days(days.dates, {"pit": days.column("pit")}, days.filed)
        members[f"{member.bank}/{member.portfolio}"] = days
    dates = reduce(np.union1d, (days.dates for days in members.values()))
    return {name: days.including(dates).series() for name, days in members.items()}
