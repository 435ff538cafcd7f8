"""Templates, and the headers that every page carries. Autoescaping keeps users' text as text."""

import base64
import hashlib
from pathlib import Path
from typing import Any
from urllib.parse import quote, urlencode

from fastapi import Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined

from app.keys.access import Action
from app.keys.sessions import COOKIE, form_token
from app.methods.labels import by_question, p_text, variant
from backtests import METHODS
from tailwatch.days.clock import now
from tailwatch.problems import ProblemDocument

STATIC = Path(__file__).with_name("static")
POLICY = (
    "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
)


def link(*parts: object, **query: object) -> str:
    """A path from its segments, each escaped, and a query from the values that are set."""
    search = urlencode({name: value for name, value in query.items() if value})
    return "/" + "/".join(quote(str(part), safe="") for part in parts) + "?" * bool(search) + search


def portfolio_link(bank: str, portfolio: str, *parts: object, **query: object) -> str:
    return link("banks", bank, "portfolios", portfolio, *parts, **query)


def amount(value: float | None) -> str:
    return "–" if value is None else f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"


TEMPLATES = Environment(
    loader=PackageLoader("app.dashboard"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
TEMPLATES.globals.update(link=link, portfolio_link=portfolio_link, Action=Action, METHODS=METHODS, now=now)
TEMPLATES.filters.update(
    amount=amount,
    p=p_text,
    variant=variant,
    by_question=by_question,
    moment=lambda at: f"{at:%Y-%m-%d %H:%M} UTC",
)


def _html(text: str, status: int = 200, policy: str = POLICY) -> HTMLResponse:
    headers = {
        "Content-Security-Policy": policy,
        "Cache-Control": "no-store",
        "Referrer-Policy": "same-origin",
    }
    return HTMLResponse(text, status, headers | {"X-Content-Type-Options": "nosniff"})


def page(
    request: Request, template: str, status: int = 200, *, cookie: str | None = None, **values: Any
) -> HTMLResponse:
    values["caller"] = getattr(request.state, "caller", None)
    values["token"] = form_token(cookie or request.cookies.get(COOKIE, ""))
    return _html(TEMPLATES.get_template(template).render(values), status)


def problem_page(request: Request, problem: ProblemDocument) -> HTMLResponse:
    return page(request, "problem.html", problem.status, problem=problem)


def docs_page() -> HTMLResponse:
    return _html(
        TEMPLATES.get_template("docs.html").render(), policy=POLICY + "; style-src 'self' 'unsafe-inline'"
    )


def report_page(dossier: object) -> HTMLResponse:
    """Its policy allows just its own script and style, and is repeated inside for when the file is saved."""
    script = "\n".join(
        (STATIC / name).read_text("utf-8") for name in ("vendor/chart.umd.min.js", "charts.js")
    )
    style = (STATIC / "style.css").read_text("utf-8")
    hashes = [base64.b64encode(hashlib.sha256(text.encode()).digest()).decode() for text in (script, style)]
    policy = "default-src 'none'; img-src data:; script-src 'sha256-{}'; style-src 'sha256-{}'".format(
        *hashes
    )
    text = TEMPLATES.get_template("report.html").render(
        d=dossier, script=script, style=style, policy=policy, caller=None
    )
    return _html(text, policy=policy)
