"""Checks an ID token with joserfc, which is imported only when someone signs in."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from tailwatch.problems import Unauthenticated

if TYPE_CHECKING:
    from joserfc.jwt import Token

# These all need the provider's private key. `none` and HMAC are not among them.
ALGORITHMS = [
    *("RS256", "RS384", "RS512"),
    *("PS256", "PS384", "PS512"),
    *("ES256", "ES384", "ES512"),
]
CLOCK_LEEWAY_SECONDS = 60
CLAIM_NAMES = {
    "iss": "issuer",
    "aud": "audience",
    "sub": "subject",
    "exp": "expiry",
    "iat": "time of issue",
    "nbf": "time of validity",
}


@dataclass(frozen=True)
class Expected:
    """What an ID token must agree with."""

    issuer: str
    client_id: str
    nonce: str


def verified_claims(
    id_token: str, keys: list[Any], expected: Expected
) -> dict[str, Any]:
    """Return an ID token's claims, or raise `Unauthenticated` with what is wrong."""
    from joserfc.errors import ClaimError, ExpiredTokenError, JoseError
    from joserfc.jwt import JWTClaimsRegistry

    claims = _signed_token(id_token, keys).claims
    # These are the checks of OpenID Connect Core, section 3.1.3.7.
    rules = JWTClaimsRegistry(
        leeway=CLOCK_LEEWAY_SECONDS,
        iss={"essential": True, "value": expected.issuer},
        aud={"essential": True, "value": expected.client_id},
        nonce={"essential": True, "value": expected.nonce},
        sub={"essential": True},
        exp={"essential": True},
        iat={"essential": True},
    )
    try:
        rules.validate(claims)
    except ExpiredTokenError:
        raise refusal("has expired") from None
    except ClaimError as error:
        name = CLAIM_NAMES.get(error.claim, error.claim)
        raise refusal(f"has a wrong or missing {name}") from None
    except JoseError:
        raise refusal("has claims that cannot be read") from None
    # A token for several audiences must say that it was issued to us.
    if claims.get("azp", claims["aud"]) not in (
        expected.client_id,
        [expected.client_id],
    ):
        raise refusal("has a wrong or missing audience")
    return claims


def _signed_token(id_token: str, keys: list[Any]) -> "Token":
    """Return the decoded token, if one of the provider's keys has signed it."""
    from joserfc import jwt
    from joserfc.errors import JoseError
    from joserfc.jwk import KeySet
    from joserfc.jws import JWSRegistry

    # Some providers add fields of their own to the header.
    registry = JWSRegistry(algorithms=ALGORITHMS, strict_check_header=False)
    try:
        key_set = KeySet.import_key_set({"keys": keys})
        return jwt.decode(id_token, key_set, registry=registry)
    except (JoseError, KeyError, TypeError, ValueError):
        raise refusal("has no valid signature") from None


def refusal(fault: str) -> Unauthenticated:
    """Return the error for an ID token that has this fault."""
    return Unauthenticated(
        f"The identity provider's token {fault}, so you are not signed in."
    )
