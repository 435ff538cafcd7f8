"""Tells a template what each field of a form should show.

The macros of `forms.html` call this. Nothing else needs to.
"""

import secrets
from dataclasses import dataclass

from app.dashboard.form_attempts import Attempt


@dataclass(frozen=True)
class ShownField:
    """One field, as the page shows it."""

    id: str
    offered: str  # the stored value, or the default
    value: str  # what the visitor typed, or else the offered value
    error: str | None
    is_contested: bool  # the visitor edited it, and so has someone else since


@dataclass
class ShownForm:
    """One form of a page, with the failed attempt that it should show, if any."""

    name: str
    number: int  # its place among the page's forms
    attempt: Attempt | None
    is_disabled: bool = False

    @property
    def nonce(self) -> str:
        """Return a value that tells this copy of the form from every other."""
        return secrets.token_hex(12)

    @property
    def errors(self) -> list[str]:
        """Return the errors that belong to no single field."""
        if self.attempt is None:
            return []
        if self.attempt.field_errors and not self.attempt.errors:
            return ["Nothing was saved. See the marked field."]
        return self.attempt.errors

    def field(self, name: str, stored: object = None) -> ShownField:
        """Return what a field shows, given its stored value.

        A field that the visitor left alone always shows the stored value. Sending the
        form again can therefore never undo a colleague's change unseen.
        """
        offered = "" if stored is None else str(stored)
        field_id = f"form{self.number}-{name.encode().hex()}"
        if self.attempt is None:
            return ShownField(field_id, offered, offered, None, is_contested=False)
        value = self.attempt.typed.get(name, offered)
        was_offered = self.attempt.offered.get(name, offered)
        return ShownField(
            id=field_id,
            offered=offered,
            value=value,
            error=self.attempt.field_errors.get(name),
            is_contested=offered not in (was_offered, value),
        )


class PageForms:
    """All the forms of one page, and the attempt that led to it."""

    def __init__(self, attempt: Attempt | None) -> None:
        self.attempt = attempt
        self._names: list[str] = []

    def was_tried(self, name: str) -> bool:
        """Return whether this form comes back with what was typed into it."""
        attempt = self.attempt
        return attempt is not None and attempt.form == name and not attempt.message

    def form(self, name: str, is_disabled: bool = False) -> ShownForm:
        """Return the state of a form that the page is about to show."""
        self._names.append(name)
        attempt = self.attempt if self.was_tried(name) else None
        return ShownForm(name, len(self._names), attempt, is_disabled)

    def stranded(self) -> Attempt | None:
        """Return a failed attempt whose form the page has not shown.

        That happens when the form is no longer offered, as for a case that a colleague
        has just closed. Ask this after the page's last form.
        """
        attempt = self.attempt
        if attempt and not attempt.message and attempt.form not in self._names:
            return attempt
        return None
