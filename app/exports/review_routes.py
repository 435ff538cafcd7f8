"""The route that gives a bank's quarterly review as one printable file."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from fastapi.responses import HTMLResponse

from app.exports.review import review_of
from app.web.context import TheCaller, TheService
from app.web.pages import html_response
from tailwatch.report.page import content_policy, review_html
from tailwatch.schemas.base import BankId

router = APIRouter(tags=["Exports"])

Quarter = Annotated[
    str | None,
    Query(description="A quarter. By default, the newest closed", examples=["2024Q4"]),
]


@router.get("/v1/banks/{bank}/report", response_class=HTMLResponse)
def export_review(
    bank: BankId, service: TheService, caller: TheCaller, period: Quarter = None
) -> Response:
    """Return a bank's review of a quarter, as one HTML file that needs nothing else.

    For a key that sees every bank, it also sets the desks among their peers.
    """
    with service.db.snapshot() as session:
        review = review_of(session, caller, bank, period)
    return html_response(review_html(review), policy=content_policy())
