"""Talks to the OpenID Connect provider: the authorisation code flow, with PKCE.

Nothing is cached, so every process sees a provider's new keys at once.
"""

import base64
import hashlib
import secrets
import threading
from typing import Annotated, Any, TypeVar
from urllib.parse import quote

import httpx
from pydantic import AfterValidator, BaseModel, Field, ValidationError

from app.settings import Settings, secure_url
from app.users.admission import Account
from app.users.id_tokens import Expected, refusal, verified_claims
from tailwatch.problems import Unauthenticated, Unavailable

Model = TypeVar("Model", bound=BaseModel)
Endpoint = Annotated[str, AfterValidator(secure_url)]

TIMEOUT_SECONDS = 5
# Anyone can begin a sign-in, so a provider that hangs must not hold every thread.
_TURNS = threading.BoundedSemaphore(10)


def _random() -> str:
    return secrets.token_urlsafe(32)


class Challenge(BaseModel):
    """The values that tie a provider's answer to the one sign-in that asked for it."""

    redirect_uri: str
    state: str = Field(default_factory=_random)
    nonce: str = Field(default_factory=_random)
    verifier: str = Field(default_factory=_random)


class _Metadata(BaseModel):
    """The part of the provider's discovery document that we use."""

    issuer: str
    authorization_endpoint: Endpoint
    token_endpoint: Endpoint
    jwks_uri: Endpoint
    userinfo_endpoint: Endpoint | None = None
    token_endpoint_auth_methods_supported: list[str] = ["client_secret_basic"]


class _Tokens(BaseModel):
    """What the provider gives in exchange for a code."""

    id_token: str
    access_token: str = Field(pattern=r"^[ -~]+$")


class _Keys(BaseModel):
    """The provider's public keys."""

    keys: list[Any]


class _Person(BaseModel):
    """The claims that say who someone is."""

    sub: str = Field(pattern=r"^[ -~]{1,255}$")
    email: str | None = Field(None, pattern=r"^[^\x00-\x1f]*$")
    email_verified: bool | None = None


class Provider:
    """The identity provider that the settings name."""

    def __init__(self, settings: Settings) -> None:
        assert settings.oidc_issuer
        assert settings.oidc_client_id
        assert settings.oidc_client_secret
        self.issuer = settings.oidc_issuer
        self.client_id = settings.oidc_client_id
        self.client_secret = settings.oidc_client_secret.get_secret_value()

    def sign_in_url(self, challenge: Challenge) -> str:
        """Return the address at which the provider asks a person who they are."""
        digest = hashlib.sha256(challenge.verifier.encode()).digest()
        query = {
            "response_type": "code",
            "client_id": self.client_id,
            "redirect_uri": challenge.redirect_uri,
            "scope": "openid email",
            "state": challenge.state,
            "nonce": challenge.nonce,
            "code_challenge": base64.urlsafe_b64encode(digest).decode().rstrip("="),
            "code_challenge_method": "S256",
        }
        endpoint = httpx.URL(self._metadata().authorization_endpoint)
        return str(endpoint.copy_merge_params(query))

    def account(self, challenge: Challenge, code: str) -> Account:
        """Return the account that a code stands for.

        Raise `Unauthenticated` if the provider's answer cannot be trusted, and
        `Unavailable` if there is none.
        """
        metadata = self._metadata()
        tokens = self._exchange(metadata, challenge, code)
        keys = _fetch(_Keys, "keys", metadata.jwks_uri)
        expected = Expected(metadata.issuer, self.client_id, challenge.nonce)
        person = _person_in(verified_claims(tokens.id_token, keys.keys, expected))
        if person.email is None and metadata.userinfo_endpoint:
            person = _with_email(person, metadata.userinfo_endpoint, tokens)
        return Account(
            issuer=metadata.issuer,
            subject=person.sub,
            email=person.email or "",
            is_unverified=person.email_verified is False,
        )

    def _metadata(self) -> _Metadata:
        """Return the provider's description of itself, if it is the one we expect."""
        issuer = self.issuer.rstrip("/")
        url = issuer + "/.well-known/openid-configuration"
        metadata = _fetch(_Metadata, "configuration", url)
        if metadata.issuer.rstrip("/") != issuer:
            raise Unauthenticated(
                f"The identity provider calls itself {metadata.issuer[:200]!r}, which "
                "is not the issuer in TAILWATCH_OIDC_ISSUER."
            )
        return metadata

    def _exchange(
        self, metadata: _Metadata, challenge: Challenge, code: str
    ) -> _Tokens:
        """Return the tokens for a code."""
        form = {
            "grant_type": "authorization_code",
            "code": code,
            "redirect_uri": challenge.redirect_uri,
            "code_verifier": challenge.verifier,
        }
        auth = None
        if "client_secret_basic" in metadata.token_endpoint_auth_methods_supported:
            # RFC 6749, section 2.3.1, has both escaped first.
            auth = (quote(self.client_id, safe=""), quote(self.client_secret, safe=""))
        else:
            form["client_id"] = self.client_id
            form["client_secret"] = self.client_secret
        url = metadata.token_endpoint
        return _fetch(_Tokens, "tokens", url, "POST", data=form, auth=auth)


def _person_in(claims: dict[str, Any]) -> _Person:
    """Return whom the claims of an ID token name."""
    try:
        return _Person.model_validate(claims)
    except ValidationError as error:
        raise refusal(f"has an unusable {error.errors()[0]['loc'][0]!r}") from None


def _with_email(person: _Person, url: str, tokens: _Tokens) -> _Person:
    """Return the claims of the UserInfo endpoint, for an ID token without an e-mail."""
    headers = {"Authorization": f"Bearer {tokens.access_token}"}
    fuller = _fetch(_Person, "details of the account", url, headers=headers)
    if fuller.sub != person.sub:
        raise Unauthenticated("The identity provider described another account.")
    return fuller


def _fetch(
    model: type[Model], what: str, url: str, method: str = "GET", **options: Any
) -> Model:
    """Return the provider's answer to a request for `what`, as the model."""
    response = _send(method, url, options)
    if response.is_client_error and method == "POST":
        raise Unauthenticated(
            "The identity provider did not accept this sign-in's code. Try again. If "
            "that fails, an operator should check TAILWATCH_OIDC_CLIENT_ID and "
            "TAILWATCH_OIDC_CLIENT_SECRET."
        )
    if not response.is_success:
        raise Unavailable(
            f"The identity provider answered {response.status_code} when it was asked "
            f"for its {what}. Try again later."
        )
    try:
        return model.model_validate_json(response.content)
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(map(str, fault["loc"])) or "the whole answer"
        raise Unavailable(
            f"The identity provider's {what} cannot be used ({place}: {fault['msg']})."
        ) from None


def _send(method: str, url: str, options: dict[str, Any]) -> httpx.Response:
    """Send one request to the provider, or raise `Unavailable`."""
    if not _TURNS.acquire(blocking=False):
        raise Unavailable(
            "Too many sign-ins wait for the identity provider. Try again."
        )
    try:
        return httpx.request(method, url, timeout=TIMEOUT_SECONDS, **options)
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise Unavailable(
            f"The identity provider cannot be reached ({type(error).__name__}). "
            "Try again later."
        ) from None
    finally:
        _TURNS.release()
