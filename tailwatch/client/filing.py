"""The client's methods for sending and correcting days."""

from collections.abc import Sequence
from datetime import date
from typing import Any

from tailwatch.client.answers import read_answer
from tailwatch.client.calls import Calls
from tailwatch.client.connection import only_if, route
from tailwatch.client.tables import Rows
from tailwatch.schemas.layouts import LayoutView, as_wishes
from tailwatch.schemas.observations import ChangedDay, RevisionView
from tailwatch.schemas.refusals import RefusedFile
from tailwatch.schemas.submissions import Receipt


class FilingCalls(Calls):
    """Sends files, keeps their layouts, and withdraws days."""

    def submit(
        self,
        bank: str,
        content: bytes,
        *,
        idempotency_key: str | None = None,
        **options: Any,
    ) -> Receipt:
        """Send a file, and return its receipt.

        `options` are the route's query parameters. Every retry carries the same
        idempotency key, so the file is never stored twice.
        """
        path = route("banks", bank, "submissions")
        headers = {}
        if idempotency_key:
            headers["Idempotency-Key"] = idempotency_key
        options["column"] = as_wishes(options.get("column"))
        response = self.request(
            "POST", path, content=content, params=options, headers=headers
        )
        return read_answer(Receipt, response.json())

    def refused_files(self, bank: str) -> Rows[RefusedFile]:
        """Return a bank's files that were refused, newest first."""
        return self._list(RefusedFile, route("banks", bank, "refused-files"))

    def save_layout(
        self, bank: str, name: str, *, if_match: str | None = None, **options: Any
    ) -> LayoutView:
        """Save a layout under a name, and return it.

        `options` are those of `submit` that say how a file is read, such as `column`.
        """
        path = route("banks", bank, "layouts", name)
        response = self.request("PUT", path, json=options, headers=only_if(if_match))
        return read_answer(LayoutView, response.json())

    def layouts(self, bank: str) -> Rows[LayoutView]:
        """Return a bank's saved layouts."""
        return self._list(LayoutView, route("banks", bank, "layouts"))

    def layout(self, bank: str, name: str) -> LayoutView:
        """Return one saved layout."""
        return self._get(LayoutView, route("banks", bank, "layouts", name))

    def delete_layout(self, bank: str, name: str) -> None:
        """Delete a saved layout."""
        self.request("DELETE", route("banks", bank, "layouts", name), repeatable=False)

    def withdraw_submission(
        self, bank: str, submission: str, reason: str, *, dry_run: bool = False
    ) -> Receipt:
        """Undo a submission, and return the receipt of that withdrawal."""
        path = route("banks", bank, "submissions", submission, "withdraw")
        return self._post(Receipt, path, reason=reason, dry_run=dry_run)

    def withdraw(
        self,
        bank: str,
        portfolio: str,
        reason: str,
        first: date | str | None = None,
        last: date | str | None = None,
        fields: Sequence[str] | None = None,
        *,
        dry_run: bool = False,
    ) -> Receipt:
        """Withdraw the days from `first` to `last`, or only their `fields`."""
        path = route("banks", bank, "portfolios", portfolio, "withdrawals")
        span = {"from": first, "to": last}
        return self._post(
            Receipt, path, **span, fields=fields, reason=reason, dry_run=dry_run
        )

    def revisions(self, bank: str, portfolio: str) -> Rows[RevisionView]:
        """Return the submissions and withdrawals that changed a portfolio."""
        path = route("banks", bank, "portfolios", portfolio, "revisions")
        return self._list(RevisionView, path)

    def changed_days(
        self, bank: str, portfolio: str, revision: int
    ) -> Rows[ChangedDay]:
        """Return the days that one revision changed, with old and new values."""
        path = route("banks", bank, "portfolios", portfolio, "revisions", str(revision))
        return self._list(ChangedDay, path)
