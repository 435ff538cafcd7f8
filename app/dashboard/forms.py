"""Who is at the browser, and whether a form really came from one of our pages."""

import re
import secrets
from collections.abc import Mapping
from typing import Annotated, Any
from urllib.parse import urlencode

from fastapi import Depends, Request
from fastapi.responses import RedirectResponse

from app.access import Caller
from app.dashboard.rendering import link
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
    foreign = request.headers.get("sec-fetch-site", "same-origin") not in (
        "same-origin",
        "none",
    )
    if (
        foreign
        or not cookie
        or not secrets.compare_digest(token.encode(), form_token(cookie).encode())
    ):
        raise Forbidden(
            "This form is out of date, or came from another site. Go back, reload the page and try again."
        )
    return fields


async def _fields(request: Request) -> dict[str, str]:
    async with request.form(max_files=0, max_fields=5000) as form:
        return check_form(
            request,
            {
                name: value.strip()
                for name, value in form.items()
                if isinstance(value, str)
            },
        )


def see_other(url: str) -> RedirectResponse:
    return RedirectResponse(url, 303)


def own_page(url: str) -> str:
    """Where a form says to go next, unless that is another site."""
    return url if re.fullmatch(r"/(?![/\\])[!-~]*", url) else link()


def back(fields: Mapping[str, str], saved: str, anchor: str = "") -> RedirectResponse:
    """To the page that held the form, which then says what was saved."""
    url = own_page(fields.get("then", ""))
    return see_other(
        f"{url}{'&' if '?' in url else '?'}{urlencode({'saved': saved})}{anchor}"
    )


def filled(fields: Mapping[str, str], *names: str) -> dict[str, Any]:
    return {name: fields[name] for name in names if fields.get(name)}


def as_number(text: str) -> Any:
    """Null for an empty field. What is no number is left as it is, for the schema to refuse."""
    if re.fullmatch(r"[0-9]{1,9}", text):
        return int(text)
    return (
        float(text)
        if re.fullmatch(r"[0-9]*\.?[0-9]+([eE]-?[0-9]{1,2})?", text)
        else text or None
    )


Visitor = Annotated[Caller, Depends(_visitor)]
Fields = Annotated[dict[str, str], Depends(_fields)]
