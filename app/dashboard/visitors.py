"""Who is at the browser, and whether a form really came from one of our pages."""

import re
import secrets
from typing import Annotated

from fastapi import Depends, Request
from fastapi.responses import RedirectResponse

from app.access import Caller
from app.dashboard.rendering import link
from app.keys.sessions import COOKIE, form_token
from tailwatch.problems import Unauthenticated


async def _visitor(request: Request) -> Caller:
    """Return the signed-in caller, or raise `Unauthenticated`."""
    caller: Caller | None = getattr(request.state, "caller", None)
    if caller is None:
        raise Unauthenticated("Sign in first.")
    return caller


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


def see_other(url: str) -> RedirectResponse:
    """Return a redirect that makes the browser GET `url` after a form."""
    return RedirectResponse(url, 303)


def own_page(url: str) -> str:
    """Return `url` if it is a path on this site, and otherwise the home page."""
    # A browser takes a slash or a backslash after the first slash to start a host.
    if re.fullmatch(r"/(?![/\\])[!-~]*", url):
        return url
    return link()


Visitor = Annotated[Caller, Depends(_visitor)]
