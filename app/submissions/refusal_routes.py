"""The route that lists a bank's refused files."""

from fastapi import APIRouter

from app.records.portfolios import find_bank
from app.submissions.refusals import refusal_page
from app.web.context import TheCaller, TheService
from app.web.paging import Page, Pages
from tailwatch.schemas.base import BankId
from tailwatch.schemas.refusals import RefusedFile

router = APIRouter(tags=["Submissions"])


@router.get("/v1/banks/{bank}/refused-files")
def list_refused_files(
    bank: BankId, paging: Pages, service: TheService, caller: TheCaller
) -> Page[RefusedFile]:
    """List the bank's files that were refused, newest first, with their causes."""
    with service.db.read() as session:
        find_bank(session, caller, bank)
        return refusal_page(session, bank, paging)
