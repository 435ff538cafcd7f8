"""The pages on which an admin adds, changes and disables people."""

from fastapi import APIRouter, Request, Response
from sqlalchemy import select

from app.access import Action
from app.dashboard.field_values import grant_of
from app.dashboard.paged_lists import list_page
from app.dashboard.rendering import link, page
from app.dashboard.sent_forms import Form, SentForm
from app.dashboard.visitors import Visitor
from app.records.portfolios import visible_banks
from app.storage.tables.users import User
from app.users.service import add_user, change_user, find_user, user_view
from app.web.context import TheService
from app.web.paging import Cursor, Paging
from tailwatch.schemas.base import Line
from tailwatch.schemas.users import NewUser, UserChange

router = APIRouter(include_in_schema=False)


@router.get("/users")
def users_page(
    request: Request, service: TheService, caller: Visitor, cursor: Cursor = None
) -> Response:
    """Show the people, in the order of their e-mail addresses."""
    caller.require(Action.ADMINISTER)
    with service.db.read() as session:
        found = Paging(100, cursor).page(session, select(User), [User.email], user_view)
        return list_page(
            request,
            "users.html",
            found.items,
            found=found,
            banks=visible_banks(session, caller),
        )


@router.post("/users")
def new_user(form: Form) -> Response:
    """Add a person."""
    wanted = form.validated(NewUser, form.filled("email", "name") | grant_of(form))
    with form.service.db.write() as session:
        add_user(session, form.caller, wanted)
    return form.done(f"{wanted.name} is added.", to=link("users"))


@router.get("/users/{id}")
def user_page(
    request: Request, id: Line, service: TheService, caller: Visitor
) -> Response:
    """Show one person, with the forms that change them."""
    with service.db.read() as session:
        return page(
            request,
            "user.html",
            user=user_view(find_user(session, caller, id)),
            banks=visible_banks(session, caller),
        )


@router.post("/users/{id}")
def save_user(id: Line, form: Form) -> Response:
    """Change a person's name, role or banks."""
    given = {"name": form.fields.get("name", "")} | grant_of(form)
    return _change(form, id, form.validated(UserChange, given), "Saved.")


@router.post("/users/{id}/access")
def switch_user(id: Line, form: Form) -> Response:
    """Disable or enable a person."""
    if form.fields.get("wanted") == "enabled":
        return _change(form, id, UserChange(disabled=False), "The user is enabled.")
    return _change(form, id, UserChange(disabled=True), "The user is disabled.")


@router.post("/users/{id}/unbind")
def unbind_user(id: Line, form: Form) -> Response:
    """Forget a person's account at the identity provider."""
    return _change(form, id, UserChange(unbind=True), "The user is unbound.")


def _change(form: SentForm, who: str, change: UserChange, message: str) -> Response:
    """Make a change, and go back to the form's page with the message."""
    with form.service.db.write() as session:
        is_changed = change_user(session, form.caller, who, change, form.seen)
    if not is_changed:
        return form.unchanged()
    return form.done(message)
