"""Reads the values that several forms have in common, such as settings and periods."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from typing import Any

from app.dashboard.sent_forms import SentForm
from tailwatch.days.periods import parse_period
from tailwatch.problems import Fault, Invalid


def edited_settings(form: SentForm, names: Collection[str]) -> dict[str, Any]:
    """Return those of the named settings that the visitor changed.

    A field that was emptied gives None. One that was left alone is left out, so a
    stored value never has to survive being written as text and read back.
    """
    return {
        name: text or None
        for name, text in form.fields.items()
        if name in names and text != form.offered.get(name)
    }


def grant_of(form: SentForm) -> dict[str, Any]:
    """Return the role and the banks that a form gives to a key or a person."""
    return {
        "role": form.fields.get("role", ""),
        "bank": form.fields.get("bank") or None,
        "banks": list(form.with_prefix("covers:")) or None,
    }


def period_of(form: SentForm) -> str:
    """Return the standard name of the period in the form's field `period`."""
    with faults_beside(form, "period"):
        return parse_period(form.fields.get("period", "")).name


def wrong(field: str, message: str) -> Invalid:
    """Return an error that stands beside one field."""
    return Invalid(message, [Fault(field=field, message=message)])


@contextmanager
def faults_beside(form: SentForm, field: str) -> Iterator[None]:
    """Put the block's faults beside `field`, unless they name another of the form."""
    try:
        yield
    except Invalid as error:
        faults = error.errors or [Fault(message=error.detail)]
        for fault in faults:
            if fault.field not in form.fields:
                fault.field = field
        raise Invalid(error.detail, faults) from None
