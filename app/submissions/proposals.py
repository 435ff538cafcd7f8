"""Fits a draft's choices of columns to the columns that its file turns out to have."""

from collections.abc import Collection
from dataclasses import replace

from app.service import Service
from app.submissions.drafts import Choices, Draft
from app.submissions.previews import survey_of
from tailwatch.problems import ColumnView
from tailwatch.schemas.layouts import MOST_WISHES, Wish

# A table with a row for each measure shows its measures only once its roles are known.
ROUNDS = 3


def with_proposals(service: Service, draft: Draft, seen: Collection[str] = ()) -> Draft:
    """Return the draft with the reader's proposals, except for the columns `seen`.

    The sender has had a say on those. Choices for columns that are gone, as when
    another sheet is read, are dropped, since the page could not show them.
    """
    for _ in range(ROUNDS):
        columns = survey_of(service, draft).columns
        if not columns:
            break
        choices = _fitted(draft.choices, columns, seen)
        if choices == draft.choices:
            break
        draft = replace(draft, choices=choices)
    return draft


def _fitted(
    choices: Choices, columns: list[ColumnView], seen: Collection[str]
) -> Choices:
    """Return the choices for these columns only, with proposals for unseen ones."""
    present = {column.name.casefold() for column in columns}
    wishes = [
        text
        for text in choices.options.column
        if Wish.of(text).header.casefold() in present
    ]
    proposed = [name for name in choices.proposed if name.casefold() in present]
    for column in columns:
        is_open = not column.given and column.name not in seen
        if column.proposed and is_open and len(wishes) < MOST_WISHES:
            wishes.append(f"{column.name}={column.proposed}")
            proposed.append(column.name)
    options = choices.options.model_copy(update={"column": wishes})
    return choices.model_copy(update={"options": options, "proposed": proposed})
