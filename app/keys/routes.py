"""The routes that issue, list, rotate and revoke keys, and identify the caller."""

from fastapi import APIRouter, Response
from sqlalchemy import select

from app.access import Action
from app.keys.service import issue, revoke, rotate
from app.storage.tables.keys import Key
from app.web.context import TheCaller, TheService
from app.web.paging import Page, Pages
from tailwatch.schemas.base import Line
from tailwatch.schemas.keys import Identity, IssuedKey, KeyView, NewKey, Rotation
from tailwatch.schemas.protocol import Feature

router = APIRouter(tags=["Keys"])


@router.post("/v1/keys", status_code=201)
def issue_key(
    body: NewKey, response: Response, service: TheService, caller: TheCaller
) -> IssuedKey:
    """Issue a key. This takes an admin key.

    The answer is the only place where the new key's secret is shown.
    """
    response.headers["Cache-Control"] = "no-store"
    with service.db.write() as session:
        return issue(session, caller, body)


@router.get("/v1/keys")
def list_keys(paging: Pages, service: TheService, caller: TheCaller) -> Page[KeyView]:
    """List all keys, including expired and revoked ones. This takes an admin key.

    The secrets are not shown.
    """
    caller.require(Action.ADMINISTER)
    with service.db.read() as session:
        query = select(Key).filter_by(is_person=False)
        return paging.page(session, query, [Key.id], KeyView.model_validate)


@router.delete("/v1/keys/{id}", status_code=204)
def revoke_key(id: Line, service: TheService, caller: TheCaller) -> None:
    """Revoke a key at once. This takes an admin key.

    The answer is 409 if that would leave the service without an admin key that lasts.
    """
    with service.db.write() as session:
        revoke(session, caller, id)


@router.post("/v1/keys/{id}/rotate", status_code=201)
def rotate_key(
    id: Line,
    response: Response,
    service: TheService,
    caller: TheCaller,
    body: Rotation | None = None,
) -> IssuedKey:
    """Issue a successor with the same role, bank and label, and let the old key expire.

    The old key works for at most `overlap_hours` more. This takes an admin key.
    """
    response.headers["Cache-Control"] = "no-store"
    with service.db.write() as session:
        return rotate(session, caller, id, body or Rotation())


@router.get("/v1/me")
async def read_identity(caller: TheCaller) -> Identity:
    """Return the key or person that is calling, and the features of this service."""
    identity = Identity.model_validate(caller)
    identity.features = list(Feature)
    return identity
