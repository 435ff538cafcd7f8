from fastapi import APIRouter
from sqlalchemy import select

from app.keys.access import Action
from app.keys.models import Key
from app.keys.schemas import IssuedKey, KeyView, NewKey
from app.keys.service import issue, revoke
from app.web.context import TheCaller, TheService
from app.web.fields import Line
from app.web.paging import Page, Pages

router = APIRouter(prefix="/v1/keys", tags=["Keys"])


@router.post("", status_code=201)
def issue_key(body: NewKey, service: TheService, caller: TheCaller) -> IssuedKey:
    with service.db.write() as session:
        return issue(session, caller, body)


@router.get("")
def list_keys(paging: Pages, service: TheService, caller: TheCaller) -> Page[KeyView]:
    caller.require(Action.ADMINISTER)
    with service.db.read() as session:
        return paging.page(session, select(Key), [Key.id], KeyView.model_validate)


@router.delete("/{id}", status_code=204)
def revoke_key(id: Line, service: TheService, caller: TheCaller) -> None:
    with service.db.write() as session:
        revoke(session, caller, id)
