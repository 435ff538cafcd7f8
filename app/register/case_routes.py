from typing import Annotated

from fastapi import APIRouter, Query

from app.register.cases import CaseFilters, case_page, take_step
from app.web.context import TheCaller, TheService
from app.web.paging import Page, Paged
from tailwatch.schemas.register import (
    AcceptSeveral,
    Case,
    Cases,
    ExplainSeveral,
    ReturnSeveral,
)

router = APIRouter(prefix="/v1/exceptions", tags=["Exception register"])


class CaseQuery(CaseFilters, Paged): ...


@router.get("")
def list_all_exceptions(
    query: Annotated[CaseQuery, Query()], service: TheService, caller: TheCaller
) -> Page[Case]:
    """The register at 99% across portfolios, newest first. A missing day is listed for 250 days."""
    with service.db.read() as session:
        return case_page(session, caller, query, query.paging)


@router.post("/explanation")
def explain_exceptions(
    body: ExplainSeveral, service: TheService, caller: TheCaller
) -> Cases:
    return Cases(items=take_step(service, caller, body.exceptions, body))


@router.post("/accept")
def accept_explanations(
    body: AcceptSeveral, service: TheService, caller: TheCaller
) -> Cases:
    return Cases(items=take_step(service, caller, body.exceptions, body))


@router.post("/return")
def return_explanations(
    body: ReturnSeveral, service: TheService, caller: TheCaller
) -> Cases:
    return Cases(items=take_step(service, caller, body.exceptions, body))
