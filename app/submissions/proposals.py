"""Fits a draft's choices to its file, and takes the reader's proposal for the rest."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from app.service import Service
from app.submissions.drafts import Choices, Draft
from app.submissions.previews import filled_in, survey_of
from app.submissions.sendings import sending_of
from app.submissions.turns import turn_for
from tailwatch.proposals import Choice, Setting
from tailwatch.proposing.search import propose
from tailwatch.proposing.trials import try_reading, with_settings
from tailwatch.schemas.layouts import Wish
from tailwatch.schemas.submissions import Options


def with_proposals(service: Service, draft: Draft, seen: Collection[str] = ()) -> Draft:
    """Return the draft with the reader's choices, except for the columns `seen`.

    The sender has had a say on those, and with them on the other options. No question
    is answered for the sender.
    """
    draft = _without_gone_columns(service, draft)
    options = filled_in(service, draft).model_copy(update={"register_new": True})
    sending = sending_of(service, draft.bank, draft.content, options)
    with turn_for(draft.content):
        proposal = propose(sending, try_reading(sending)).proposal
    taken = []
    if proposal:
        taken = [
            choice
            for choice in proposal.choices
            if not seen or choice.setting.header not in (None, *seen)
        ]
    return replace(draft, choices=_with_choices(draft.choices, taken))


def _without_gone_columns(service: Service, draft: Draft) -> Draft:
    """Drop the choices for columns that are gone, as when another sheet is read.

    The page could not show them.
    """
    options = draft.choices.options
    if not options.column:
        return draft
    present = {column.name.casefold() for column in survey_of(service, draft).columns}
    if not present:
        return draft
    kept = [
        text for text in options.column if Wish.of(text).header.casefold() in present
    ]
    options = options.model_copy(update={"column": kept})
    return replace(draft, choices=draft.choices.model_copy(update={"options": options}))


def _with_choices(choices: Choices, taken: Sequence[Choice]) -> Choices:
    """Return the choices with the reader's added, and the reasons that hold."""
    options = with_settings(choices.options, [choice.setting for choice in taken])
    by_setting = {choice.setting: choice for choice in (*choices.reasons, *taken)}
    reasons = [each for each in by_setting.values() if _holds(each.setting, options)]
    proposed = [choice.setting.header for choice in reasons if choice.setting.header]
    return choices.model_copy(
        update={"options": options, "reasons": reasons, "proposed": proposed}
    )


def _holds(setting: Setting, options: Options) -> bool:
    if setting.header is None:
        return bool(getattr(options, setting.option) == setting.value)
    return setting.value in options.column
