from typing import Annotated

from fastapi import APIRouter, Query

from app.cases.rulings import acknowledge_submission
from app.cases.service import CaseFilters, case_page, take_step
from app.web.context import TheCaller, TheService
from app.web.paging import Page, Paged
from tailwatch.schemas.base import BankId, Line
from tailwatch.schemas.register import (
    AcceptSeveral,
    AcknowledgedSubmission,
    Case,
    Cases,
    ExplainSeveral,
    ReturnSeveral,
    SubmissionAcknowledgement,
)

router = APIRouter(prefix="/v1", tags=["Exception register"])


class CaseQuery(CaseFilters, Paged): ...


@router.get("/exceptions")
def list_all_exceptions(
    query: Annotated[CaseQuery, Query()], service: TheService, caller: TheCaller
) -> Page[Case]:
    """The register at 99% across portfolios, newest first. A missing day is listed for 250 days."""
    with service.db.read() as session:
        return case_page(session, caller, query, query.paging)


@router.post("/exceptions/explanation")
def explain_exceptions(
    body: ExplainSeveral, service: TheService, caller: TheCaller
) -> Cases:
    return Cases(items=take_step(service, caller, body.exceptions, body))


@router.post("/exceptions/accept")
def accept_explanations(
    body: AcceptSeveral, service: TheService, caller: TheCaller
) -> Cases:
    return Cases(items=take_step(service, caller, body.exceptions, body))


@router.post("/exceptions/return")
def return_explanations(
    body: ReturnSeveral, service: TheService, caller: TheCaller
) -> Cases:
    return Cases(items=take_step(service, caller, body.exceptions, body))


@router.post("/banks/{bank}/submissions/{id}/acknowledge")
def acknowledge_corrections(
    bank: BankId,
    id: Line,
    body: SubmissionAcknowledgement,
    service: TheService,
    caller: TheCaller,
) -> AcknowledgedSubmission:
    """Acknowledge all that one submission or withdrawal removed or made better."""
    return acknowledge_submission(service, caller, bank, id, body.reason)
