"""Computes what a stored run asks for, from the days as they stood."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from sqlalchemy import bindparam, select

from app.runs.groups import reload_group
from app.service import Service
from app.storage.tables.runs import Computation, Run
from app.verdicts.windows import reload_window
from backtests import ENGINE_VERSION
from tailwatch.schemas.documents import Document
from tailwatch.schemas.runs import GroupInputs, Inputs
from tailwatch.schemas.verdicts import Verdict
from tailwatch.verdicts.judgement import judge
from tailwatch.verdicts.plan import Plan

_SAME_WORK = select(Computation.work).filter_by(work=bindparam("work"), engine_version=ENGINE_VERSION)


@dataclass(frozen=True)
class Product:
    results: list[Document] | None  # None if the same work is stored already
    verdict: Verdict | None
    seconds: float  # spent on statistics


def perform(service: Service, run: Run, report: Callable[[float], None], *, reuse: bool = True) -> Product:
    plan = Plan.model_validate(run.request)
    with service.db.read() as session:
        known = reuse and session.connection().scalar(_SAME_WORK, {"work": run.work}) is not None
        if run.portfolio is None:
            window, data = None, reload_group(session, GroupInputs.model_validate(run.inputs))
        else:
            window = reload_window(session, run.portfolio, Inputs.model_validate(run.inputs))
    started = time.perf_counter()
    results = None if known else plan.results(window.days.series() if window else data, report)
    verdict = None
    if window and plan.makes_verdict:
        verdict = judge(window, run.period, plan.policy).model_copy(update={"run": run.id})
    return Product(results, verdict, time.perf_counter() - started)
