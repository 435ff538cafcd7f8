"""The pages for keys, the policy and the audit trail."""

from datetime import timedelta
from typing import Any

from fastapi import APIRouter, Request, Response
from sqlalchemy import select

from app.access import Action
from app.dashboard.field_values import grant_of
from app.dashboard.paged_lists import list_page
from app.dashboard.rendering import asked_for, link, page
from app.dashboard.sent_forms import Form, SentForm
from app.dashboard.visitors import Visitor
from app.decisions.policy import SetPolicy, policy_view
from app.events.audit import WORDS, AuditFilters, audit_page
from app.events.head import audit_head
from app.keys.service import issue, revoke, rotate
from app.records.callers import is_disabled
from app.records.portfolios import visible_banks
from app.storage.tables.keys import Key
from app.storage.tables.policy import PolicyVersion
from app.web.context import TheService
from app.web.paging import Cursor, Paging
from tailwatch.days.clock import today
from tailwatch.schemas.base import Line
from tailwatch.schemas.errors import validated
from tailwatch.schemas.keys import IssuedKey, NewKey, Rotation
from tailwatch.schemas.policy import NewPolicy, PolicyTerms
from tailwatch.wording.changes import changed_settings

router = APIRouter(include_in_schema=False)


@router.get("/keys")
def keys_page(
    request: Request, service: TheService, caller: Visitor, cursor: Cursor = None
) -> Response:
    """Show the keys, newest first, with the revoked ones last."""
    caller.require(Action.ADMINISTER)
    query = (
        select(Key)
        .filter_by(is_person=False)
        .order_by(Key.revoked_at.is_not(None), Key.created_at.desc())
    )
    stopped = select(Key.id).where(is_disabled(Key.holder))
    with service.db.read() as session:
        keys, next_cursor = Paging(100, cursor).part(session.scalars(query).all())
        return list_page(
            request,
            "keys.html",
            keys,
            keys=keys,
            stopped=set(session.scalars(stopped)),
            next=next_cursor,
            tomorrow=today() + timedelta(days=1),
            banks=visible_banks(session, caller),
        )


@router.post("/keys")
def new_key(form: Form) -> Response:
    """Issue a key, and show it."""
    given = form.filled("holder", "label", "expires_at") | grant_of(form)
    wanted = form.validated(NewKey, given)
    with form.service.db.write() as session:
        issued = issue(session, form.caller, wanted)
    return _show_key(form, issued)


@router.post("/keys/{id}/rotate")
def replace_key(id: Line, form: Form) -> Response:
    """Issue a key's successor, and show it."""
    with form.service.db.write() as session:
        issued = rotate(session, form.caller, id, Rotation())
    return _show_key(form, issued)


def _show_key(form: SentForm, issued: IssuedKey) -> Response:
    """Go to the first page of keys, which shows this browser the new key's secret."""
    key = f"A new {issued.role} key"
    if issued.bank:
        key += f" for {issued.bank}"
    return form.done(f"{key} is issued.", to=link("keys"), secret=issued.key)


@router.post("/keys/{id}/revoke")
def end_key(id: Line, form: Form) -> Response:
    """Revoke a key."""
    with form.service.db.write() as session:
        is_revoked_now = revoke(session, form.caller, id)
    if not is_revoked_now:
        return form.unchanged()
    return form.done("The key is revoked.")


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
    for switch in ("slow_stops_at_amber", "four_eyes"):
        given[switch] = switch in form.fields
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
        head = None
        if caller.sees_every_bank:
            head = audit_head(session, caller)
        return list_page(
            request,
            "audit.html",
            found.items,
            found=found,
            types=types,
            head=head,
            banks=visible_banks(session, caller),
        )
