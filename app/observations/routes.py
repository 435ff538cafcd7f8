"""The routes that read a portfolio's days, its revisions and its adjusted ES."""

from datetime import date
from typing import Annotated

from fastapi import APIRouter, Query

from app.jobs.limits import check_length
from app.observations.service import change_page, observation_page, revision_page
from app.records.days import revision_at
from app.records.loading import load_record
from app.records.portfolios import find_portfolio
from app.web.context import PORTFOLIO_PATH, TheCaller, TheService
from app.web.paging import Cursor, Limit, Page, Pages, Paging
from tailwatch.days.periods import FORMS, parse_period
from tailwatch.problems import Invalid
from tailwatch.report.adjusted import adjusted_shortfall
from tailwatch.schemas.base import BankId, IsoDate, IsoTime, PortfolioId
from tailwatch.schemas.observations import (
    AdjustedShortfall,
    ChangedDay,
    Observation,
    RevisionView,
)

router = APIRouter(prefix=PORTFOLIO_PATH, tags=["Observations"])


@router.get("/observations")
def list_observations(
    bank: BankId,
    portfolio: PortfolioId,
    service: TheService,
    caller: TheCaller,
    first: Annotated[IsoDate | None, Query(alias="from")] = None,
    last: Annotated[IsoDate | None, Query(alias="to")] = None,
    as_of: Annotated[
        IsoTime | None, Query(description="The days as they were known at this time")
    ] = None,
    revision: Annotated[
        int | None, Query(ge=0, description="The days as they stood at this revision")
    ] = None,
    limit: Limit = 1000,
    cursor: Cursor = None,
) -> Page[Observation]:
    """List a portfolio's days, oldest first.

    By default these are the current days. Give `as_of` or `revision` to see them as
    they were before a restatement.
    """
    if as_of and revision is not None:
        raise Invalid("Give `as_of` or `revision`, not both.")
    with service.db.read() as session:
        row = find_portfolio(session, caller, bank, portfolio)
        if as_of:
            revision = revision_at(session, row.number, as_of)
        elif revision is None:
            revision = row.revision
        return observation_page(
            session,
            row,
            revision,
            first or date.min,
            last or date.max,
            Paging(limit, cursor),
        )


@router.get("/adjusted-es")
def read_adjusted_es(
    bank: BankId,
    portfolio: PortfolioId,
    service: TheService,
    caller: TheCaller,
    period: Annotated[str, Query(description=FORMS)] = "latest",
    levels: Annotated[
        list[float] | None, Query(description="By default, every VaR level from 0.975")
    ] = None,
) -> AdjustedShortfall:
    """Return the adjusted ES for each day of a period, beside the bank's own ES.

    The adjustment is that of Couperier and Leymarie.
    """
    with service.db.read() as session:
        row = find_portfolio(session, caller, bank, portfolio)
        window = load_record(session, row).need_window(parse_period(period))
    check_length(service, len(window.days))
    return adjusted_shortfall(window.days, levels)


@router.get("/revisions")
def list_revisions(
    bank: BankId,
    portfolio: PortfolioId,
    paging: Pages,
    service: TheService,
    caller: TheCaller,
) -> Page[RevisionView]:
    """List the submissions and withdrawals that changed this portfolio.

    The newest comes first, and each has its reason.
    """
    with service.db.read() as session:
        row = find_portfolio(session, caller, bank, portfolio)
        return revision_page(session, row, paging)


@router.get("/revisions/{revision}")
def list_changed_days(
    bank: BankId,
    portfolio: PortfolioId,
    revision: int,
    paging: Pages,
    service: TheService,
    caller: TheCaller,
) -> Page[ChangedDay]:
    """List the days that one revision changed, oldest first, old values beside new."""
    with service.db.read() as session:
        row = find_portfolio(session, caller, bank, portfolio)
        return change_page(session, row, revision, paging)
