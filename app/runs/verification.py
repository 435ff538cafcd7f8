"""Recomputes a stored run from the days as they stood, and compares."""

import math
from collections.abc import Iterator

from app.access import OPERATOR
from app.jobs.work import perform
from app.records.windows import AlteredData
from app.runs.service import find_run, results_of
from app.service import Service
from backtests import ENGINE_VERSION
from tailwatch.days.calendars import LISTS_VERSION
from tailwatch.problems import Conflict
from tailwatch.schemas.documents import Document

# Processors with other vector widths add in another order, and iterative fits pass that on.
TOLERANCE = 1e-6


def verify(service: Service, run_id: str) -> list[str]:
    """Every difference, in words. None means that the run matches."""
    with service.db.read() as session:
        run = find_run(session, OPERATOR, run_id)
        if run.status != "done":
            raise Conflict(f"Run {run.id} is {run.status}, so it has nothing to verify.")
        stored = {"results": results_of(session, run), "verdict": run.verdict}
    try:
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
        and not (same_holidays and run.verdict.get("checks_version") == verdict["checks_version"])
    ):
        stored["verdict"] = _without_findings(run.verdict)
    found = list(_differences("run", stored, {"results": again.results, "verdict": verdict}))
    if found and run.engine_version != ENGINE_VERSION:
        found.insert(
            0, f"The run was made by engine {run.engine_version}, and this is engine {ENGINE_VERSION}."
        )
    return found


def _without_findings(verdict: Document) -> Document:
    """Findings move no light, so a verdict from earlier checks is verified without them."""
    kept = {
        name: value for name, value in verdict.items() if name not in ("findings", "doubts", "checks_version")
    }
    if kept["statistical"]["light"] == "green":
        marks = ("conservative", "findings")
        kept["statistical"] = {
            name: value for name, value in kept["statistical"].items() if name not in marks
        }
    return kept


def _differences(place: str, stored: object, fresh: object) -> Iterator[str]:
    """A field that only the fresh result has was added by a later version, and is no difference."""
    if isinstance(stored, dict) and isinstance(fresh, dict):
        for name, value in stored.items():
            yield from _differences(f"{place}.{name}", value, fresh.get(name))
    elif isinstance(stored, list) and isinstance(fresh, list) and len(stored) == len(fresh):
        for index, pair in enumerate(zip(stored, fresh, strict=True)):
            yield from _differences(f"{place}[{index}]", *pair)
    elif isinstance(stored, float) and isinstance(fresh, float):
        if not math.isclose(stored, fresh, rel_tol=TOLERANCE, abs_tol=1e-9):
            yield f"{place}: stored {stored!r}, recomputed {fresh!r}"
    elif stored != fresh:
        yield f"{place}: stored {repr(stored)[:80]}, recomputed {repr(fresh)[:80]}"
