"""The routes that save, list, read and delete a bank's layouts."""

from fastapi import APIRouter, Response

from app.records.portfolios import find_bank
from app.submissions import layouts
from app.web.conditional import IfMatch, tagged
from app.web.context import TheCaller, TheService
from app.web.paging import Page, Pages
from tailwatch.schemas.base import BankId, LayoutName
from tailwatch.schemas.layouts import Layout, LayoutView

router = APIRouter(prefix="/v1/banks/{bank}/layouts", tags=["Layouts"])


@router.put(
    "/{name}",
    responses={201: {"model": LayoutView, "description": "Saved for the first time"}},
)
def save_layout(
    bank: BankId,
    name: LayoutName,
    body: Layout,
    response: Response,
    service: TheService,
    caller: TheCaller,
    if_match: IfMatch = None,
) -> LayoutView:
    """Save reading options and columns under a name.

    A submission can then give that name as `layout`. An earlier layout of the same name
    is replaced.
    """
    with service.db.write() as session:
        view, created = layouts.save_layout(session, caller, bank, name, body, if_match)
    if created:
        response.status_code = 201
    else:
        response.status_code = 200
    return tagged(response, view)


@router.get("")
def list_layouts(
    bank: BankId, paging: Pages, service: TheService, caller: TheCaller
) -> Page[LayoutView]:
    """List a bank's saved layouts, in the order of their names."""
    with service.db.read() as session:
        find_bank(session, caller, bank)
        return layouts.layout_page(session, bank, paging)


@router.get("/{name}")
def read_layout(
    bank: BankId,
    name: LayoutName,
    response: Response,
    service: TheService,
    caller: TheCaller,
) -> LayoutView:
    """Return the reading options and columns that are saved under a name."""
    with service.db.read() as session:
        row = layouts.find_layout(session, caller, bank, name)
        return tagged(response, layouts.layout_view(row))


@router.delete("/{name}", status_code=204)
def delete_layout(
    bank: BankId, name: LayoutName, service: TheService, caller: TheCaller
) -> None:
    """Delete a saved layout. Files that were read with it are not affected."""
    with service.db.write() as session:
        layouts.delete_layout(session, caller, bank, name)
