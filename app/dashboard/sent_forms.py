"""The one way in which the dashboard receives a form.

A route takes a `Form`, and ends with `form.done` or `form.decide`. Either redirects, as
does any error that the visitor can mend, so Reload and Back are harmless.
The page that follows finds the outcome in an `Attempt`.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, TypeVar
from urllib.parse import parse_qsl, urlencode, urlsplit

from fastapi import Depends, Request, Response
from pydantic import BaseModel, ValidationError
from starlette.datastructures import FormData, UploadFile

from app.access import Caller
from app.dashboard.form_attempts import Attempt, store_attempt
from app.dashboard.form_errors import placed, refusal
from app.dashboard.rendering import link
from app.dashboard.visitors import comes_from_here, has_own_token, own_page, see_other
from app.decisions.deciding import Trial, decide
from app.decisions.drafts import NO_PORTFOLIO, Decision
from app.decisions.kinds import as_document
from app.service import Service
from tailwatch.problems import Conflict, Forbidden, ProblemDocument, Unauthenticated

Model = TypeVar("Model", bound=BaseModel)

OFFERED = "was:"  # begins the name of the hidden twin that each field has
MOST_FIELDS = 10_000
UNCHANGED = "Nothing was changed, because everything was already so."
FOREIGN = (
    "This form is out of date, or came from another site. "
    "Go back, reload the page and try again."
)
SIGNED_IN_AGAIN = (
    "Nothing was saved, because you have signed in again since this page was opened. "
    "Check the form, and send it again."
)


@dataclass(frozen=True)
class SentFile:
    """The file that was chosen in a form."""

    name: str
    content: bytes


@dataclass(frozen=True)
class SentForm:
    """A form as the browser sent it, with white space trimmed from each value."""

    request: Request
    name: str
    page: str  # the address of the page that holds it
    seen: str | None  # the ETag of what the page showed
    fields: dict[str, str]  # a box that is not ticked is not among them
    offered: dict[str, str]  # what the page showed in each field
    nonce: str = ""  # tells this copy of the form from every other
    file: SentFile | None = None

    @property
    def service(self) -> Service:
        """Return the service that the form was sent to."""
        service: Service = self.request.app.state.service
        return service

    @property
    def caller(self) -> Caller:
        """Return who sent the form."""
        caller: Caller = self.request.state.caller
        return caller

    def edited(self) -> dict[str, str]:
        """Return the fields that the visitor changed. A cleared box is empty."""
        values = {name: self.fields.get(name, "") for name in self.offered}
        return {
            name: value for name, value in values.items() if value != self.offered[name]
        }

    def filled(self, *names: str) -> dict[str, Any]:
        """Return those of the named fields that are not empty."""
        return {name: self.fields[name] for name in names if self.fields.get(name)}

    def with_prefix(self, prefix: str) -> dict[str, str]:
        """Return the fields whose names begin so, by the rest of their names."""
        return {
            name.removeprefix(prefix): value
            for name, value in self.fields.items()
            if name.startswith(prefix)
        }

    def validated(self, model: type[Model], values: Mapping[str, Any]) -> Model:
        """Return the values as a model, or raise their errors in a page's words.

        Numbers may be given as text. An error goes beside the field of the same name.
        """
        try:
            return model.model_validate(values, strict=False)
        except ValidationError as error:
            raise refusal(error) from None

    def done(
        self, message: str, to: str | None = None, secret: str | None = None
    ) -> Response:
        """Go back to the form's page, or on `to` another, and show `message`."""
        attempt = Attempt(
            form=self.name, page=self.page, message=message, secret=secret
        )
        return self._go(to or self.page, attempt)

    def unchanged(self) -> Response:
        """Go back to the form's page, and say that there was nothing to do."""
        return self.done(UNCHANGED)

    def decide(self, decision: Decision[Any]) -> Response:
        """Go to the decision's preview, where it can be confirmed.

        A decision that can move no verdict, such as a new name, is applied at once.
        """
        trial = Trial(self.service, self.caller, decision)
        if not trial.draft.changes:
            return self.unchanged()
        if trial.draft.covered == NO_PORTFOLIO and not trial.needs_approval:
            changes = decide(self.service, self.caller, decision).changes
            return self.done("Saved." if changes else UNCHANGED)
        attempt = self.as_attempt()
        attempt.decision = as_document(decision)
        attempt_id = store_attempt(self.request, self.caller.key_id, attempt)
        return see_other(link("previews", attempt_id))

    def refused(self, problem: ProblemDocument) -> Response:
        """Go back to the form, with what was typed and with the problem's errors."""
        attempt = self.as_attempt()
        attempt.errors, attempt.field_errors = placed(problem, self.offered)
        return self._go(self.page, attempt)

    def as_attempt(self) -> Attempt:
        """Return what must be kept to show the form again as the visitor left it."""
        typed = self.edited()
        offered = {name: self.offered[name] for name in typed}
        return Attempt(form=self.name, page=self.page, typed=typed, offered=offered)

    def _go(self, url: str, attempt: Attempt) -> Response:
        """Store the attempt, and redirect to a page that will show it."""
        attempt_id = store_attempt(self.request, self.caller.key_id, attempt)
        return see_other(showing(url, attempt_id))


def showing(url: str, attempt_id: str) -> str:
    """Return the address at which a page shows the outcome of an attempt."""
    parts = urlsplit(url)
    query = dict(parse_qsl(parts.query)) | {"sent": attempt_id}
    return parts._replace(query=urlencode(query)).geturl()


async def sent_form(request: Request) -> SentForm:
    """Return the request's form, if it came from our page and a signed-in visitor.

    A form that only lacks a session is left in `request.state.form` all the same, so
    that what was typed outlasts the sign-in.
    """
    async with request.form(max_files=1, max_fields=MOST_FIELDS) as sent:
        fields = {
            name: _trimmed(value)
            for name, value in sent.items()
            if isinstance(value, str)
        }
        file = await _chosen_file(sent)
    has_token = has_own_token(request, fields.pop("token", ""))
    # Only the browser's own word can vouch for a form whose token is out of date.
    is_ours = has_token or request.headers.get("sec-fetch-site") == "same-origin"
    is_signed_in = getattr(request.state, "caller", None) is not None
    if not (is_ours and comes_from_here(request)):
        if not is_signed_in:
            raise Unauthenticated("Sign in first.")
        raise Forbidden(FOREIGN)
    twins = [name for name in fields if name.startswith(OFFERED)]
    form = SentForm(
        request,
        name=fields.pop("form", ""),
        page=own_page(fields.pop("then", "")),
        seen=fields.pop("seen", None),
        offered={name.removeprefix(OFFERED): fields.pop(name) for name in twins},
        nonce=fields.pop("nonce", ""),
        fields=fields,
        file=file,
    )
    request.state.form = form
    if not is_signed_in:
        raise Unauthenticated("Sign in first.")
    if not has_token:
        raise Conflict(SIGNED_IN_AGAIN)
    return form


async def _chosen_file(sent: FormData) -> SentFile | None:
    """Return the form's file, or None if it has none."""
    for value in sent.values():
        if isinstance(value, UploadFile) and value.filename:
            return SentFile(value.filename, await value.read())
    return None


def _trimmed(text: str) -> str:
    """Return a field's text without outer white space, and with plain line ends."""
    return text.replace("\r\n", "\n").strip()


Form = Annotated[SentForm, Depends(sent_form)]
