"""Previews a decision, and applies exactly what was previewed."""

from collections.abc import Generator
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.decisions.drafts import Answer, Decision, Draft
from app.decisions.effects import Step, effects_of
from app.decisions.kinds import as_document
from app.decisions.lowerings import lowerings_by
from app.records.decisions import lock_decisions, reached_by, wide_decisions
from app.records.portfolios import LEGAL_SETTINGS
from app.records.proposals import add_proposal
from app.service import Service
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.verdicts import CurrentVerdict
from tailwatch.days.clock import today
from tailwatch.problems import Conflict, Forbidden
from tailwatch.schemas.documents import fingerprint
from tailwatch.schemas.four_eyes import Proposed
from tailwatch.schemas.previews import PortfolioEffect, Preview, Previewed

NOT_AS_PREVIEWED = (
    "This is not the decision that was previewed: the request differs, or the settings "
    "behind it have changed since. Nothing was changed. Preview it again."
)
OTHER_EFFECTS = (
    "The figures have changed since the preview, and the decision would now have other "
    "effects. Nothing was changed. Preview it again."
)
# The parts of a request that may differ between its preview and its confirmation.
_NOT_THE_DECISION: Any = {"if_match": True, "wanted": {"dry_run", "preview"}}
# Amounts of capital move with each day's figures, while the multipliers stay the same.
_MONEY: Any = {
    "capital_before": True,
    "capital_after": True,
    "periods": {"__all__": {"before": {"capital"}, "after": {"capital"}}},
}


class Token(NamedTuple):
    """What a preview rested on and what it showed, as three hashes.

    It is no secret and grants nothing. It only lets a caller say what they saw.
    """

    premises: str  # the request, and the settings behind it
    figures: str  # while these stay the same, so do the effects
    effects: str

    @classmethod
    def read(cls, text: str) -> "Token":
        """Return the token in a request. Any other text matches no preview."""
        parts = text.split(".")
        if len(parts) != len(cls._fields):
            raise Conflict(NOT_AS_PREVIEWED)
        return cls(*parts)

    def __str__(self) -> str:
        return ".".join(self)


@dataclass(frozen=True)
class Decided(Generic[Answer]):
    """A decision that has been applied."""

    answer: Answer
    changes: list[str]  # empty if everything was as it asked already


class AwaitsApproval(Exception):
    """Under four eyes, a decision has been stored as a proposal and not applied."""

    def __init__(self, proposed: Proposed) -> None:
        super().__init__(proposed.proposal)
        self.proposed = proposed


class Trial:
    """A decision's preview, which can be worked out a portfolio at a time."""

    def __init__(
        self, service: Service, caller: Caller, decision: Decision[Any]
    ) -> None:
        """Check the decision and describe it. This raises what applying it would."""
        self._db = service.db
        with service.db.read() as session:
            self.draft = _draft(service, session, caller, decision)
            self.needs_approval = _needs_approval(session, self.draft)
            self.premises = _premises(session, decision, self.draft)
            self.figures = _figures(session, self.draft)
        self._effects: list[PortfolioEffect] | None = None

    def steps(self) -> Generator[Step, None, None]:
        """Work out the effects, and yield after each portfolio to show progress."""
        effects = []
        with self._db.snapshot() as session:
            for step in effects_of(session, self.draft):
                if step.effect:
                    effects.append(step.effect)
                yield step
        self._effects = effects

    def preview(self) -> Preview:
        """Return the preview, first working out the effects unless `steps` has."""
        if self._effects is None:
            for _ in self.steps():
                pass
        effects = self._effects or []
        shown = _short_hash(
            [effect.model_dump(mode="json", exclude=_MONEY) for effect in effects]
        )
        return Preview(
            dry_run=True,
            preview=str(Token(self.premises, self.figures, shown)),
            changes=self.draft.changes,
            effects=effects,
        )


def dry_run(service: Service, caller: Caller, decision: Decision[Any]) -> Previewed:
    """Return the API's answer to a dry run of the decision."""
    trial = Trial(service, caller, decision)
    return trial.draft.preview_answer(trial.preview())


