"""The forms for the settings that are lists of dated entries."""

from typing import Any, Literal

from fastapi import APIRouter, Response

from app.dashboard.forms import Fields, Visitor, see_other
from app.dashboard.rendering import portfolio_link
from app.decisions.deciding import decide
from app.decisions.portfolio_settings import SetPortfolio
from app.derived.portfolio_views import portfolio_etag
from app.records.portfolios import find_portfolio
from app.web.context import TheService
from tailwatch.schemas.base import BankId, PortfolioId
from tailwatch.schemas.errors import validated
from tailwatch.schemas.portfolios import PortfolioChange

router = APIRouter(include_in_schema=False)


@router.post("/banks/{bank}/portfolios/{portfolio}/dated/{setting}")
def add_or_remove(
    bank: BankId,
    portfolio: PortfolioId,
    setting: Literal["rulebooks", "discretions"],
    caller: Visitor,
    fields: Fields,
    service: TheService,
) -> Response:
    """Add a later rulebook or a discretion to a portfolio, or remove one."""
    with service.db.read() as session:
        row = find_portfolio(session, caller, bank, portfolio)
        items = getattr(row, setting)
        if "remove" in fields:
            items = [item for item in items if _removal_key(item) != fields["remove"]]
        else:
            new_item = {name: value for name, value in fields.items() if value}
            items = [*items, new_item]
    wanted = validated(PortfolioChange, {setting: items})
    decision = SetPortfolio(
        bank=bank, portfolio=portfolio, wanted=wanted, if_match=portfolio_etag(row)
    )
    decide(service, caller, decision)
    record_url = portfolio_link(bank, portfolio, "record", saved="saved")
    return see_other(f"{record_url}#{setting}")


def _removal_key(item: dict[str, Any]) -> str:
    """Return the text by which a form names the rulebook or discretion to remove.

    It is made of the item's content, not its place in the list, so that a page that
    is out of date removes nothing else.
    """
    return f"{item['from']} {item.get('kind', '')}".strip()
