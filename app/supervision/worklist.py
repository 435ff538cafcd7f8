"""What needs someone today. It is read off the derived tables and the clock."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import get_args

from sqlalchemy.orm import Session

from app.access import Action, Caller
from app.storage.tables.portfolios import Portfolio
from app.supervision.lines import NO_VERDICT, latest_verdicts, list_rows
from app.supervision.work import work_for
from app.supervision.work_items import Work
from app.web.paging import Paging
from tailwatch.schemas.base import BankId, View
from tailwatch.schemas.supervision import Kind, WorkItem, Worklist
from tailwatch.schemas.verdicts import Verdict


class WorkFilters(View):
    bank: BankId | None = None
    kind: Kind | None = None


URGENCY = {kind: place for place, kind in enumerate(get_args(Kind))}


def worklist(
    session: Session, caller: Caller, filters: WorkFilters, paging: Paging
) -> Worklist:
    """Return a page of the caller's work. A bank's key gets the bank's own tasks."""
    mine = [caller.visible(Portfolio.bank)]
    if filters.bank:
        mine.append(Portfolio.bank == filters.bank)
    rows = {row.number: row for row in list_rows(session, caller, *mine)}
    every = list(work_for(session, caller, mine, rows))
    counts = Counter[str]()
    for work in every:
        counts[work.kind] += work.weight
    chosen = [work for work in every if filters.kind in (None, work.kind)]
    shown, cursor = paging.part(_in_order(chosen))
    numbers = [work.portfolio.number for work in shown if work.portfolio]
    verdicts = latest_verdicts(session, numbers)
    return Worklist(
        items=[_item(work, verdicts, caller) for work in shown],
        next=cursor,
        counts=counts,
    )


def _in_order(every: Sequence[Work]) -> list[Work]:
    """Put a portfolio's items together, at the place of its most urgent one."""
    by_urgency = sorted(every, key=lambda work: URGENCY[work.kind])
    places: dict[int | str, tuple[int, int, int]] = {}
    for work in by_urgency:
        if work.owner not in places:
            severity = work.portfolio and work.portfolio.severity
            place = URGENCY[work.ranks_as], severity or NO_VERDICT, len(places)
            places[work.owner] = place
    return sorted(by_urgency, key=lambda work: places[work.owner])


def _item(work: Work, verdicts: Mapping[int, Verdict], caller: Caller) -> WorkItem:
    item = work.as_item()
    item.dismissable = item.dismissable and caller.may(Action.SUPERVISE)
    if work.portfolio and work.portfolio.number in verdicts:
        latest = verdicts[work.portfolio.number]
        item.light = latest.light
        item.headline = latest.headline
    return item
