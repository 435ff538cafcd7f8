"""Previews a draft, and submits it only if the outcome is the one that was shown."""

from dataclasses import dataclass, field

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.access import Caller
from app.derived.portfolio_views import portfolio_etag
from app.records.loading import settings_of
from app.service import Service
from app.storage.tables.portfolios import Portfolio
from app.submissions.drafts import Draft, drop_draft, idempotency_key_of
from app.submissions.layouts import save_layout, with_layout
from app.submissions.service import Taken, submit
from app.submissions.turns import turn_for
from tailwatch.intake.sources import GivenConventions
from tailwatch.intake.validation import fields_of, group_by_portfolio
from tailwatch.problems import Changed, Forbidden, Invalid, Problem, TooLarge
from tailwatch.reading.faults import Faults
from tailwatch.reading.files import Survey, survey
from tailwatch.reading.records import Reading
from tailwatch.schemas.documents import fingerprint
from tailwatch.schemas.errors import validated
from tailwatch.schemas.layouts import Layout
from tailwatch.schemas.submissions import Convention, Options, Receipt

# What a preview shows of the receipt.
_SHOWN = {"sha256", "rows", "portfolios", "read_as", "findings", "restatements"}
# Of a refused file, the conventions of so many portfolios are looked up.
MOST_LOOKED_UP = 200

Conventions = dict[str, dict[str, Convention]]  # by portfolio, then by name


@dataclass
class Preview:
    """What submitting a draft would do, or why it cannot be submitted."""

    receipt: Receipt | None = None
    token: str | None = None  # stands for the outcome, and for all that it rests on
    settled: dict[str, str] = field(default_factory=dict)  # by the file's own cells
    problem: Problem | None = None


def preview(service: Service, caller: Caller, draft: Draft) -> Preview:
    """Return the outcome of a dry run of the draft.

    It registers and restates freely, so that the page can show what that would mean.
    """
    result = Preview()

    def note(_: Session, taken: Taken) -> None:
        result.token = _token(taken)
        result.settled = taken.reading.settled_options()

    freely = {"dry_run": True, "register_new": True, "reason": "A preview"}
    options = draft.choices.options.model_copy(update=freely)
    try:
        result.receipt = submit(
            service, caller, draft.bank, draft.content, options, last_step=note
        )
    except (Invalid, Forbidden, TooLarge) as problem:
        result.problem = problem
    return result


def submit_as_previewed(
    service: Service, caller: Caller, draft: Draft, token: str | None
) -> Receipt:
    """Submit a draft, save its layout if that was asked for, and delete the draft.

    All of that happens or none. Raise `Changed` unless `token` is its preview's.
    """
    choices = draft.choices

    def finish(session: Session, taken: Taken) -> None:
        if _token(taken) != token:
            raise Changed("The file would no longer be stored as its preview showed.")
        if choices.save_as:
            save_layout(
                session,
                caller,
                draft.bank,
                choices.save_as,
                _layout_of(taken),
                may_replace=choices.replace_layout,
            )
        drop_draft(session, draft.id)

    key = idempotency_key_of(draft.id)
    return submit(
        service, caller, draft.bank, draft.content, choices.options, key, finish
    )


def _token(taken: Taken) -> str:
    """Return a hash of what a file does, and of the options, days and settings."""
    portfolios = [
        (portfolio.id, portfolio.revision, portfolio_etag(portfolio))
        for portfolio in taken.portfolios
    ]
    return fingerprint(
        taken.receipt.model_dump(mode="json", include=_SHOWN),
        taken.options.model_dump(include=set(Layout.model_fields)),
        taken.options.wishes,
        portfolios,
    )


def _layout_of(taken: Taken) -> Layout:
    """Return the layout that reads later files as this one was read.

    It also holds the decimal mark and order of dates that this file's cells settled,
    since a file of one day may be too short to settle them.
    """
    given = taken.options.model_dump(
        include=set(Layout.model_fields), exclude_none=True
    )
    last_wishes = {wish.header.casefold(): wish for wish in taken.options.wishes}
    given["column"] = [wish.text for wish in last_wishes.values()]
    return validated(Layout, taken.reading.settled_options() | given)


def filled_in(service: Service, draft: Draft) -> Options:
    """Return a draft's options with those of its saved layout, if that still exists."""
    options = draft.choices.options
    with service.db.read() as session:
        try:
            return with_layout(session, draft.bank, options)
        except Invalid:  # the preview reports it
            return options


def survey_of(service: Service, draft: Draft) -> Survey:
    """Return the draft's columns, each with what it is read as."""
    options = filled_in(service, draft)
    with turn_for(draft.content):
        return survey(draft.content, options, service.settings)


def conventions_of_refused(
    service: Service, draft: Draft, reading: Reading | None
) -> Conventions:
    """Return the conventions of the known portfolios in a file that has no receipt.

    A wrong convention may be the very reason for the refusal.
    """
    if reading is None or not reading.records:
        return {}
    options = draft.choices.options
    given = GivenConventions.of(options, filled_in(service, draft))
    filings = group_by_portfolio(reading.records, options.portfolio, Faults())
    names = [name for name in filings if name.isprintable()][:MOST_LOOKED_UP]
    query = select(Portfolio).filter_by(bank=draft.bank).where(Portfolio.id.in_(names))
    with service.db.read() as session:
        return {
            row.id: given.applied_to(
                settings_of(session, row),
                reading.part(row.id),
                fields_of(filings[row.id]),
            )
            for row in session.scalars(query.order_by(Portfolio.id)).all()
        }
