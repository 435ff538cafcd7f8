"""The routes that add, list, read and change banks."""

from fastapi import APIRouter
from sqlalchemy import select

from app.banks.service import add_bank, change_bank
from app.records.portfolios import find_bank
from app.storage.tables.banks import Bank
from app.web.context import TheCaller, TheService
from app.web.paging import Page, Pages
from tailwatch.schemas.banks import BankSettings, BankView, NewBank
from tailwatch.schemas.base import BankId

router = APIRouter(prefix="/v1/banks", tags=["Banks"])


@router.post("", status_code=201)
def create_bank(body: NewBank, service: TheService, caller: TheCaller) -> BankView:
    """Add a bank. This takes an admin key."""
    with service.db.write() as session:
        return BankView.model_validate(add_bank(session, caller, body))


@router.get("")
def list_banks(paging: Pages, service: TheService, caller: TheCaller) -> Page[BankView]:
    """List the banks that your key may see, in the order of their ids."""
    with service.db.read() as session:
        query = select(Bank).where(caller.visible(Bank.id))
        return paging.page(session, query, [Bank.id], BankView.model_validate)


@router.get("/{bank}")
def read_bank(bank: BankId, service: TheService, caller: TheCaller) -> BankView:
    """Return a bank's name and the defaults for its new portfolios."""
    with service.db.read() as session:
        return BankView.model_validate(find_bank(session, caller, bank))


@router.put("/{bank}")
def set_bank(
    bank: BankId, body: BankSettings, service: TheService, caller: TheCaller
) -> BankView:
    """Change a bank's name, or the defaults for its new portfolios.

    This takes a supervisor's or an admin key. The bank's own key cannot depart from the
    default rulebook, calendar or `due_within`.
    """
    with service.db.write() as session:
        return BankView.model_validate(change_bank(session, caller, bank, body))
