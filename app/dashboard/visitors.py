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
    """Return the signed-in caller, or raise `Unauthenticated`."""
    caller: Caller | None = getattr(request.state, "caller", None)
    if caller is None:
        raise Unauthenticated("Sign in first.")
    return caller


def check_form(request: Request, fields: dict[str, str]) -> dict[str, str]:
    """Remove the form's token from its fields, and return them.

    Raise `Forbidden` if the browser says that the form came from another site, or if
    the token does not belong to the session's cookie.
    """
    token = fields.pop("token", "")
    if not (comes_from_here(request) and has_own_token(request, token)):
        raise Forbidden(
            "This form is out of date, or came from another site. "
            "Go back, reload the page and try again."
        )
    return fields


def comes_from_here(request: Request) -> bool:
    """Return false if the browser says that a request came from another site."""
    site = request.headers.get("sec-fetch-site", "same-origin")
    return site in ("same-origin", "none")


def has_own_token(request: Request, token: str) -> bool:
    """Return whether a form's token was made from the request's session cookie."""
    cookie = request.cookies.get(COOKIE)
    if not cookie:
        return False
    return secrets.compare_digest(token.encode(), form_token(cookie).encode())


async def _fields(request: Request) -> dict[str, str]:
    """Return the text fields of a checked form, stripped of white space."""
    async with request.form(max_files=0, max_fields=5000) as form:
        fields = {
            name: value.strip()
            for name, value in form.items()
            if isinstance(value, str)
        }
        return check_form(request, fields)


def see_other(url: str) -> RedirectResponse:
    """Return a redirect that makes the browser GET `url` after a form."""
    return RedirectResponse(url, 303)


def own_page(url: str) -> str:
    """Return `url` if it is a path on this site, and otherwise the home page."""
    # A browser takes a slash or a backslash after the first slash to start a host.
    if re.fullmatch(r"/(?![/\\])[!-~]*", url):
        return url
    return link()


def back(fields: Mapping[str, str], saved: str, anchor: str = "") -> RedirectResponse:
    """Redirect to the page that held the form, which then says what was saved.

    `saved` is a key of `rendering.SAVED`.
    """
    url = own_page(fields.get("then", ""))
    query = urlencode({"saved": saved})
    if "?" in url:
        return see_other(f"{url}&{query}{anchor}")
    return see_other(f"{url}?{query}{anchor}")


def filled(fields: Mapping[str, str], *names: str) -> dict[str, Any]:
    """Return those of the named fields that are not empty."""
    return {name: fields[name] for name in names if fields.get(name)}


def with_prefix(fields: Mapping[str, str], prefix: str) -> dict[str, str]:
    """Return the fields whose names begin with `prefix`, by the rest of their names."""
    return {
        name.removeprefix(prefix): value
        for name, value in fields.items()
        if name.startswith(prefix)
    }


def as_number(text: str) -> int | float | str | None:
    """Return a field's text as a number, or None if it is empty.

    Text that is no number is returned as it is, for the schema to refuse.
    """
    if re.fullmatch(r"[0-9]{1,9}", text):
        return int(text)
    if re.fullmatch(r"[0-9]*\.?[0-9]+([eE]-?[0-9]{1,2})?", text):
        return float(text)
    return text or None


Visitor = Annotated[Caller, Depends(_visitor)]
# A route that reads no field still takes this, since it checks the form's token.
Fields = Annotated[dict[str, str], Depends(_fields)]
