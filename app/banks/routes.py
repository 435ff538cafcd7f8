"""The routes that add, list, read and change banks."""

from fastapi import APIRouter, Response
from sqlalchemy import select

from app.banks.service import add_bank
from app.decisions.bank_settings import SetBank, bank_view
from app.decisions.requests import DryRun, TheDecider
from app.records.portfolios import find_bank
from app.storage.tables.banks import Bank
from app.web.conditional import IfMatch, tagged
from app.web.context import TheCaller, TheService
from app.web.paging import Page, Pages
from tailwatch.schemas.banks import BankSettings, BankView, NewBank
from tailwatch.schemas.base import BankId
from tailwatch.schemas.previews import Preview

router = APIRouter(prefix="/v1/banks", tags=["Banks"])


@router.post("", status_code=201)
def create_bank(body: NewBank, service: TheService, caller: TheCaller) -> BankView:
    """Add a bank. This takes an admin key."""
    with service.db.write() as session:
        return bank_view(add_bank(session, caller, body))


@router.get("")
def list_banks(paging: Pages, service: TheService, caller: TheCaller) -> Page[BankView]:
    """List the banks that your key may see, in the order of their ids."""
    with service.db.read() as session:
        query = select(Bank).where(caller.visible(Bank.id))
        return paging.page(session, query, [Bank.id], bank_view)


@router.get("/{bank}")
def read_bank(
    bank: BankId, response: Response, service: TheService, caller: TheCaller
) -> BankView:
    """Return a bank's name and the defaults for its new portfolios."""
    with service.db.read() as session:
        return tagged(response, bank_view(find_bank(session, caller, bank)))


@router.put("/{bank}", response_model=BankView | Preview)
def set_bank(
    bank: BankId,
    body: BankSettings,
    response: Response,
    decider: TheDecider,
    if_match: IfMatch = None,
) -> BankView | DryRun:
    """Change a bank's name or its portfolios' defaults, and apply defaults to them.

    This takes a supervisor's or an admin key. The bank's own key cannot depart from the
    default rulebook, calendar or `due_within`.
    """
    decision = SetBank(bank=bank, wanted=body, if_match=if_match)
    return tagged(response, decider.answer(decision, body))
