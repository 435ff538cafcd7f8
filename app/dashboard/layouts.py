"""The page that shows a bank's saved layouts, and deletes them."""

from fastapi import APIRouter, Request, Response

from app.dashboard.rendering import page
from app.dashboard.sent_forms import Form
from app.dashboard.visitors import Visitor
from app.records.portfolios import find_bank
from app.submissions.layouts import delete_layout, layout_page
from app.web.context import TheService
from app.web.paging import Cursor, Paging
from tailwatch.problems import NotFound
from tailwatch.schemas.base import BankId, LayoutName

router = APIRouter(prefix="/banks/{bank}/layouts", include_in_schema=False)


@router.get("")
def layouts_page(
    request: Request,
    bank: BankId,
    service: TheService,
    caller: Visitor,
    cursor: Cursor = None,
) -> Response:
    """Show a page of a bank's layouts, each with all that it holds."""
    with service.db.read() as session:
        return page(
            request,
            "layouts.html",
            bank=find_bank(session, caller, bank),
            layouts=layout_page(session, bank, Paging(20, cursor)),
        )


@router.post("/{name}/delete")
def delete(bank: BankId, name: LayoutName, form: Form) -> Response:
    """Delete a layout, unless it has been replaced since the page showed it."""
    with form.service.db.read() as session:
        find_bank(session, form.caller, bank)
    try:
        with form.service.db.write() as session:
            delete_layout(session, form.caller, bank, name, if_match=form.seen)
    except NotFound:
        return form.unchanged()
    return form.done(f"The layout {name} is deleted.")
