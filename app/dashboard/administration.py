"""The pages for keys, the policy and the audit trail."""

from typing import Any

from fastapi import APIRouter, Request, Response
from sqlalchemy import select

from app.access import Action, Caller
from app.dashboard.forms import Fields, Visitor, as_number, filled, see_other
from app.dashboard.rendering import asked_for, link, page
from app.decisions.policy import policy_view, set_policy
from app.events.audit import WORDS, AuditFilters, audit_page, changes
from app.keys.service import issue, revoke, rotate
from app.records.portfolios import visible_banks
from app.service import Service
from app.storage.tables.keys import Key
from app.storage.tables.policy import PolicyVersion
from app.web.context import TheService
from app.web.paging import Cursor, Paging
from tailwatch.schemas.base import Line
from tailwatch.schemas.errors import validated
from tailwatch.schemas.keys import IssuedKey, NewKey, Rotation
from tailwatch.schemas.policy import NewPolicy, PolicyTerms

router = APIRouter(include_in_schema=False)


def _keys(
    request: Request, service: Service, caller: Caller, issued: IssuedKey | None = None
) -> Response:
    caller.require(Action.ADMINISTER)
    every = select(Key).order_by(Key.revoked_at.is_not(None), Key.created_at.desc())
    with service.db.read() as session:
        keys, cursor = Paging(100, asked_for(request).get("cursor")).part(
            session.scalars(every).all()
        )
        return page(
            request,
            "keys.html",
            keys=keys,
            next=cursor,
            issued=issued,
            banks=visible_banks(session, caller),
        )


@router.get("/keys")
def keys_page(request: Request, service: TheService, caller: Visitor) -> Response:
    return _keys(request, service, caller)


@router.post("/keys")
def new_key(
    request: Request, caller: Visitor, fields: Fields, service: TheService
) -> Response:
    """The answer itself shows the key, which is stored nowhere."""
    with service.db.write() as session:
        issued = issue(
            session,
            caller,
            validated(NewKey, filled(fields, "role", "bank", "label", "expires_at")),
        )
    return _keys(request, service, caller, issued)


@router.post("/keys/{id}/rotate")
def replace_key(
    request: Request, id: Line, caller: Visitor, _: Fields, service: TheService
) -> Response:
    with service.db.write() as session:
        issued = rotate(session, caller, id, Rotation())
    return _keys(request, service, caller, issued)


@router.post("/keys/{id}/revoke")
def end_key(id: Line, caller: Visitor, _: Fields, service: TheService) -> Response:
    with service.db.write() as session:
        revoke(session, caller, id)
    return see_other(link("keys", saved="revoked"))


@router.get("/policy")
def policy_page(request: Request, service: TheService, caller: Visitor) -> Response:
    with service.db.read() as session:
        versions = list(
            map(
                policy_view,
                session.scalars(select(PolicyVersion).order_by(PolicyVersion.version)),
            )
        )
    terms = [
        each.model_dump(include=set(PolicyTerms.model_fields)) for each in versions
    ]
    history = list(zip(versions, ["", *map(changes, terms, terms[1:])], strict=True))
    return page(request, "policy.html", policy=versions[-1], history=history[::-1])


@router.post("/policy")
def save_policy(caller: Visitor, fields: Fields, service: TheService) -> Response:
    terms: dict[str, Any] = {
        name: as_number(fields[name])
        for name in ("window", "amber_at", "red_at", "draws")
        if name in fields
    }
    terms |= {"suite": None} if "standard_suite" in fields else {}
    set_policy(
        service, caller, validated(NewPolicy, terms | {"reason": fields.get("reason")})
    )
    return see_other(link("policy", saved="ruling"))


@router.get("/audit")
def audit_trail_page(
    request: Request, service: TheService, caller: Visitor, cursor: Cursor = None
) -> Response:
    filters = validated(AuditFilters, asked_for(request))
    with service.db.read() as session:
        found = audit_page(session, caller, filters, Paging(50, cursor))
        types = {kind: name for kind, (name, _) in WORDS.items()}
        return page(
            request,
            "audit.html",
            found=found,
            types=types,
            banks=visible_banks(session, caller),
        )
