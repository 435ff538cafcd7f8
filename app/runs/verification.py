"""Recomputes a stored run from the days as they stood, and compares."""

import math
from collections.abc import Iterator
from copy import deepcopy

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
from tailwatch.wording.eligibility import in_todays_words

# Processors with other vector widths add in another order, and iterative fits pass
# that on.
TOLERANCE = 1e-6
ABSOLUTE_TOLERANCE = 1e-9
MOST_CHARACTERS_SHOWN = 80
# These fields put the others into words, which a later version may do differently.
WORDING = ("headline", "warning")


def verify(service: Service, run_id: str) -> list[str]:
    """Compute a run again, and return each difference from the stored run in words.

    An empty list means that the run matches. Of a run from another engine, only the
    data and the regulatory verdict are checked.
    """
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
    verdict = None
    if again.verdict:
        verdict = again.verdict.model_dump(mode="json")
        if run.verdict and not _has_same_checks(run.inputs, run.verdict, verdict):
            stored["verdict"] = _without_findings(_reworded(run.verdict))
    fresh = {"results": again.results, "verdict": verdict}
    return list(_differences("run", stored, fresh))


def _has_same_checks(inputs: Document, stored: Document, fresh: Document) -> bool:
    """Return whether a stored verdict's findings came from today's checks.

    The lists of holidays count too, since findings suggest calendars from them.
    """
    if inputs.get("holidays_version") != LISTS_VERSION:
        return False
    return bool(stored.get("checks_version") == fresh["checks_version"])


def _verify_count(service: Service, run: Run) -> list[str]:
    """Check a run's data, and return the differences in its regulatory verdict.

    Neither depends on the engine. Reloading raises `AlteredData` if the days have
    changed.
    """
    with service.db.read() as session:
        if run.portfolio is None:
            reload_group(session, GroupInputs.model_validate(run.inputs))
            return []
        window = reload_window(
            session, run.portfolio, Inputs.model_validate(run.inputs)
        )
    fresh = regulatory_light(window).model_dump(mode="json")
    if not run.verdict:
        return []
    stored = _reworded(run.verdict)["regulatory"]
    return list(_differences("run.verdict.regulatory", stored, fresh))


def unverified(service: Service, run_id: str) -> str | None:
    """Return what `verify` leaves unchecked, and which version can check it.

    Return None for a run of this engine, which is checked in full.
    """
    with service.db.read() as session:
        engine = find_run(session, OPERATOR, run_id).engine_version
    if engine == ENGINE_VERSION:
        return None
    version = "the version that made it"
    if engine in EARLIER_ENGINES:
        version = f"Tailwatch {EARLIER_ENGINES[engine]}"
    return (
        "Only its data and its regulatory verdict were checked. "
        f"Its statistics came from engine {engine}, and this is engine "
        f"{ENGINE_VERSION}. To recompute them, use {version}."
    )


def _reworded(verdict: Document) -> Document:
    """Return a stored verdict with the reasons for its eligibility in today's words."""
    reworded = deepcopy(verdict)
    eligibility = reworded["regulatory"].get("eligibility")
    if eligibility:
        eligibility["reasons"] = list(map(in_todays_words, eligibility["reasons"]))
    return reworded


def _without_findings(verdict: Document) -> Document:
    """Return a stored verdict without the fields that follow from its findings.

    Findings move no light, so a verdict from earlier checks is verified without them.
    """
    kept = dict(verdict)
    for name in ("findings", "doubts", "checks_version"):
        kept.pop(name, None)
    if kept["statistical"]["light"] == "green":
        kept["statistical"] = dict(kept["statistical"])
        for name in ("conservative", "findings"):
            kept["statistical"].pop(name, None)
    return kept


def _differences(place: str, stored: object, fresh: object) -> Iterator[str]:
    """Yield each difference between two JSON values in words, with its path.

    `place` is the path to both values. A field that only the fresh result has was added
    by a later version, and is no difference.
    """
    if isinstance(stored, dict) and isinstance(fresh, dict):
        for name, value in stored.items():
            if name not in WORDING:
                yield from _differences(f"{place}.{name}", value, fresh.get(name))
    elif (
        isinstance(stored, list)
        and isinstance(fresh, list)
        and len(stored) == len(fresh)
    ):
        for index, pair in enumerate(zip(stored, fresh, strict=True)):
            yield from _differences(f"{place}[{index}]", *pair)
    elif isinstance(stored, float) and isinstance(fresh, float):
        if not math.isclose(
            stored, fresh, rel_tol=TOLERANCE, abs_tol=ABSOLUTE_TOLERANCE
        ):
            yield f"{place}: stored {stored!r}, recomputed {fresh!r}"
    elif stored != fresh:
        stored_text = repr(stored)[:MOST_CHARACTERS_SHOWN]
        fresh_text = repr(fresh)[:MOST_CHARACTERS_SHOWN]
        yield f"{place}: stored {stored_text}, recomputed {fresh_text}"
