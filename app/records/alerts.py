"""Notes what has got worse on a standing, for the worklist, until it recovers."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from app.storage.tables.observations import Amendment
from app.storage.tables.runs import Run
from app.storage.tables.verdicts import Alert
from tailwatch.days.clock import now

# Grey is worse than green, so that sending less does not pass unseen.
LIGHTS = {"green": 0, "grey": 1, None: 1, "amber": 2, "red": 3}
# Each kind of alert: the standing's column, and how bad each of its values is. None is what a first verdict
# is held against.
SCALES: dict[str, tuple[str, Mapping[str | None, int]]] = {
    "regulatory_light": ("regulatory", LIGHTS),
    "statistical_light": ("statistical", LIGHTS),
    "eligibility": (
        "eligibility",
        {"eligible": 0, "unknown": 1, None: 1, "ineligible": 2},
    ),
    "watch": ("alarm", {None: 0, "on": 1}),
    "doubt": ("doubted", {None: 0, "on": 1}),
}
CORRECTED = "corrected"
KINDS = (*SCALES, CORRECTED)
NO_VERDICT = {column: None for column, _ in SCALES.values()}


def _word(value: str | bool | None) -> str | None:
    return "on" if value is True else value or None


def follow_standing(
    session: Session,
    portfolio: int,
    period: str,
    before: Mapping[Any, Any],
    after: Mapping[str, Any],
) -> None:
    for kind, (column, badness) in SCALES.items():
        old, new = _word(before[column]), _word(after[column])
        if badness[old] == badness[new] or (
            old is None and badness[new] < badness[old]
        ):
            continue
        alert = session.scalar(
            select(Alert).filter_by(portfolio=portfolio, period=period, kind=kind)
        )
        if alert and (new is None or badness[new] <= badness[alert.was]):
            session.delete(alert)
        elif alert and new:
            alert.now, alert.at = (
                new,
                now() if badness[new] > badness[old] else alert.at,
            )
        elif new and badness[new] > badness[old]:
            session.add(
                Alert(
                    portfolio=portfolio,
                    period=period,
                    kind=kind,
                    was=old,
                    now=new,
                    at=now(),
                )
            )


def note_correction(
    session: Session, period: str, before: Mapping[Any, Any], after: Mapping[str, Any]
) -> None:
    """A removed exception leaves its own trace. This is for a statistical alarm that a correction ended."""
    was, now_is = before["statistical"], after["statistical"]
    if was not in ("amber", "red") or LIGHTS[now_is] >= LIGHTS[was]:
        if not before["alarm"] or after["alarm"]:
            return
        was, now_is = "alarm", "clear"
    inputs = session.scalars(select(Run.inputs).filter_by(number=before["shown"])).one()
    amended = select(Amendment.date).filter_by(portfolio=before["portfolio"]).limit(1)
    within = Amendment.date.between(
        date.fromisoformat(inputs["from"]), date.fromisoformat(inputs["to"])
    )
    if session.scalar(amended.where(within, Amendment.revision > inputs["revision"])):
        key = {"portfolio": before["portfolio"], "period": period, "kind": CORRECTED}
        session.merge(Alert(**key, was=was, now=now_is, at=now()))


def drop_alerts(session: Session, portfolio: int, period: str) -> None:
    session.connection().execute(
        delete(Alert).filter_by(portfolio=portfolio, period=period)
    )
