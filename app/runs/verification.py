"""Recomputes a stored run from the days as they stood, and compares."""

import math
from collections.abc import Iterator

from app.access import OPERATOR
from app.jobs.work import perform, reload_group
from app.records.loading import AlteredData, reload_window
from app.runs.service import find_run, results_of
from app.service import Service
from app.storage.tables.runs import Run
from backtests import ENGINE_VERSION
from backtests.result import EARLIER_ENGINES
from tailwatch.days.calendars import LISTS_VERSION
from tailwatch.problems import Conflict
from tailwatch.schemas.documents import Document
from tailwatch.schemas.runs import GroupInputs, Inputs
from tailwatch.verdicts.regulatory import regulatory_light

# Processors with other vector widths add in another order, and iterative fits pass that on.
TOLERANCE = 1e-6


def verify(service: Service, run_id: str) -> list[str]:
    """Every difference, in words. None means that the run matches."""
    with service.db.read() as session:
        run = find_run(session, OPERATOR, run_id)
        if run.status != "done":
            raise Conflict(
                f"Run {run.id} is {run.status}, so it has nothing to verify."
            )
        stored = {"results": results_of(session, run), "verdict": run.verdict}
    try:
        if run.engine_version != ENGINE_VERSION:
            return _verify_count(service, run)
        again = perform(service, run, lambda _: None, reuse=False)
    except AlteredData as error:
        return [f"The stored data were altered: {error}."]
    verdict = again.verdict and again.verdict.model_dump(mode="json")
    same_holidays = (
        run.inputs.get("holidays_version") == LISTS_VERSION
    )  # findings suggest calendars from them
    if (
        run.verdict
        and verdict
        and not (
            same_holidays
            and run.verdict.get("checks_version") == verdict["checks_version"]
        )
    ):
        stored["verdict"] = _without_findings(run.verdict)
    return list(
        _differences("run", stored, {"results": again.results, "verdict": verdict})
    )


def _verify_count(service: Service, run: Run) -> list[str]:
    """The data and the regulatory verdict, which no engine moves."""
    with service.db.read() as session:
        if run.portfolio is None:
            reload_group(session, GroupInputs.model_validate(run.inputs))
            return []
        window = reload_window(
            session, run.portfolio, Inputs.model_validate(run.inputs)
        )
    fresh = regulatory_light(window).model_dump(mode="json")
    return (
        list(_differences("run.verdict.regulatory", run.verdict["regulatory"], fresh))
        if run.verdict
        else []
    )


def unverified(service: Service, run_id: str) -> str | None:
    """What `verify` leaves unchecked in a run of another engine, and which version checks it."""
    with service.db.read() as session:
        engine = find_run(session, OPERATOR, run_id).engine_version
    if engine == ENGINE_VERSION:
        return None
    version = (
        f"Tailwatch {EARLIER_ENGINES[engine]}"
        if engine in EARLIER_ENGINES
        else "the version that made it"
    )
    return (
        "Only its data and its regulatory verdict were checked. Its statistics came from engine "
        f"{engine}, and this "
        f"is engine {ENGINE_VERSION}. To recompute them, use {version}."
    )


def _without_findings(verdict: Document) -> Document:
    """Findings move no light, so a verdict from earlier checks is verified without them."""
    kept = {
        name: value
        for name, value in verdict.items()
        if name not in ("findings", "doubts", "headline", "checks_version")
    }
    if kept["statistical"]["light"] == "green":
        marks = ("conservative", "findings")
        kept["statistical"] = {
            name: value
            for name, value in kept["statistical"].items()
            if name not in marks
        }
    return kept


def _differences(place: str, stored: object, fresh: object) -> Iterator[str]:
    """A field that only the fresh result has was added by a later version, and is no difference."""
    if isinstance(stored, dict) and isinstance(fresh, dict):
        for name, value in stored.items():
            yield from _differences(f"{place}.{name}", value, fresh.get(name))
    elif (
        isinstance(stored, list)
        and isinstance(fresh, list)
        and len(stored) == len(fresh)
    ):
        for index, pair in enumerate(zip(stored, fresh, strict=True)):
            yield from _differences(f"{place}[{index}]", *pair)
    elif isinstance(stored, float) and isinstance(fresh, float):
        if not math.isclose(stored, fresh, rel_tol=TOLERANCE, abs_tol=1e-9):
            yield f"{place}: stored {stored!r}, recomputed {fresh!r}"
    elif stored != fresh:
        yield f"{place}: stored {repr(stored)[:80]}, recomputed {repr(fresh)[:80]}"
