"""The routes for the supervisor's policy."""

import math

from fastapi import APIRouter, Response
from sqlalchemy import select

from app.decisions.policy import SetPolicy, policy_view
from app.decisions.requests import DryRun, TheDecider
from app.jobs.catching_up import follow_notices
from app.records.policy import current_version
from app.storage.tables.policy import PolicyVersion
from app.web.conditional import IfMatch, tagged
from app.web.context import TheService
from app.web.paging import Page, Pages
from tailwatch.schemas.policy import NewPolicy, PolicyView
from tailwatch.schemas.previews import Preview

router = APIRouter(prefix="/v1/policy", tags=["Policy"])


@router.get("")
def read_policy(response: Response, service: TheService) -> PolicyView:
    """Read the policy that is in force."""
    with service.db.read() as session:
        return tagged(response, policy_view(current_version(session)))


@router.put("", response_model=PolicyView | Preview)
def change_policy(
    body: NewPolicy, response: Response, decider: TheDecider, if_match: IfMatch = None
) -> PolicyView | DryRun:
    """Set a new version of the policy, for runs from now on.

    Closed periods keep their verdicts until they are run again.
    """
    answer = decider.answer(SetPolicy(wanted=body, if_match=if_match), body)
    if isinstance(answer, PolicyView):
        follow_notices(decider.service, math.inf)  # callers expect the runs queued
    return tagged(response, answer)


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
