"""The policy in force."""

from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

from app.storage.tables.policy import PolicyVersion
from tailwatch.schemas.policy import Policy

_NEWEST = select(PolicyVersion).order_by(PolicyVersion.version.desc()).limit(1)
_TERMS = select(PolicyVersion.terms).filter_by(version=bindparam("version"))


def current_version(session: Session) -> PolicyVersion:
    """Return the row of the policy's newest version."""
    return session.scalars(_NEWEST).one()


def current_policy(session: Session) -> Policy:
    """Return the policy that is in force."""
    row = current_version(session)
    return Policy(version=row.version, **row.terms)


def policy_of(session: Session, version: int) -> Policy:
    """Return a version of the policy. It never changes, so a session reads it once."""
    if (Policy, version) not in session.info:
        terms = session.connection().execute(_TERMS, {"version": version}).scalar_one()
        session.info[Policy, version] = Policy(version=version, **terms)
    policy: Policy = session.info[Policy, version]
    return policy
