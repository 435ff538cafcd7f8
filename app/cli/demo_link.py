"""The link that signs its user in to the demo's dashboard.

The route is added to the demo's own application and to no other, so a service that
`tailwatch serve` starts has no such way in.
"""

import secrets

from fastapi import FastAPI, Request, Response

from app.dashboard.rendering import link
from app.dashboard.signing_in import sign_in_page
from app.dashboard.visitors import see_other
from app.keys import sessions
from app.web.context import TheService
from tailwatch.problems import Unauthenticated

PATH = "/demo"
WRONG_TOKEN = "This is not the link that the running demo printed."


def add_sign_in_link(app: FastAPI, key: str) -> str:
    """Add a route that signs a browser in with `key`, and return its path and query.

    The link holds a random token, so the key stays out of the browser's history. The
    token is in the query, because the request log holds paths but never queries. It
    works any number of times, until the demo stops or the key is revoked.
    """
    expected = secrets.token_urlsafe(32)

    @app.get(PATH, include_in_schema=False)
    def sign_in_to_demo(
        request: Request, service: TheService, token: str = ""
    ) -> Response:
        """Start a session and go to the first page, or show the sign-in form."""
        first_page = link()
        if not secrets.compare_digest(token.encode(), expected.encode()):
            return sign_in_page(request, first_page, WRONG_TOKEN)
        try:
            cookie = sessions.sign_in(service, key)
        except Unauthenticated as error:
            return sign_in_page(request, first_page, error.detail)
        response = see_other(first_page)
        # The demo serves plain HTTP on loopback, so the cookie is not marked secure.
        response.set_cookie(sessions.COOKIE, cookie, httponly=True, samesite="lax")
        return response

    return f"{PATH}?token={expected}"
