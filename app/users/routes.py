"""The routes that add, list, read and change people."""

from typing import Annotated

from fastapi import APIRouter, Path, Response
from sqlalchemy import select

from app.access import Action
from app.storage.tables.users import User
from app.users.service import add_user, change_user, find_user, user_view
from app.web.conditional import IfMatch, tagged
from app.web.context import TheCaller, TheService
from app.web.paging import Page, Pages
from tailwatch.schemas.base import Line
from tailwatch.schemas.users import NewUser, UserChange, UserView

router = APIRouter(prefix="/v1/users", tags=["Users"])

Who = Annotated[Line, Path(description="The user's id, or their e-mail address")]


@router.post("", status_code=201)
def create_user(
    body: NewUser, response: Response, service: TheService, caller: TheCaller
) -> UserView:
    """Add a person, who can then use single sign-on. This takes an admin key."""
    with service.db.write() as session:
        return tagged(response, user_view(add_user(session, caller, body)))


@router.get("")
def list_users(paging: Pages, service: TheService, caller: TheCaller) -> Page[UserView]:
    """List all people by e-mail address, disabled or not. This takes an admin key."""
    caller.require(Action.ADMINISTER)
    with service.db.read() as session:
        return paging.page(session, select(User), [User.email], user_view)


@router.get("/{id}")
def read_user(
    id: Who, response: Response, service: TheService, caller: TheCaller
) -> UserView:
    """Return one person. This takes an admin key."""
    with service.db.read() as session:
        return tagged(response, user_view(find_user(session, caller, id)))


@router.put("/{id}")
def set_user(
    id: Who,
    body: UserChange,
    response: Response,
    service: TheService,
    caller: TheCaller,
    if_match: IfMatch = None,
) -> UserView:
    """Change, disable or enable a person, at once. This takes an admin key.

    While a person is disabled, so are the keys whose `holder` is their address. The
    answer is 409 if the change could lock the administrators out.
    """
    with service.db.write() as session:
        change_user(session, caller, id, body, if_match)
        return tagged(response, user_view(find_user(session, caller, id)))
