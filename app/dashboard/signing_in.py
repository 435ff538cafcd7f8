"""The pages that need no session."""

import re
from typing import Annotated

from fastapi import APIRouter, Depends, Request, Response
from pydantic import ValidationError

from app.access import Action, Caller
from app.dashboard.form_attempts import Attempt, store_attempt
from app.dashboard.rendering import docs_page, link, page
from app.dashboard.sent_forms import FOREIGN, SIGNED_IN_AGAIN, sent_form, showing
from app.dashboard.visitors import comes_from_here, has_own_token, own_page, see_other
from app.keys import sessions
from app.keys.service import authenticate
from app.web.context import PREFIX, TheService
from tailwatch.problems import Forbidden, Unauthenticated

router = APIRouter(include_in_schema=False)

ONLY_ADMIN_KEYS = (
    "People sign in with single sign-on here. Only an administrator's key opens the "
    "dashboard, and other keys work with the API."
)


def _with_cookie(request: Request, response: Response, token: str) -> Response:
    """Set the session's cookie to `token` on the response, and return the response."""
    response.set_cookie(
        sessions.COOKIE,
        token,
        path=PREFIX.get() or "/",
        httponly=True,
        samesite="lax",
        secure=request.url.scheme == "https",
    )
    return response


def sign_in_page(
    request: Request, then: str, error: str | None = None, unsent: Attempt | None = None
) -> Response:
    """Return the form that signs in, and afterwards goes to the page `then`.

    It carries the `unsent` form whose session had ended, so that showing this page
    stores nothing.

    The form's token needs a cookie to be tied to, so this sets one. Signing in replaces
    that cookie, so nobody can plant a session.
    """
    cookie = request.cookies.get(sessions.COOKIE, "")
    is_well_formed = re.fullmatch(r"[\w-]{43}", cookie, re.ASCII)
    if not is_well_formed:
        cookie = sessions.new_token()
    status = 200
    if error:
        status = 401
    form = page(
        request,
        "sign_in.html",
        status,
        cookie=cookie,
        then=own_page(then),
        error=error,
        unsent=unsent,
    )
    return _with_cookie(request, form, cookie)


async def _sign_in_fields(request: Request) -> dict[str, str]:
    """Return the fields of the sign-in form, if it came from our own page.

    It is no `Form`, because its outcome can be stored for nobody yet.
    """
    async with request.form(max_files=0, max_fields=10) as sent:
        fields = {name: str(value).strip() for name, value in sent.items()}
    if comes_from_here(request) and has_own_token(request, fields.get("token", "")):
        return fields
    raise Forbidden(FOREIGN)


SignInFields = Annotated[dict[str, str], Depends(_sign_in_fields)]


@router.post("/sign-in")
def sign_in(request: Request, fields: SignInFields, service: TheService) -> Response:
    """Start a session for the form's key, or show the form again with the reason.

    Under single sign-on only an admin key is taken. It is the way in before the first
    user is added, and while the provider is down.
    """
    then = own_page(fields.get("then", ""))
    unsent = unsent_form(fields.get("unsent"))
    try:
        caller = authenticate(service, fields.get("key", ""))
    except Unauthenticated as error:
        return sign_in_page(request, then, error.detail, unsent)
    if service.settings.has_single_sign_on and not caller.may(Action.ADMINISTER):
        return sign_in_page(request, then, ONLY_ADMIN_KEYS, unsent)
    with service.db.write() as session:
        token = sessions.start_session(session, caller)
    return enter(request, caller, token, then, unsent)


def enter(
    request: Request, caller: Caller, token: str, then: str, unsent: Attempt | None
) -> Response:
    """Give the browser its new session, and go to `then` with what was typed there."""
    if unsent:
        then = showing(then, store_attempt(request, caller.key_id, unsent))
    return _with_cookie(request, see_other(then), token)


def unsent_form(text: str | None) -> Attempt | None:
    """Return the form that the sign-in carried along, with only what was typed."""
    try:
        carried = Attempt.model_validate_json(text or "")
    except ValidationError:
        return None
    kept = carried.model_dump(include={"form", "page", "typed", "offered"})
    return Attempt(**kept, errors=[SIGNED_IN_AGAIN])


@router.get("/sign-in")
def sign_in_form(request: Request) -> Response:
    return sign_in_page(request, link())


async def _is_leaving(request: Request) -> bool:
    """Return whether there is a session to end. If so, its form is checked."""
    if getattr(request.state, "caller", None) is None:
        return False
    await sent_form(request)
    return True


@router.post("/sign-out")
def sign_out(
    request: Request,
    is_leaving: Annotated[bool, Depends(_is_leaving)],
    service: TheService,
) -> Response:
    """End the session, and replace its cookie with one that signs nobody in.

    A visitor whose session has ended already just goes to the sign-in.
    """
    if not is_leaving:
        return see_other(link())
    sessions.sign_out(service, request.cookies[sessions.COOKIE])
    return _with_cookie(request, see_other(link()), sessions.new_token())


@router.get("/docs")
def api_pages() -> Response:
    return docs_page()
