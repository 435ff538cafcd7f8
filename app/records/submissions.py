"""Finding a submission that the caller may see."""

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.access import Caller
from app.records.portfolios import find_bank
from app.storage.tables.submissions import Submission
from tailwatch.problems import NotFound


def find_submission(
    session: Session, caller: Caller, bank: str, submission_id: str
) -> Submission:
    """Return a bank's submission, or raise `NotFound`."""
    find_bank(session, caller, bank)
    query = select(Submission).filter_by(bank=bank, id=submission_id)
    submission = session.scalar(query)
    if submission is None:
        raise NotFound(f"The bank {bank!r} has no submission {submission_id!r}.")
    return submission
