"""What every kind of decision must say about itself."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection
from dataclasses import dataclass
from datetime import date
from typing import Generic, TypeVar

from pydantic import BaseModel
from sqlalchemy.orm import Session

from app.access import Caller
from app.jobs.catching_up import SECONDS_AT_ONCE, follow_notices
from app.records.decisions import Covered, post_notice
from app.service import Service
from app.storage.database import after_commit
from tailwatch.schemas.previews import PortfolioEffect, Preview, Previewed
from tailwatch.verdicts.record import PortfolioRecord

Answer = TypeVar("Answer")

NO_PORTFOLIO: Covered = {}


def _as_it_is(
    effect: PortfolioEffect, record: PortfolioRecord, decided: PortfolioRecord
) -> PortfolioEffect | None:
    """Return the effect if anything in it changes."""
    if effect.changes_anything:
        return effect
    return None


@dataclass(frozen=True, kw_only=True)
class Draft(Generic[Answer]):
    """A decision that has been checked against what is stored, and is not yet applied.

    Attributes:
        changes: What it does, in sentences. Empty if it would change nothing.
        banks: The banks that it can affect, now or later, or None for every bank.
        is_supervisory: Only a supervisor could do it, and it can move a verdict, now
            or later. Four eyes apply to such a decision alone.
        covered: The portfolios whose verdicts it plans again, or None for all.
        since: It reaches the periods that end on or after this day. None means only
            the open ones.
        anew: The periods that it runs again even if they rest on nothing new.
        applied_to: Returns a covered portfolio's record as it would be afterwards.
        store: Applies it, in the session in which it was drafted.
        answer: Returns the API's answer, once that session has committed.
        row_for: Returns a portfolio's row in the preview, or None to leave it out. It
            is given the effect, and the record before and after.
        preview_answer: Returns the API's answer to a dry run.
    """

    changes: list[str]
    banks: Collection[str] | None
    is_supervisory: bool = True
    covered: Covered | None
    since: date | None
    anew: Collection[str] = ()
    applied_to: Callable[[PortfolioRecord], PortfolioRecord]
    store: Callable[[], None]
    answer: Callable[[], Answer]
    row_for: Callable[
        [PortfolioEffect, PortfolioRecord, PortfolioRecord], PortfolioEffect | None
    ] = _as_it_is
    preview_answer: Callable[[Preview], Previewed] = lambda preview: preview


class Decision(BaseModel, ABC, Generic[Answer]):
    """A request for a decision, with all that its address and its body say."""

    @abstractmethod
    def draft(
        self, service: Service, session: Session, caller: Caller
    ) -> Draft[Answer]:
        """Check that the caller may decide this, and describe it. Write nothing.

        It takes the locks that `store` needs. A session that only reads holds none.
        """


def announce(
    service: Service,
    session: Session,
    since: date | None,
    covered: Covered | None = None,
    policy_version: int | None = None,
) -> None:
    """Post the notice of a decision that reaches many portfolios.

    After the commit the request plans their runs for a moment. Upkeep does the rest.
    """
    post_notice(session, since, covered, policy_version)
    after_commit(session, lambda: follow_notices(service, SECONDS_AT_ONCE))
