"""Decides whether someone whom the provider vouches for may come in."""

from dataclasses import dataclass
from datetime import timedelta

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.access import Caller
from app.keys.sessions import start_session
from app.records.callers import caller_of
from app.records.events import record_event
from app.service import Service
from app.storage.database import lock
from app.storage.tables.events import Event
from app.storage.tables.users import User
from tailwatch.days.clock import now
from tailwatch.problems import Unauthenticated
from tailwatch.schemas.base import LONGEST_LINE
from tailwatch.schemas.events import EventKind
from tailwatch.schemas.users import standard_email

# The trail is never pruned, so it takes only so many refusals in each period.
REFUSAL_PERIOD = timedelta(hours=1)
MOST_REFUSALS = 100
# The actor of a refusal, which must not pass for a deed of the user that it names.
STRANGER = Caller("sign-on", "none", label="someone at the identity provider")


@dataclass(frozen=True)
class Account:
    """What the identity provider says about the person at the browser."""

    issuer: str
    subject: str
    email: str  # empty if the provider gave none
    is_unverified: bool


def admit(service: Service, account: Account) -> tuple[Caller, str]:
    """Start a session for the account's user. Return them, and the session's token.

    Raise `Unauthenticated` if they may not come in, after recording why.
    """
    with service.db.write() as session:
        lock(session, "keys")  # so that nobody is disabled or bound meanwhile
        try:
            user = _user_of(session, account)
        except Unauthenticated as error:
            refusal = error
            _record_refusal(session, account, error.detail)
        else:
            user.issuer = account.issuer
            user.subject = account.subject
            user.signed_in_at = now()
            caller = caller_of(user.key)
            return caller, start_session(session, caller, account.subject)
    raise refusal


def _user_of(session: Session, account: Account) -> User:
    """Return the user that an account may act as, or raise `Unauthenticated`."""
    try:
        email = standard_email(account.email)
    except ValueError:
        raise Unauthenticated(
            "The identity provider gave no usable e-mail address for this account."
        ) from None
    if account.is_unverified:
        raise Unauthenticated(f"The identity provider has not verified {email}.")
    user = session.scalar(select(User).filter_by(email=email))
    if user is None:
        raise Unauthenticated(
            f"There is no user {email}. An administrator can add one."
        )
    if user.disabled:
        raise Unauthenticated(f"The user {email} is disabled.")
    # A subject means nothing to another issuer, so a new provider binds everyone anew.
    if user.issuer == account.issuer and user.subject != account.subject:
        raise Unauthenticated(
            f"The user {email} is bound to another account at the identity provider. "
            "An administrator can unbind them."
        )
    # One account must never become two people, who could approve each other's work.
    bound = select(User.id).filter_by(issuer=account.issuer, subject=account.subject)
    if session.scalar(bound) not in (None, user.id):
        raise Unauthenticated(
            "This account at the identity provider is bound to another user. "
            "An administrator can unbind them."
        )
    return user


def _record_refusal(session: Session, account: Account, reason: str) -> None:
    """Record a refusal, unless this period has the account's, or too many, already."""
    newest = (
        select(Event)
        .filter_by(type=EventKind.USER_SIGN_IN_REFUSED)
        .order_by(Event.number.desc())
        .limit(MOST_REFUSALS)
    )
    since = now() - REFUSAL_PERIOD
    subjects = [
        event.data["subject"] for event in session.scalars(newest) if event.at > since
    ]
    if len(subjects) == MOST_REFUSALS or account.subject in subjects:
        return
    record_event(
        session,
        EventKind.USER_SIGN_IN_REFUSED,
        by=STRANGER,
        email=account.email[:LONGEST_LINE] or None,
        subject=account.subject,
        reason=reason,
    )
