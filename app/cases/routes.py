"""The routes that list cases across portfolios, and act on several at once."""

from typing import Annotated

from fastapi import APIRouter, Query

from app.cases.acknowledging import acknowledge_submission
from app.cases.service import CaseFilters, abridged_case, case_page, take_step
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


class CaseQuery(CaseFilters, Paged):
    """The filters and the paging of the list of cases."""


@router.get("/exceptions")
def list_all_exceptions(
    query: Annotated[CaseQuery, Query()], service: TheService, caller: TheCaller
) -> Page[Case]:
    """List the exceptions at 99% across portfolios, newest first.

    A missing day is listed for 250 days. Each case gives its ten newest explanations,
    and its portfolio's own list gives them all.
    """
    with service.db.read() as session:
        return case_page(session, caller, query, query.paging, abridged_case)


@router.post("/exceptions/explanation")
def explain_exceptions(
    body: ExplainSeveral, service: TheService, caller: TheCaller
) -> Cases:
    """Give one explanation for several exceptions.

    If any of them is refused, none is explained.
    """
    return Cases(items=take_step(service, caller, body.exceptions, body))


@router.post("/exceptions/accept")
def accept_explanations(
    body: AcceptSeveral, service: TheService, caller: TheCaller
) -> Cases:
    """Accept the explanations of several exceptions, and close their cases.

    The exceptions still count. If any of them is refused, none is accepted.
    """
    return Cases(items=take_step(service, caller, body.exceptions, body))


@router.post("/exceptions/return")
def return_explanations(
    body: ReturnSeveral, service: TheService, caller: TheCaller
) -> Cases:
    """Hand several cases back to their banks, with one question and a deadline.

    If any of them is refused, none is returned.
    """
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
