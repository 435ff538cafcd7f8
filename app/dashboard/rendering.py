"""The dashboard's templates, and the links between its pages."""

from typing import Any
from urllib.parse import quote, urlencode

from fastapi import Request
from fastapi.responses import HTMLResponse
from jinja2 import PackageLoader

from app.access import Action
from app.keys.sessions import COOKIE, form_token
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
# What a form has just done. The address names it, so that it cannot put words of its own on a page.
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
    """The page's query. A filter form sends its empty fields too."""
    return {
        name: value
        for name, value in request.query_params.items()
        if value and name != "saved"
    }


def link(*parts: object, **query: object) -> str:
    """A path from its segments, each escaped, and a query from the values that are set."""
    search = urlencode({name: value for name, value in query.items() if value})
    return (
        PREFIX.get()
        + "/"
        + "/".join(quote(str(part), safe="") for part in parts)
        + "?" * bool(search)
        + search
    )


def portfolio_link(bank: str, portfolio: str, *parts: object, **query: object) -> str:
    return link("banks", bank, "portfolios", portfolio, *parts, **query)


TEMPLATES = templates(PackageLoader("app.dashboard"))
TEMPLATES.filters.update(
    zip=zip, about=lambda number: f"{number:.1f}" if number < 10 else f"{number:,.0f}"
)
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
    values["caller"] = getattr(request.state, "caller", None)
    values["saved"] = SAVED.get(request.query_params.get("saved", ""))
    values["asked"] = asked = asked_for(request)
    values["section"] = request.scope["path"].split("/")[1:]
    # This page's address, with some of its query changed.
    values["here"] = lambda **changes: link(*values["section"], **asked | changes)
    values["token"] = form_token(cookie or request.cookies.get(COOKIE, ""))
    return html_response(TEMPLATES.get_template(template).render(values), status)


def problem_page(request: Request, problem: ProblemDocument) -> HTMLResponse:
    return page(
        request, "problem.html", problem.status, problem=problem.worded(Voice.FORM)
    )


def docs_page() -> HTMLResponse:
    return html_response(
        TEMPLATES.get_template("docs.html").render(),
        policy=POLICY + "; style-src 'self' 'unsafe-inline'",
    )
