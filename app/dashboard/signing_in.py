"""The pages that need no session."""

import re

from fastapi import APIRouter, Request, Response

from app.dashboard.forms import Fields, own_page, see_other
from app.dashboard.rendering import docs_page, link, page
from app.keys import sessions
from app.web.context import PREFIX, TheService
from tailwatch.problems import Unauthenticated

router = APIRouter(include_in_schema=False)


def _with_cookie(request: Request, response: Response, token: str) -> Response:
    is_secure, path = request.url.scheme == "https", PREFIX.get() or "/"
    response.set_cookie(
        sessions.COOKIE,
        token,
        path=path,
        httponly=True,
        samesite="lax",
        secure=is_secure,
    )
    return response


def sign_in_page(request: Request, then: str, error: str | None = None) -> Response:
    """The form needs a cookie to be tied to. Signing in replaces it, so nobody can plant a session."""
    cookie = request.cookies.get(sessions.COOKIE, "")
    cookie = (
        cookie if re.fullmatch(r"[\w-]{43}", cookie, re.ASCII) else sessions.new_token()
    )
    form = page(
        request,
        "sign_in.html",
        401 if error else 200,
        cookie=cookie,
        then=own_page(then),
        error=error,
    )
    return _with_cookie(request, form, cookie)


@router.post("/sign-in")
def sign_in(request: Request, fields: Fields, service: TheService) -> Response:
    then = own_page(fields.get("then", ""))
    try:
        return _with_cookie(
            request, see_other(then), sessions.sign_in(service, fields.get("key", ""))
        )
    except Unauthenticated as error:
        return sign_in_page(request, then, error.detail)


@router.get("/sign-in")
def sign_in_form(request: Request) -> Response:
    return sign_in_page(request, link())


@router.post("/sign-out")
def sign_out(request: Request, _: Fields, service: TheService) -> Response:
    sessions.sign_out(service, request.cookies[sessions.COOKIE])
    return _with_cookie(request, see_other(link()), sessions.new_token())


@router.get("/docs")
def api_pages() -> Response:
    return docs_page()
