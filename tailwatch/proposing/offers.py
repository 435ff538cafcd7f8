"""Puts a proposal into the refusal of a file, or into its receipt."""

from collections.abc import Iterator
from contextlib import contextmanager

from tailwatch.problems import ColumnView, Fault, Invalid, Problem, shown
from tailwatch.proposals import Proposal, Setting
from tailwatch.proposing.search import Outcome, propose
from tailwatch.proposing.trials import Sending, Trial, with_settings
from tailwatch.reading.faults import Faults
from tailwatch.reading.records import Reading
from tailwatch.reading.table import NAME_THE_COLUMNS
from tailwatch.remedies import Step, Voice
from tailwatch.schemas.findings import Finding
from tailwatch.schemas.submissions import Options

NO_FORECAST = (
    "No forecast was found: no column has the name or the values of a VaR. Tailwatch "
    "tests a model's forecasts against its P&L, and does not make them from prices."
)


@contextmanager
def offering(sending: Sending, faults: Faults) -> Iterator[None]:
    """Add a proposal to any refusal of the file that the block raises.

    `faults` must be those with which the block reads the file.
    """
    try:
        yield
    except Invalid as refusal:
        if not refusal.errors:
            raise
        outcome = propose(sending, Trial(faults.exhibits, refusal))
        raise _with_outcome(refusal, outcome) from None


def offer_for_unread(sending: Sending, reading: Reading, faults: Faults) -> None:
    """Add to a reading any proposal for the columns that it leaves unread."""
    if faults.count or not reading.how.unknown_columns:
        return
    proposal = propose(sending, Trial(faults.exhibits)).proposal
    if proposal and _adds_anything(proposal, sending.options):
        reading.how.proposal = proposal
        reading.notes.append(Finding(code="proposed_columns", message=_gist(proposal)))


def _adds_anything(proposal: Proposal, options: Options) -> bool:
    """Return false for a proposal that only repeats how the file was read."""
    if proposal.questions:
        return True
    return with_settings(options, proposal.settings()) != options


def _gist(proposal: Proposal) -> str:
    """Return a proposal without its reasons, short enough for a finding."""
    sentences = ["There is a proposal for the unread columns."]
    if proposal.choices:
        texts = [_as_text(setting) for setting in proposal.settings()]
        sentences.append(f"It reads the file with {shown(', '.join(texts), 1000)}.")
    sentences += [question.text for question in proposal.questions]
    return " ".join(sentences)


def _as_text(setting: Setting) -> str:
    if setting.header is None:
        return f"{setting.option}={setting.value}"
    return setting.value


def _with_outcome(refusal: Invalid, outcome: Outcome) -> Invalid:
    if outcome.proposal:
        return _with_proposal(refusal, outcome.proposal)
    is_unreadable = refusal.errors[0].step == NAME_THE_COLUMNS
    if outcome.lacks_forecast and is_unreadable:
        return Invalid(
            f"{refusal.detail} {NO_FORECAST}", refusal.errors, refusal.columns
        )
    if outcome.obstacle:
        return _with_obstacle(refusal, outcome.obstacle, outcome)
    return refusal


def _with_proposal(refusal: Invalid, proposal: Proposal) -> Invalid:
    """Return the refusal with the proposal as its remedy, unless it says as much."""
    columns = _marked(refusal.columns, proposal)
    if _is_said_already(refusal.errors, proposal):
        return Invalid(refusal.detail, refusal.errors, columns, proposal)

    remedy = proposal.remedy(Voice.API)
    wishes = [each.value for each in proposal.settings() if each.header is not None]
    step = None
    if wishes and proposal.is_settled:
        step = Step(option="column", values=wishes)
    errors = [
        fault.model_copy(update={"remedy": remedy, "step": step})
        if fault.step and _is_replaced(fault.step, proposal)
        else fault
        for fault in refusal.errors
    ]
    detail = refusal.detail
    if errors[0].remedy == remedy:
        detail = detail.removesuffix(f" {refusal.errors[0].remedy}")
    detail += f" {remedy}\n{proposal.explanation(Voice.API)}"
    return Invalid(detail, errors, columns, proposal)


def _is_replaced(step: Step, proposal: Proposal) -> bool:
    """Return whether a proposal takes the place of a fault's own step."""
    options = {setting.option for setting in proposal.settings()}
    return step.option in {"column", "risk_sign", "lone_forecast", *options}


def _is_said_already(errors: list[Fault], proposal: Proposal) -> bool:
    """Return whether the first fault's own step is all that the proposal holds."""
    step = errors[0].step
    answers = [answer for each in proposal.questions for answer in each.answers]
    if step is None or step.option in ("column", "lone_forecast"):
        return False
    return {each.option for each in proposal.settings(answers)} == {step.option}


def _marked(
    columns: list[ColumnView] | None, proposal: Proposal
) -> list[ColumnView] | None:
    """Return the columns, each with what the proposal's choices would read it as."""
    if columns is None:
        return None
    proposed = {
        setting.header: setting.value.rpartition("=")[2]
        for setting in proposal.settings()
    }
    return [
        column.model_copy(update={"field": None, "proposed": proposed[column.name]})
        if column.name in proposed
        else column
        for column in columns
    ]


def _with_obstacle(refusal: Invalid, obstacle: Problem, outcome: Outcome) -> Invalid:
    """Return the refusal with the faults that no option would mend.

    Nothing is proposed, since that would only lead to those.
    """
    known = {(fault.row, fault.message) for fault in refusal.errors}
    more = [each for each in obstacle.errors if (each.row, each.message) not in known]
    if obstacle.errors and not more:
        return refusal
    cause = obstacle.detail
    if more:
        cause = f"{more[0].message} {more[0].remedy}"
        if more[0].row:
            cause = f"Row {more[0].row}: {cause}"
    tried = shown(", ".join(map(_as_text, outcome.tried)), 300)
    detail = (
        f"{refusal.detail} Mend this first, which would stop even a trial "
        f"with {tried}. {cause}"
    )
    return Invalid(detail, refusal.errors + more, refusal.columns)
