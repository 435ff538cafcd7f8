"""The dashboard's templates, and the links between its pages."""

from collections.abc import Iterable
from typing import Any
from urllib.parse import quote, urlencode

from fastapi import Request
from fastapi.responses import HTMLResponse
from jinja2 import PackageLoader

from app.access import Action
from app.keys.sessions import COOKIE, form_token
from app.storage.tables.banks import Bank
from app.web.context import PREFIX
from app.web.pages import POLICY, html_response
from tailwatch.problems import ProblemDocument
from tailwatch.remedies import FORM_LABELS, Voice
from tailwatch.report.page import templates
from tailwatch.rulebooks import RULEBOOKS

STATIC_PACKAGES: list[str | tuple[str, str]] = [
    ("app.dashboard", "static"),
    ("tailwatch.report", "static"),
]
# What a form has just done. An address holds only the key, so that nobody can use a
# link to put words of their own on a page.
SAVED = {
    "saved": "Saved.",
    "ruling": "Done. The verdicts that it reaches are being recomputed.",
    "acknowledged": "Nothing of this submission awaits acknowledgement now.",
    "seen": "Marked as seen.",
    "explained": "The explanation has gone to the supervisor.",
    "accepted": "The explanation is accepted.",
    "returned": "The explanation has gone back to the bank.",
    "bank": "The bank is added. Now set its defaults.",
    "revoked": "The key is revoked.",
}


def asked_for(request: Request) -> dict[str, str]:
    """Return the page's query, without `saved` and a filter form's empty fields."""
    return {
        name: value
        for name, value in request.query_params.items()
        if value and name != "saved"
    }


def link(*parts: object, **query: object) -> str:
    """Return an address from its path's segments and the query values that are set."""
    segments = [quote(str(part), safe="") for part in parts]
    path = PREFIX.get() + "/" + "/".join(segments)
    search = urlencode({name: value for name, value in query.items() if value})
    if search:
        return f"{path}?{search}"
    return path


def portfolio_link(bank: str, portfolio: str, *parts: object, **query: object) -> str:
    """Return the address of a portfolio's page, or of a page below it."""
    return link("banks", bank, "portfolios", portfolio, *parts, **query)


def _about(number: float) -> str:
    """Return an expected count, with one decimal only if it is below ten."""
    if number < 10:
        return f"{number:.1f}"
    return f"{number:,.0f}"


def _thousands(number: int) -> str:
    """Return a number with commas between its thousands."""
    return f"{number:,}"


def _names_by_id(banks: Iterable[Bank]) -> dict[str, str]:
    return {bank.id: bank.name for bank in banks}


TEMPLATES = templates(PackageLoader("app.dashboard"))
TEMPLATES.filters.update(about=_about, thousands=_thousands, names_by_id=_names_by_id)
TEMPLATES.globals.update(
    link=link,
    portfolio_link=portfolio_link,
    Action=Action,
    FORM_LABELS=FORM_LABELS,
    RULEBOOKS=RULEBOOKS,
)


def page(
    request: Request,
    template: str,
    status: int = 200,
    *,
    cookie: str | None = None,
    **values: Any,
) -> HTMLResponse:
    """Render a template with `values`, and with these, which every page is given.

    - `caller` is the signed-in visitor, or None.
    - `saved` says what a form has just done, or is None.
    - `asked` is the query of the page's address.
    - `section` is the list of the segments of its path.
    - `here(**changes)` returns its address with some of the query changed.
    - `token` ties the page's forms to the session's cookie. Pass `cookie` if the
      response is about to set a new one.
    """
    asked = asked_for(request)
    section = request.scope["path"].split("/")[1:]

    def here(**changes: object) -> str:
        return link(*section, **(asked | changes))

    values.update(
        caller=getattr(request.state, "caller", None),
        saved=SAVED.get(request.query_params.get("saved", "")),
        asked=asked,
        section=section,
        here=here,
        token=form_token(cookie or request.cookies.get(COOKIE, "")),
    )
    return html_response(TEMPLATES.get_template(template).render(values), status)


def problem_page(request: Request, problem: ProblemDocument) -> HTMLResponse:
    """Return the page that shows a problem, with its remedies worded for a form."""
    return page(
        request, "problem.html", problem.status, problem=problem.worded(Voice.FORM)
    )


def docs_page() -> HTMLResponse:
    """Return the API's pages. Swagger UI needs a policy that allows inline styles."""
    return html_response(
        TEMPLATES.get_template("docs.html").render(),
        policy=POLICY + "; style-src 'self' 'unsafe-inline'",
    )
