"""The policy in force."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.storage.tables.policy import PolicyVersion
from tailwatch.schemas.policy import Policy

_NEWEST = select(PolicyVersion).order_by(PolicyVersion.version.desc()).limit(1)


def current_version(session: Session) -> PolicyVersion:
    return session.scalars(_NEWEST).one()


def current_policy(session: Session) -> Policy:
    return _remembered(session, current_version(session))


def policy_of(session: Session, version: int) -> Policy:
    """A version never changes, so a session reads it once."""
    known: Policy | None = session.info.get(("policy", version))
    return known or _remembered(session, session.get_one(PolicyVersion, version))


def _remembered(session: Session, row: PolicyVersion) -> Policy:
    session.info["policy", row.version] = policy = Policy(version=row.version, **row.terms)
    return policy
