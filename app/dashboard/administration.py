"""The pages for keys, the policy and the audit trail."""

from typing import Any

from fastapi import APIRouter, Request, Response
from sqlalchemy import select

from app.access import Action, Caller
from app.dashboard.forms import Fields, Visitor, filled, see_other
from app.dashboard.rendering import asked_for, link, page
from app.dashboard.sent_forms import Form
from app.decisions.policy import SetPolicy, policy_view
from app.events.audit import WORDS, AuditFilters, audit_page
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
from tailwatch.wording.changes import changed_settings

router = APIRouter(include_in_schema=False)


def _key_list(
    request: Request, service: Service, caller: Caller, issued: IssuedKey | None = None
) -> Response:
    """Return the page of keys, which also shows a key that has just been issued."""
    caller.require(Action.ADMINISTER)
    query = select(Key).order_by(Key.revoked_at.is_not(None), Key.created_at.desc())
    paging = Paging(100, asked_for(request).get("cursor"))
    with service.db.read() as session:
        keys, cursor = paging.part(session.scalars(query).all())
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
    """Show the keys, newest first, with the revoked ones last."""
    return _key_list(request, service, caller)


@router.post("/keys")
def new_key(
    request: Request, caller: Visitor, fields: Fields, service: TheService
) -> Response:
    """Issue a key and show it. The key is stored nowhere, so there is no redirect."""
    wanted = validated(NewKey, filled(fields, "role", "bank", "label", "expires_at"))
    with service.db.write() as session:
        issued = issue(session, caller, wanted)
    return _key_list(request, service, caller, issued)


@router.post("/keys/{id}/rotate")
def replace_key(
    request: Request, id: Line, caller: Visitor, _: Fields, service: TheService
) -> Response:
    """Issue a key's successor, and show it."""
    with service.db.write() as session:
        issued = rotate(session, caller, id, Rotation())
    return _key_list(request, service, caller, issued)


@router.post("/keys/{id}/revoke")
def end_key(id: Line, caller: Visitor, _: Fields, service: TheService) -> Response:
    """Revoke a key."""
    with service.db.write() as session:
        revoke(session, caller, id)
    return see_other(link("keys", saved="revoked"))


@router.get("/policy")
def policy_page(request: Request, service: TheService, caller: Visitor) -> Response:
    """Show the policy in force, and what each version changed."""
    query = select(PolicyVersion).order_by(PolicyVersion.version)
    with service.db.read() as session:
        versions = [policy_view(row) for row in session.scalars(query)]
    history = []
    previous_terms = None
    for version in versions:
        terms = version.model_dump(include=set(PolicyTerms.model_fields))
        history.append(
            (version, "; ".join(changed_settings(previous_terms or terms, terms)))
        )
        previous_terms = terms
    history.reverse()
    return page(request, "policy.html", policy=versions[-1], history=history)


@router.post("/policy")
def save_policy(form: Form) -> Response:
    """Preview a new version of the policy, with the terms that the form holds."""
    terms = ("window", "amber_at", "red_at", "draws")
    given: dict[str, Any] = {name: form.fields.get(name) or None for name in terms}
    if "standard_suite" in form.fields:
        given["suite"] = None
    wanted = form.validated(NewPolicy, given | form.filled("reason"))
    return form.decide(SetPolicy(wanted=wanted, if_match=form.seen))


@router.get("/audit")
def audit_trail_page(
    request: Request, service: TheService, caller: Visitor, cursor: Cursor = None
) -> Response:
    """Show a page of the audit trail."""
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
