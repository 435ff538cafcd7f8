"""The policy in force."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.storage.tables.policy import PolicyVersion
from tailwatch.schemas.policy import Policy

_NEWEST = select(PolicyVersion).order_by(PolicyVersion.version.desc()).limit(1)


def current_version(session: Session) -> PolicyVersion:
    return session.scalars(_NEWEST).one()


def current_policy(session: Session) -> Policy:
    row = current_version(session)
    return Policy(version=row.version, **row.terms)
