"""Sets a portfolio among those of every bank, for callers who may see them all."""

from collections.abc import Sequence
from statistics import median

from sqlalchemy.orm import Session

from app.access import Caller
from app.derived.list_filters import IS_CHALLENGER, traded_in
from app.storage.tables.portfolios import Portfolio
from app.supervision.lines import ListRow, list_rows, tally
from tailwatch.days.periods import Period
from tailwatch.problems import Forbidden, NotFound
from tailwatch.schemas.peers import PeerGroup, Peers


def peer_rows(
    session: Session, caller: Caller, period: Period, level: str
) -> list[ListRow]:
    """Return every bank's portfolios of one level that were open in the period."""
    if not caller.sees_every_bank:
        raise Forbidden("Peers are shown only to those who may see every bank.")
    is_peer = traded_in(period) & ~IS_CHALLENGER & (Portfolio.level == level)
    return list_rows(session, caller, is_peer, period=period)


def peers_of(
    session: Session, caller: Caller, portfolio: Portfolio, period: Period
) -> Peers:
    """Return where a portfolio stands among its peers, or raise `NotFound`."""
    rows = peer_rows(session, caller, period, portfolio.level)
    for row in rows:
        if row.number == portfolio.number and row.light:
            return peers_among(rows, row, period)
    raise NotFound(
        f"{portfolio.id!r} has no peers for {period.name}. That takes a verdict of a "
        "portfolio that was open then, and is no challenger."
    )


def peers_among(rows: Sequence[ListRow], own: ListRow, period: Period) -> Peers:
    """Return where one of these rows stands among all, and in its business line."""
    in_line = None
    if own.business_line:
        same_line = of_business_line(rows, own.business_line)
        in_line = _group(same_line, own, own.business_line)
    return Peers(
        period=period.name,
        level=own.level,
        all=_group(rows, own, business_line=None),
        business_line=in_line,
    )


def of_business_line(rows: Sequence[ListRow], name: str | None) -> list[ListRow]:
    """Return the rows of a business line. Banks may differ in its capitals."""
    wanted = (name or "").casefold()
    return [row for row in rows if (row.business_line or "").casefold() == wanted]


def _group(
    rows: Sequence[ListRow], own: ListRow, business_line: str | None
) -> PeerGroup:
    """Return the figures of a group of rows, and how many are worse than `own`."""
    judged = [row for row in rows if row.light]
    counts = [row.exceptions for row in judged if row.exceptions is not None]
    sizes = [row.size for row in judged if row.size is not None]
    return PeerGroup(
        business_line=business_line,
        portfolios=len(judged),
        banks=len({row.bank for row in judged}),
        without_verdict=len(rows) - len(judged),
        lights=tally(judged),
        median_exceptions=_median(counts),
        median_size=_median(sizes),
        more_exceptions=_how_many_above(own.exceptions, counts),
        larger_size=_how_many_above(own.size, sizes),
    )


def _median(values: Sequence[float]) -> float | None:
    """Return the median of some values, or None if there are none."""
    if not values:
        return None
    return median(values)


def _how_many_above(own: float | None, values: Sequence[float]) -> int | None:
    """Return how many values are above a portfolio's own, or None if it has none."""
    if own is None:
        return None
    return sum(value > own for value in values)
