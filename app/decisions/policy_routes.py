"""The routes for the supervisor's policy."""

import math

from fastapi import APIRouter
from sqlalchemy import select

from app.decisions.policy import policy_view, set_policy
from app.jobs.catching_up import follow_notices
from app.records.policy import current_version
from app.storage.tables.policy import PolicyVersion
from app.web.context import TheCaller, TheService
from app.web.paging import Page, Pages
from tailwatch.schemas.policy import NewPolicy, PolicyView

router = APIRouter(prefix="/v1/policy", tags=["Policy"])


@router.get("")
def read_policy(service: TheService) -> PolicyView:
    """Read the policy that is in force."""
    with service.db.read() as session:
        return policy_view(current_version(session))


@router.put("")
def change_policy(
    body: NewPolicy, service: TheService, caller: TheCaller
) -> PolicyView:
    """Set a new version of the policy, for runs from now on.

    Closed periods keep their verdicts until they are run again.
    """
    set_policy(service, caller, body)
    follow_notices(service, math.inf)
    return read_policy(service)


@router.get("/versions")
def list_policy_versions(paging: Pages, service: TheService) -> Page[PolicyView]:
    """List every version of the policy, newest first."""
    with service.db.read() as session:
        return paging.page(
            session,
            select(PolicyVersion),
            [PolicyVersion.version],
            policy_view,
            newest_first=True,
        )
