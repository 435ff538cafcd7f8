"""The dashboard's templates, and the links between its pages."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any
from urllib.parse import quote, urlencode

from fastapi import Request
from fastapi.responses import HTMLResponse, StreamingResponse
from jinja2 import PackageLoader
from markupsafe import Markup

from app.access import Action
from app.dashboard.form_attempts import load_attempt
from app.dashboard.form_fields import PageForms
from app.dashboard.rulebook_words import default_rulebook_words, rulebook_words
from app.keys.sessions import COOKIE, form_token
from app.storage.tables.banks import Bank
from app.web.context import PREFIX
from app.web.pages import POLICY, html_response, page_headers
from backtests.tails import capped_ratio
from tailwatch.problems import ProblemDocument
from tailwatch.remedies import FORM_LABELS, Voice
from tailwatch.report.page import templates
from tailwatch.rulebooks import RULEBOOKS

STATIC_PACKAGES: list[str | tuple[str, str]] = [
    ("app.dashboard", "static"),
    ("tailwatch.report", "static"),
]
SEND_NOW = Markup("<!-- more to come -->")


def asked_for(request: Request) -> dict[str, str]:
    """Return the page's query, without a form's outcome and any empty field."""
    return {
        name: value
        for name, value in request.query_params.items()
        if value and name != "sent"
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


def _names_by_id(banks: Iterable[Bank]) -> dict[str, str]:
    return {bank.id: bank.name for bank in banks}


def _as_choices(names: Iterable[str], unsaid: str | None = None) -> dict[str, str]:
    """Return names as the choices of a list, after an empty one if it has words."""
    choices = {}
    if unsaid:
        choices[""] = unsaid
    return choices | {name: name for name in names if name}


TEMPLATES = templates(PackageLoader("app.dashboard"))
TEMPLATES.filters.update(as_choices=_as_choices, about=_about, names_by_id=_names_by_id)
TEMPLATES.globals.update(
    rulebook_words=rulebook_words,
    default_rulebook_words=default_rulebook_words,
    link=link,
    portfolio_link=portfolio_link,
    capped_ratio=capped_ratio,
    Action=Action,
    FORM_LABELS=FORM_LABELS,
    RULEBOOKS=RULEBOOKS,
    SEND_NOW=SEND_NOW,
)


def page(
    request: Request,
    template: str,
    status: int = 200,
    *,
    cookie: str | None = None,
    **values: Any,
) -> HTMLResponse:
    """Render a template with `values`, and with those that every page is given.

    Pass `cookie` if the response is about to set a new one.
    """
    values |= _common_values(request, cookie)
    return html_response(TEMPLATES.get_template(template).render(values), status)


def streamed_page(request: Request, template: str, **values: Any) -> StreamingResponse:
    """Render a slow page as `page` does, and send it in parts.

    All that is ready goes out wherever the template writes `SEND_NOW`.
    """
    values |= _common_values(request, None)

    def parts() -> Iterator[str]:
        ready: list[str] = []
        for text in TEMPLATES.get_template(template).generate(values):
            ready.append(text)
            if SEND_NOW in text:
                yield "".join(ready)
                ready.clear()
        yield "".join(ready)

    headers = page_headers() | {
        "X-Accel-Buffering": "no"
    }  # or nginx would hold it back
    return StreamingResponse(parts(), headers=headers, media_type="text/html")


def _common_values(request: Request, cookie: str | None) -> dict[str, Any]:
    """Return the values that every template is given.

    - `caller` is the signed-in visitor, or None.
    - `attempt` is the sent form that led here, or None. `page_forms` shows it.
    - `asked` is the query of the page's address.
    - `section` is the list of the segments of its path.
    - `here(**changes)` returns its address with some of the query changed.
    - `has_single_sign_on` says whether people sign in through a provider.
    - `token` ties the page's forms to the session's cookie.
    """
    asked = asked_for(request)
    section = request.scope["path"].split("/")[1:]
    attempt = load_attempt(request, request.query_params.get("sent"))

    def here(**changes: object) -> str:
        return link(*section, **(asked | changes))

    return {
        "caller": getattr(request.state, "caller", None),
        "attempt": attempt,
        "page_forms": PageForms(attempt),
        "asked": asked,
        "section": section,
        "here": here,
        "has_single_sign_on": request.app.state.service.settings.has_single_sign_on,
        "token": form_token(cookie or request.cookies.get(COOKIE, "")),
    }


def problem_page(
    request: Request, problem: ProblemDocument, typed: Mapping[str, str] | None = None
) -> HTMLResponse:
    """Return the page that shows a problem, and anything `typed` that it would lose."""
    worded = problem.worded(Voice.FORM)
    return page(request, "problem.html", problem.status, problem=worded, typed=typed)


def docs_page() -> HTMLResponse:
    """Return the API's pages. Swagger UI needs a policy that allows inline styles."""
    return html_response(
        TEMPLATES.get_template("docs.html").render(),
        policy=POLICY + "; style-src 'self' 'unsafe-inline'",
    )
