"""A supervisor's decisions, each of which is previewed and confirmed in the same way.

>>> proposal = client.propose.ruling("2020-03-06", "2020-03-27", "A market shock")
>>> seen = proposal.preview()
>>> ruling = proposal.confirm(seen).answer
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from http import HTTPStatus
from typing import Any, Generic, TypeVar

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from tailwatch.client.answers import read_answer
from tailwatch.client.connection import Connection, OnProgress, only_if, route
from tailwatch.client.errors import AwaitsApproval
from tailwatch.schemas.banks import BankView
from tailwatch.schemas.discretion import CalendarView, RulingReceipt, RulingView
from tailwatch.schemas.policy import PolicyView
from tailwatch.schemas.portfolios import PortfolioView
from tailwatch.schemas.previews import Preview, Previewed
from tailwatch.schemas.protocol import DECISION_CHANGED
from tailwatch.schemas.register import ExceptionEntry
from tailwatch.schemas.terms import Rerun

Answer = TypeVar("Answer", bound=BaseModel)
Seen = TypeVar("Seen", bound=Previewed)


@dataclass(frozen=True)
class Applied(Generic[Answer]):
    """A decision that the service has applied."""

    answer: Answer
    changed: bool | None  # False if all was as asked already. None if it is not known


@dataclass(frozen=True)
class Proposal(Generic[Answer, Seen]):
    """A decision that has been described, and has not been sent."""

    connection: Connection
    method: str
    path: str
    body: Mapping[str, Any]
    answer_model: type[Answer]
    preview_model: type[Seen]
    if_match: str | None = None

    def __post_init__(self) -> None:
        if self.body.keys() & {"dry_run", "preview"}:
            raise TypeError(
                "`dry_run` and `preview` are not settings. Describe the decision with "
                "`client.propose`, and call its `preview()` and then its `confirm()`."
            )

    def preview(self, on_progress: OnProgress | None = None) -> Seen:
        """Return what the decision would do, with its token. This changes nothing.

        `on_progress` is called as the service goes through the portfolios.
        """
        body = to_jsonable_python(self.body)
        response = self.connection.try_out(
            self.method, self.path, body, only_if(self.if_match), on_progress
        )
        return read_answer(self.preview_model, response.json())

    def confirm(self, preview: Previewed | str) -> Applied[Answer]:
        """Apply the decision if it does what a preview showed, or raise `Refused`.

        `preview` is the answer of `preview()`, or its token.
        """
        token = preview.preview if isinstance(preview, Previewed) else preview
        if token is None:
            raise ValueError(
                "This preview has no token, as a service of version 1.1 gives none. "
                "To make the decision unchecked, call `apply()`."
            )
        return self._send({**self.body, "preview": token})

    def apply(self) -> Applied[Answer]:
        """Apply the decision at once, with no preview."""
        return self._send(self.body)

    def _send(self, body: Mapping[str, Any]) -> Applied[Answer]:
        """Send the real request with this body, and return what came of it.

        Under four eyes, raise `AwaitsApproval` with the id of the proposal.
        """
        response = self.connection.request(
            self.method,
            self.path,
            json=to_jsonable_python(body),
            headers=only_if(self.if_match),
        )
        if response.status_code == HTTPStatus.ACCEPTED:
            raise AwaitsApproval(response.json()["proposal"])
        changed = json.loads(response.headers.get(DECISION_CHANGED, "null"))
        return Applied(read_answer(self.answer_model, response.json()), changed)


class Proposer:
    """Describes each kind of decision. `fields` are the other fields of its body.

    With `if_match`, the `etag` that you read, a change of settings is refused if
    somebody else has changed them since.
    """

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def ruling(
        self, first: date | str, last: date | str, reason: str, **fields: Any
    ) -> Proposal[RulingReceipt, RulingReceipt]:
        """Propose to leave a range of dates out of the regulatory counts."""
        body = {"from": first, "to": last, "reason": reason, **fields}
        path = route("rulings")
        return Proposal(
            self._connection, "POST", path, body, RulingReceipt, RulingReceipt
        )

    def undo(self, ruling: str, reason: str) -> Proposal[RulingView, Preview]:
        """Propose to undo a ruling."""
        path = route("rulings", ruling, "undo")
        return self._post(RulingView, path, {"reason": reason})

    def disregard(
        self, bank: str, portfolio: str, day: date | str, reason: str, **fields: Any
    ) -> Proposal[ExceptionEntry, Preview]:
        """Propose to leave one day's exception out of the regulatory counts."""
        path = _portfolio_route(bank, portfolio, "exceptions", str(day), "disregard")
        return self._post(ExceptionEntry, path, {"reason": reason, **fields})

    def reinstate(
        self, bank: str, portfolio: str, day: date | str, reason: str
    ) -> Proposal[ExceptionEntry, Preview]:
        """Propose to count a disregarded exception again."""
        path = _portfolio_route(bank, portfolio, "exceptions", str(day), "reinstate")
        return self._post(ExceptionEntry, path, {"reason": reason})

    def rerun(
        self,
        bank: str,
        portfolio: str,
        reason: str,
        periods: Sequence[str] | None = None,
    ) -> Proposal[Rerun, Rerun]:
        """Propose to judge closed periods again, under today's terms."""
        path = _portfolio_route(bank, portfolio, "reruns")
        body = {"reason": reason, "periods": periods}
        return Proposal(self._connection, "POST", path, body, Rerun, Rerun)

    def closing_day(
        self,
        calendar: str,
        day: date | str,
        closed: bool | None,
        reason: str,
        *,
        if_match: str | None = None,
    ) -> Proposal[CalendarView, Preview]:
        """Propose to close or open a day. None restores what the calendar says."""
        path = route("calendars", calendar, "days", str(day))
        body = {"closed": closed, "reason": reason}
        return self._put(CalendarView, path, body, if_match)

    def policy(
        self, reason: str, *, if_match: str | None = None, **fields: Any
    ) -> Proposal[PolicyView, Preview]:
        """Propose a new policy. Terms that are left out keep their values."""
        body = {"reason": reason, **fields}
        return self._put(PolicyView, route("policy"), body, if_match)

    def portfolio_settings(
        self, bank: str, portfolio: str, *, if_match: str | None = None, **fields: Any
    ) -> Proposal[PortfolioView, Preview]:
        """Propose to register a portfolio, or to change the settings given."""
        path = _portfolio_route(bank, portfolio)
        return self._put(PortfolioView, path, fields, if_match)

    def bank_settings(
        self, bank: str, *, if_match: str | None = None, **fields: Any
    ) -> Proposal[BankView, Preview]:
        """Propose a bank's `name` or `defaults`, and those to `apply_to_existing`."""
        return self._put(BankView, route("banks", bank), fields, if_match)

    def _post(
        self, model: type[Answer], path: str, body: Mapping[str, Any]
    ) -> Proposal[Answer, Preview]:
        """Return the proposal of a POST whose dry run gives a plain `Preview`."""
        return Proposal(self._connection, "POST", path, body, model, Preview)

    def _put(
        self,
        model: type[Answer],
        path: str,
        body: Mapping[str, Any],
        if_match: str | None,
    ) -> Proposal[Answer, Preview]:
        """Return the proposal of a change of settings."""
        return Proposal(self._connection, "PUT", path, body, model, Preview, if_match)


def _portfolio_route(bank: str, portfolio: str, *parts: str) -> str:
    """Return the path of a portfolio, or of something under it."""
    return route("banks", bank, "portfolios", portfolio, *parts)
