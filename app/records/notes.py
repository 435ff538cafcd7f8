"""Writing notes on exceptions, and reading off which exceptions stand disregarded."""

from collections.abc import Mapping
from datetime import date

from sqlalchemy import bindparam, select
from sqlalchemy.orm import Session

from app.access import Caller
from app.records.events import record
from app.storage.tables.portfolios import Portfolio
from app.storage.tables.register import NoteRow
from tailwatch.days.fields import Values
from tailwatch.verdicts.amendments import counted_figures

_RULINGS = (
    select(NoteRow.date, NoteRow.kind, NoteRow.about)
    .where(
        NoteRow.portfolio == bindparam("portfolio"),
        NoteRow.kind.in_(["disregarded", "reinstated"]),
    )
    .order_by(NoteRow.number)
)


def disregarded_dates(session: Session, portfolio: Portfolio) -> list[date]:
    latest = {
        day: kind
        for day, kind, _ in session.connection().execute(
            _RULINGS, {"portfolio": portfolio.number}
        )
    }
    return sorted(day for day, kind in latest.items() if kind == "disregarded")


def add_note(
    session: Session,
    caller: Caller,
    portfolio: Portfolio,
    day: date,
    kind: str,
    text: str,
    values: Values | None,
    *,
    automatic: bool = False,
    **details: object,
) -> None:
    """`values` are the day's, as they stand. `details` are JSON: a cause, a plan, a deadline."""
    about = {
        "revision": portfolio.revision,
        "figures": counted_figures(values),
        "automatic": automatic,
    }
    about |= details
    session.add(
        NoteRow(
            portfolio=portfolio.number,
            date=day,
            kind=kind,
            text=text,
            actor=caller.actor(),
            about=about,
        )
    )
    record(
        session,
        f"exception.{kind}",
        caller,
        portfolio.bank,
        portfolio.id,
        date=day.isoformat(),
        text=text,
        **details,
    )


def review_rulings(
    session: Session,
    caller: Caller,
    portfolio: Portfolio,
    days: Mapping[date, Values | None],
    cause: str,
) -> None:
    """A ruling covers the figures that the supervisor saw. It lapses with them, and returns with them."""
    stands, ruled = dict[date, bool](), dict[date, Values | None]()
    for day, kind, about in (
        session.connection().execute(_RULINGS, {"portfolio": portfolio.number})
        if days
        else ()
    ):
        stands[day] = kind == "disregarded"
        if not (about or {}).get("automatic"):
            ruled[day] = about["figures"] if about and stands[day] else None
    for day in sorted(stands.keys() & days.keys()):
        covers = ruled.get(day) == counted_figures(days[day])
        if stands[day] and not covers:
            text = f"The ruling lapsed, because {cause} changed this day's P&L or VaR."
            add_note(
                session,
                caller,
                portfolio,
                day,
                "reinstated",
                text,
                days[day],
                automatic=True,
            )
        elif covers and not stands[day]:
            text = f"The ruling stands again, because {cause} brought back the figures that it covered."
            add_note(
                session,
                caller,
                portfolio,
                day,
                "disregarded",
                text,
                days[day],
                automatic=True,
            )
