"""Reads what a visitor has changed in the preview of an upload."""

from collections.abc import Mapping, Sequence
from typing import Any
from urllib.parse import parse_qsl, urlencode

from app.dashboard.sent_forms import SentForm
from app.submissions.drafts import Choices
from tailwatch.problems import Fault, Invalid
from tailwatch.proposals import Setting
from tailwatch.schemas.layouts import ROLES, Layout, Wish

# Each column of the file has two fields, named by these and then by the column.
FIELD = "field:"
OWNER = "owner:"
# Each question of a proposal has a field, whose value is an answer's settings.
ANSWER = "answer:"

# The fields that change what a preview shows, besides those of the columns.
READING = {*Layout.model_fields, "portfolio", "layout", "calendar"} - {"column"}
# The fields that only allow what it shows, or explain it.
CONSENTING = {"reason", "register"}
SAVING = {"save_as", "replace_layout"}


def changes_the_reading(form: SentForm) -> bool:
    """Return whether the visitor changed anything that the preview rests on."""
    if _answered(form):
        return True
    return any(
        name in READING or name.startswith((FIELD, OWNER)) for name in form.edited()
    )


def edited_choices(form: SentForm, choices: Choices) -> Choices:
    """Return a draft's choices with the visitor's edits. An empty field clears one."""
    edited = form.edited()
    columns = [
        name
        for name in form.with_prefix(FIELD)
        if FIELD + name in edited or OWNER + name in edited
    ]
    options = choices.options.model_dump(exclude_defaults=True)
    wishes = choices.options.column
    for setting in _answered(form):
        if setting.header is None:
            options[setting.option] = setting.value
        else:
            wishes = [*_without(wishes, [setting.header]), setting.value]
    options = _overlaid(options, edited, READING | CONSENTING)
    options["column"] = _wishes(form, wishes, columns)
    values = _overlaid(choices.model_dump(), edited, SAVING)
    values["options"] = options
    values["proposed"] = [name for name in choices.proposed if name not in columns]
    return form.validated(Choices, values)


def as_field_value(settings: Sequence[Setting]) -> str:
    """Return an answer's settings as the value of its field."""
    return urlencode([(setting.option, setting.value) for setting in settings])


def _answered(form: SentForm) -> list[Setting]:
    """Return the reading options of the proposal and answers that were chosen."""
    answers = list(form.with_prefix(ANSWER).values())
    if form.fields.get("update") == "proposal":
        answers.insert(0, form.fields.get("proposed", ""))
    return [
        Setting(option=option, value=value)
        for answer in answers
        for option, value in parse_qsl(answer)
        if option in Layout.model_fields
    ]


def _without(wishes: list[str], columns: list[str]) -> list[str]:
    """Return the wishes, except those for these columns."""
    names = {name.casefold() for name in columns}
    return [text for text in wishes if text.rpartition("=")[0].casefold() not in names]


def _overlaid(
    values: Mapping[str, Any], edited: Mapping[str, str], names: set[str]
) -> dict[str, Any]:
    """Return the values with the edits to these fields, and without cleared ones."""
    merged = dict(values)
    for name in names & edited.keys():
        merged.pop(name, None)
        if edited[name]:
            merged[name] = edited[name]
    return merged


def _wishes(form: SentForm, earlier: list[str], columns: list[str]) -> list[str]:
    """Return the earlier wishes, with the form's in place of those for `columns`.

    A column that is set to "not said" gets none.
    """
    wishes = _without(earlier, columns)
    for name in columns:
        field = form.fields[FIELD + name]
        if not field:
            continue
        owner = form.fields.get(OWNER + name)
        if field in ROLES:
            owner = None
        wish = Wish(name, field, owner)
        try:
            Wish.of(wish.text)
        except ValueError as error:
            culprit = OWNER if owner else FIELD
            fault = Fault(field=culprit + name, message=str(error))
            raise Invalid(fault.message, [fault]) from None
        wishes.append(wish.text)
    return wishes
