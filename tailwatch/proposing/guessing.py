"""Takes the reader's own proposal, for a caller who has asked for that."""

from collections.abc import Sequence

from tailwatch.problems import Invalid
from tailwatch.proposals import Choice, Proposal
from tailwatch.proposing.search import propose
from tailwatch.proposing.trials import (
    ROWS_IN_ORDER,
    Sending,
    try_reading,
    with_settings,
)
from tailwatch.remedies import Voice
from tailwatch.schemas.findings import Finding
from tailwatch.schemas.layouts import CONVENTIONS
from tailwatch.schemas.submissions import Options


def guessed(sending: Sending) -> tuple[Options, list[Finding]]:
    """Return the options with the proposal's choices, and a finding that lists them.

    Raise `Invalid` if a question must be answered first. The options come back as they
    are if there is no proposal, or if it would overrule a convention that was given.
    """
    first = try_reading(sending)
    proposal = propose(sending, first).proposal
    if proposal is None or _overrules(proposal, sending.options):
        return sending.options, []
    if not proposal.is_settled:
        if first.refusal:
            return sending.options, []  # its refusal will hold the questions
        detail = (
            f"The file leaves too much open for a guess. {proposal.remedy(Voice.API)}"
            f"\n{proposal.explanation(Voice.API)}"
        )
        raise Invalid(detail, proposal=proposal)
    options = with_settings(sending.options, proposal.settings())
    return options, _findings(proposal.choices)


def _overrules(proposal: Proposal, options: Options) -> bool:
    return any(
        setting.option in CONVENTIONS and setting.option in options.conventions
        for setting in proposal.settings()
    )


def _findings(choices: Sequence[Choice]) -> list[Finding]:
    if not choices:
        return []
    sentences = ["These choices were made for you."]
    for choice in choices:
        setting = choice.setting
        if setting == ROWS_IN_ORDER:
            sentences.append(choice.reason)
        elif setting.header is None:
            sentences.append(f"{setting.option}={setting.value}: {choice.reason}")
        else:
            sentences.append(f"{setting.value}: {choice.reason}")
    return [Finding(code="guessed", message=" ".join(sentences))]
