"""Who is at the browser, and whether a form really came from one of our pages."""

import secrets
from typing import Annotated

from fastapi import Depends, Request
from fastapi.responses import RedirectResponse

from app.access import Caller
from app.keys.sessions import COOKIE, form_token
from tailwatch.problems import Forbidden, Unauthenticated


async def _visitor(request: Request) -> Caller:
    caller: Caller | None = getattr(request.state, "caller", None)
    if caller is None:
        raise Unauthenticated("Sign in first.")
    return caller


def check_form(request: Request, fields: dict[str, str]) -> dict[str, str]:
    """The fields without the token."""
    cookie, token = request.cookies.get(COOKIE), fields.pop("token", "")
    foreign = request.headers.get("sec-fetch-site", "same-origin") not in ("same-origin", "none")
    if foreign or not cookie or not secrets.compare_digest(token.encode(), form_token(cookie).encode()):
        raise Forbidden(
            "This form is out of date, or came from another site. Go back, reload the page and try again."
        )
    return fields


async def _fields(request: Request) -> dict[str, str]:
    async with request.form(max_files=0, max_fields=5000) as form:
        return check_form(
            request, {name: value.strip() for name, value in form.items() if isinstance(value, str)}
        )


def see_other(url: str) -> RedirectResponse:
    return RedirectResponse(url, 303)


Visitor = Annotated[Caller, Depends(_visitor)]
Fields = Annotated[dict[str, str], Depends(_fields)]
