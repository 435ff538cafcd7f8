"""Gathers a bank's quarterly review, for its page and its printable file."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta

from sqlalchemy import select
from sqlalchemy.orm import Session

from app.access import Caller
from app.derived.list_filters import IS_CHALLENGER, traded_in
from app.derived.served import IS_CLOSED
from app.exports.review_evidence import evidence_of
from app.records.portfolios import find_bank
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.verdicts import CurrentVerdict
from app.supervision.lines import (
    ListRow,
    lines_of,
    list_rows,
    quarters_up_to,
    tally,
    verdicts_of,
)
from app.supervision.peers import of_business_line, peer_rows, peers_among
from tailwatch.days.periods import Period, parse_period, quarter_of
from tailwatch.problems import Invalid, NotFound
from tailwatch.report.review import LineAmongPeers, Review, Reviewed

GRID_QUARTERS = 8


def quarters_of_bank(session: Session, bank: str) -> dict[str, bool]:
    """Return the quarters in which a bank has verdicts, newest first.

    Each says whether it has closed for any of the bank's portfolios.
    """
    query = (
        select(CurrentVerdict.period, IS_CLOSED)
        .join(Portfolio)
        .where(Portfolio.bank == bank, CurrentVerdict.period.like("____Q_"))
        .distinct()
    )
    quarters: dict[str, bool] = {}
    for name, is_closed in sorted(session.execute(query), reverse=True):
        quarters.setdefault(name, bool(is_closed))
    return quarters


def _chosen_quarter(session: Session, bank: str, period: str | None) -> Period:
    """Return the quarter that is asked for, or else the newest that has closed."""
    if period:
        quarter = parse_period(period)
        if not quarter.is_quarter:
            raise Invalid(
                f"A review is of a quarter, such as 2024Q4, and not {period}."
            )
        return quarter
    quarters = quarters_of_bank(session, bank)
    if not quarters:
        raise NotFound(f"The bank {bank!r} has sent no days, so it has no review.")
    closed = [name for name, is_closed in quarters.items() if is_closed]
    return parse_period(max(closed or quarters))


def review_of(
    session: Session, caller: Caller, bank_id: str, period: str | None
) -> Review:
    """Return a bank's review of a quarter. It shows peers only if the caller may."""
    bank = find_bank(session, caller, bank_id)
    quarter = _chosen_quarter(session, bank.id, period)
    is_reviewed = (Portfolio.bank == bank.id) & traded_in(quarter) & ~IS_CHALLENGER
    rows = list_rows(session, caller, is_reviewed, period=quarter)
    if not any(row.wanted for row in rows):
        raise NotFound(f"The bank {bank.id!r} has no days in {quarter.name}.")
    peers = []
    if caller.sees_every_bank:
        peers = peer_rows(session, caller, quarter, "desk")

    quarters = quarters_up_to(quarter.end, GRID_QUARTERS)
    portfolios = _reviewed(session, rows, quarter, quarters, peers)
    review = Review(
        bank=bank.id,
        name=bank.name,
        quarter=quarter,
        quarters=[
            name for name in quarters if any(each.light_in(name) for each in portfolios)
        ],
        bank_level=[each for each in portfolios if each.line.level == "bank"],
        desks=[each for each in portfolios if each.line.level == "desk"],
    )
    judged_peers = [row for row in peers if row.light]
    if all(row.bank == bank.id for row in judged_peers):
        return review
    return replace(
        review,
        all_lights=tally(judged_peers),
        lines_among_peers=_lines_among_peers(judged_peers, bank.id),
    )


def _reviewed(
    session: Session,
    rows: Sequence[ListRow],
    quarter: Period,
    quarters: Sequence[str],
    peers: Sequence[ListRow],
) -> list[Reviewed]:
    """Return each of the bank's portfolios with all that the review says of it."""
    quarter_before = quarter_of(quarter.start - timedelta(days=1))
    previous = verdicts_of(session, [row.number for row in rows], quarter_before)
    lines = lines_of(session, rows, quarters, quarter)
    portfolios = []
    for row, line in zip(rows, lines, strict=True):
        evidence = None
        own_peers = None
        if line.latest:
            evidence = evidence_of(session, row.number, line.latest, quarter)
            if peers and row.level == "desk":
                own_peers = peers_among(peers, row, quarter)
        portfolios.append(Reviewed(line, previous.get(row.number), evidence, own_peers))
    return portfolios


def _lines_among_peers(peers: Sequence[ListRow], bank: str) -> list[LineAmongPeers]:
    """Return the lights of each of the bank's business lines, here and everywhere."""
    own = [row for row in peers if row.bank == bank]
    names = {(row.business_line or "").casefold(): row.business_line for row in own}
    return [
        LineAmongPeers(
            name,
            tally(of_business_line(own, name)),
            tally(of_business_line(peers, name)),
        )
        for _, name in sorted(names.items())
    ]
