"""Computes what a stored run asks for, from the days as they stood."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from sqlalchemy import select

from app.runs.models import Computation, Run
from app.runs.plan import Plan
from app.service import Service
from app.storage.base import Document
from app.verdicts.judgement import judge
from app.verdicts.schemas import Verdict
from app.verdicts.windows import Inputs, reload_window
from backtests import ENGINE_VERSION


@dataclass(frozen=True)
class Product:
    results: list[Document] | None  # None if the same work is stored already
    verdict: Verdict | None
    seconds: float  # spent on statistics


def perform(service: Service, run: Run, report: Callable[[float], None], *, reuse: bool = True) -> Product:
    plan, inputs = Plan.model_validate(run.request), Inputs.model_validate(run.inputs)
    assert run.portfolio is not None
    same_work = select(Computation.work).filter_by(work=run.work, engine_version=ENGINE_VERSION)
    with service.db.read() as session:
        window = reload_window(session, run.portfolio, inputs)
        known = reuse and session.scalar(same_work) is not None
    if window.days.digest() != inputs.data_sha256:
        raise RuntimeError("the stored days no longer have the hash that the run recorded")
    started = time.perf_counter()
    results = None if known else plan.results(window.days, report)
    verdict = None
    if plan.makes_verdict:
        verdict = judge(window, run.period, plan.policy).model_copy(update={"run": run.id})
    return Product(results, verdict, time.perf_counter() - started)
