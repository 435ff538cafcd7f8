"""The two steps of a sign-in through the identity provider.

What must be remembered between them waits in an encrypted cookie, so any process can
take the second step. Each sign-in has its own cookie, so two tabs do not collide.
"""

import logging
import re

from cryptography.fernet import InvalidToken
from fastapi import APIRouter, Request, Response

from app.dashboard.form_attempts import Attempt, store_attempt, take_attempt
from app.dashboard.rendering import link, page
from app.dashboard.signing_in import SignInFields, enter, sign_in_page, unsent_form
from app.dashboard.visitors import own_page, see_other
from app.service import Service
from app.users.admission import admit
from app.users.provider import Challenge, Provider
from app.web.ciphers import cipher_of
from app.web.context import TheService
from tailwatch.problems import NotFound, Problem, Unauthenticated, Unavailable

router = APIRouter(include_in_schema=False)
log = logging.getLogger(__name__)

COOKIE_PREFIX = "tailwatch_sign_on_"  # the sign-in's state follows
SECONDS_ALLOWED = 15 * 60
LONGEST_ADDRESS = 1000  # of the page to return to, which must fit into the cookie
# The owner of the forms that wait for a sign-in. One owner has only so many attempts,
# so visitors who never sign in cannot fill the database.
NOBODY_YET = "signing in"
WRONG_STATE = (
    "This sign-in did not begin in this browser, or took too long: its state is not "
    "known here. Sign in again."
)


class PendingSignIn(Challenge):
    """A sign-in that has gone to the provider, and what is to follow it."""

    then: str
    attempt_id: str | None = None  # of the form whose session had ended


def _provider(service: Service) -> Provider:
    """Return the identity provider, or raise `NotFound` if there is none."""
    if not service.settings.has_single_sign_on:
        raise NotFound("Single sign-on is not set up. Sign in with a key.")
    return Provider(service.settings)


@router.post("/sign-in/provider")
def go_to_provider(
    request: Request, fields: SignInFields, service: TheService
) -> Response:
    """Send the browser on to the provider.

    The answer is a page that moves on by itself. After a redirect, the browser would
    apply `form-action 'self'` to the provider, and to wherever that redirects in turn.
    """
    provider = _provider(service)
    then = own_page(fields.get("then", ""))
    if len(then) > LONGEST_ADDRESS:
        then = link()
    unsent = unsent_form(fields.get("unsent"))
    origin = f"{request.url.scheme}://{request.url.netloc}"
    pending = PendingSignIn(
        redirect_uri=origin + link("sign-in", "callback"), then=then
    )
    try:
        url = provider.sign_in_url(pending)
    except (Unauthenticated, Unavailable) as error:
        return _refused(request, error, then, unsent)
    if unsent:
        pending.attempt_id = store_attempt(request, NOBODY_YET, unsent)
    sealed = cipher_of(provider.client_secret).encrypt(
        pending.model_dump_json().encode()
    )
    response = page(request, "to_provider.html", url=url)
    response.set_cookie(
        COOKIE_PREFIX + pending.state,
        sealed.decode(),
        max_age=SECONDS_ALLOWED,
        path=link("sign-in"),
        httponly=True,
        samesite="lax",
        secure=request.url.scheme == "https",
    )
    return response


@router.get("/sign-in/callback")
def return_from_provider(
    request: Request, service: TheService, state: str = "", code: str = ""
) -> Response:
    """Start a session for the person whom the provider names, or say why not."""
    provider = _provider(service)
    pending = _pending(request, provider, state)
    if pending is None:
        if getattr(request.state, "caller", None):
            return see_other(link())  # they went Back after signing in
        return _refused(request, Unauthenticated(WRONG_STATE), link(), None)
    unsent = take_attempt(request, NOBODY_YET, pending.attempt_id)
    try:
        if not code:
            raise _declined(request.query_params.get("error", ""))
        caller, token = admit(service, provider.account(pending, code))
    except (Unauthenticated, Unavailable) as error:
        response = _refused(request, error, pending.then, unsent)
    else:
        response = enter(request, caller, token, pending.then, unsent)
    response.delete_cookie(COOKIE_PREFIX + pending.state, path=link("sign-in"))
    return response


def _pending(request: Request, provider: Provider, state: str) -> PendingSignIn | None:
    """Return the sign-in with this state, if this browser began it in time."""
    sealed = request.cookies.get(COOKIE_PREFIX + state, "").encode()
    try:
        opened = cipher_of(provider.client_secret).decrypt(sealed, SECONDS_ALLOWED)
    except InvalidToken:
        return None
    pending = PendingSignIn.model_validate_json(opened)
    if pending.state != state:
        return None
    return pending


def _declined(error_code: str) -> Unauthenticated:
    """Return the error for an answer without a code. It quotes no free text."""
    if not re.fullmatch(r"[a-z_]{1,40}", error_code):
        error_code = "no reason given"
    return Unauthenticated(f"The identity provider did not sign you in ({error_code}).")


def _refused(
    request: Request, error: Problem, then: str, unsent: Attempt | None
) -> Response:
    """Log a refusal, and return the sign-in page with its reason."""
    log.warning("A sign-in was refused: %s", error.detail)
    response = sign_in_page(request, then, error.detail, unsent)
    response.status_code = error.status
    return response