def decide(
    service: Service,
    caller: Caller,
    decision: Decision[Answer],
    preview: str | None = None,
) -> Decided[Answer]:
    """Apply a decision or, under four eyes, propose it and raise `AwaitsApproval`.

    With a `preview` token, raise `Conflict` unless it does what that preview showed.
    """
    premises = None
    lowerings = []
    # A bank's own settings are no supervisor's decision, and need not take turns.
    supervises = caller.may(Action.SUPERVISE)
    if supervises or preview is not None:
        trial = Trial(service, caller, decision)
        if preview is not None:
            premises = check_effects(trial, preview)
        if trial.needs_approval:
            raise AwaitsApproval(_propose(service, caller, decision, trial))
        if trial.draft.is_supervisory and trial.draft.changes:
            reason = as_document(decision)["fields"]["wanted"].get("reason")
            with service.db.read() as session:
                lowerings = lowerings_by(session, caller, trial.draft, reason)
    with service.db.write() as session:
        if supervises:
            lock_decisions(session)
        draft = apply(service, session, caller, decision, premises, is_approved=False)
        if draft.changes:
            session.add_all(lowerings)
    return Decided(draft.answer(), draft.changes)


def apply(
    service: Service,
    session: Session,
    caller: Caller,
    decision: Decision[Answer],
    premises: str | None,
    *,
    is_approved: bool,
) -> Draft[Answer]:
    """Draft a decision again in a transaction, store it, and return that draft.

    Raise `Conflict` if it no longer rests on `premises`, or has come to need approval.
    """
    draft = _draft(service, session, caller, decision)
    if premises and premises != _premises(session, decision, draft):
        raise Conflict(NOT_AS_PREVIEWED)
    if not is_approved and _needs_approval(session, draft):
        raise Conflict("The decision has just come to need four eyes. Send it again.")
    if draft.changes:
        draft.store()
    return draft


def _draft(
    service: Service, session: Session, caller: Caller, decision: Decision[Answer]
) -> Draft[Answer]:
    """Return a decision's draft, or raise `Forbidden` if it reaches too many banks."""
    draft = decision.draft(service, session, caller)
    if not caller.covers(draft.banks):
        raise Forbidden(
            "This decision reaches banks that you do not cover. Name only your own, or "
            "ask a supervisor who covers every bank."
        )
    return draft


def _needs_approval(session: Session, draft: Draft[Any]) -> bool:
    """Return whether a second supervisor must approve a draft."""
    if not (draft.is_supervisory and draft.changes):
        return False
    return wide_decisions(session).policy.four_eyes


def _propose(
    service: Service, caller: Caller, decision: Decision[Any], trial: Trial
) -> Proposed:
    """Store a decision with its preview, for another supervisor to approve."""
    preview = trial.preview()
    with service.db.write() as session:
        lock_decisions(session)
        document = as_document(decision)
        row = add_proposal(session, caller, document, trial.draft.banks, preview)
        return Proposed(proposal=row.id, changes=row.changes)


def check_effects(trial: Trial, preview: str) -> str:
    """Raise `Conflict` unless the trial matches a token, and return its premises.

    This can take seconds, so it holds no lock. Figures that arrive after it count as
    arriving after the decision.
    """
    previewed = Token.read(preview)
    if previewed.premises != trial.premises:
        raise Conflict(NOT_AS_PREVIEWED)
    if previewed.figures != trial.figures:
        current = Token.read(trial.preview().preview or "")
        if previewed.effects != current.effects:
            raise Conflict(OTHER_EFFECTS)
    return previewed.premises


def _premises(session: Session, decision: Decision[Any], draft: Draft[Any]) -> str:
    """Return a hash of the request, and of the decisions that it builds on."""
    wide = wide_decisions(session)
    query = select(Portfolio).where(reached_by(draft.covered))
    settings = []
    for portfolio in session.scalars(query.order_by(Portfolio.number)):
        legal = {name: str(getattr(portfolio, name)) for name in LEGAL_SETTINGS}
        rulings = [ruling.id for ruling in wide.rulings_for(portfolio)]
        settings.append([portfolio.number, legal, rulings])
    return _short_hash(
        type(decision).__name__,
        decision.model_dump(mode="json", exclude=_NOT_THE_DECISION),
        draft.changes,
        settings,
        wide.policy.version,
        wide.calendar_changes,
    )


def _figures(session: Session, draft: Draft[Any]) -> str:
    """Return a hash that changes with the date, and with any covered day or verdict."""
    is_reached = reached_by(draft.covered)
    revisions = select(func.sum(Portfolio.revision)).where(is_reached)
    newest_run = (
        select(func.max(CurrentVerdict.wanted)).join(Portfolio).where(is_reached)
    )
    marks = today(), session.scalar(revisions), session.scalar(newest_run)
    return _short_hash(*map(str, marks))


def _short_hash(*parts: object) -> str:
    """Return a hash of JSON data, of 96 bits."""
    return fingerprint(*parts)[:24]
