"""The routes that stream whole tables as CSV, for dashboards."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from sqlalchemy.orm import Session

from app.cases.service import CaseFilters, case_page
from app.events.audit import AuditFilters, audit_page
from app.exports.observations import (
    OBSERVATION_COLUMNS,
    ObservationFilters,
    observation_rows,
)
from app.exports.results import (
    CURRENT_RESULT_COLUMNS,
    ResultFilters,
    current_result_rows,
)
from app.exports.streaming import CsvStream, every_item
from app.web.context import TheCaller, TheService
from app.web.paging import Page, Paging
from tailwatch.schemas.events import Actor, AuditEntry
from tailwatch.schemas.register import Case, ExceptionEntry

router = APIRouter(prefix="/v1", tags=["Exports"])

EXCEPTION_COLUMNS = ["bank", "portfolio", *ExceptionEntry.model_fields]
AUDIT_COLUMNS = [
    *(name for name in AuditEntry.model_fields if name != "actor"),
    *(f"actor_{name}" for name in Actor.model_fields),
]


@router.get("/observations.csv", response_class=CsvStream)
def export_observations(
    filters: Annotated[ObservationFilters, Query()],
    service: TheService,
    caller: TheCaller,
) -> Response:
    """Download the days of every portfolio, by bank, portfolio and date.

    A level of VaR or ES that has no column of its own is in `other_levels`, as JSON.
    """
    rows = observation_rows(service.db, caller, filters)
    return CsvStream("observations", OBSERVATION_COLUMNS, rows)


@router.get("/exceptions.csv", response_class=CsvStream)
def export_exceptions(
    filters: Annotated[CaseFilters, Query()], service: TheService, caller: TheCaller
) -> Response:
    """Download every exception that `/v1/exceptions` would list, newest first."""

    def read_page(session: Session, paging: Paging) -> Page[Case]:
        return case_page(session, caller, filters, paging)

    cases = every_item(service.db, read_page)
    rows = (case.model_dump(mode="json") for case in cases)
    return CsvStream("exceptions", EXCEPTION_COLUMNS, rows)


@router.get("/results.csv", response_class=CsvStream)
def export_current_results(
    filters: Annotated[ResultFilters, Query()], service: TheService, caller: TheCaller
) -> Response:
    """Download the single tests of the current verdicts.

    `verdict_status` is `current`, `stale`, `pending` or `failed`. A period that is not
    current has a row even if it has no result to show.
    """
    rows = current_result_rows(service.db, caller, filters)
    return CsvStream("results", CURRENT_RESULT_COLUMNS, rows)


@router.get("/audit.csv", response_class=CsvStream)
def export_audit_trail(
    filters: Annotated[AuditFilters, Query()], service: TheService, caller: TheCaller
) -> Response:
    """Download every entry that `/v1/audit` would list, newest first.

    It takes a supervisor's or an admin key.
    """

    def read_page(session: Session, paging: Paging) -> Page[AuditEntry]:
        return audit_page(session, caller, filters, paging)

    entries = every_item(service.db, read_page)
    return CsvStream("audit", AUDIT_COLUMNS, map(_audit_row, entries))


def _audit_row(entry: AuditEntry) -> dict[str, object]:
    """Return an entry as a row, with a column for each field of its actor."""
    row = entry.model_dump(mode="json")
    for name, value in row.pop("actor").items():
        row[f"actor_{name}"] = value
    return row
