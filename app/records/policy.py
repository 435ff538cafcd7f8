"""The policy in force."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.storage.tables.policy import PolicyVersion
from tailwatch.schemas.documents import Document
from tailwatch.schemas.policy import Policy

_NEWEST = select(PolicyVersion).order_by(PolicyVersion.version.desc()).limit(1)
_NEWEST_TERMS = _NEWEST.with_only_columns(PolicyVersion.version, PolicyVersion.terms)


def current_version(session: Session) -> PolicyVersion:
    return session.scalars(_NEWEST).one()


def current_policy(session: Session) -> Policy:
    return _remembered(session, *session.connection().execute(_NEWEST_TERMS).one())


def policy_of(session: Session, version: int) -> Policy:
    """A version never changes, so a session reads it once."""
    known: Policy | None = session.info.get(("policy", version))
    return known or _remembered(
        session, version, session.get_one(PolicyVersion, version).terms
    )


def _remembered(session: Session, version: int, terms: Document) -> Policy:
    session.info["policy", version] = policy = Policy(version=version, **terms)
    return policy
