"""The client's methods for challengers and changes of model."""

from datetime import date

from tailwatch.client.answers import read_answer
from tailwatch.client.connection import Connection, route
from tailwatch.schemas.models import Comparison, ModelChange


class ModelCalls(Connection):
    """The part of a `Client` that compares models, and marks changes of model."""

    def comparison(
        self, bank: str, portfolio: str, period: str = "latest"
    ) -> Comparison:
        """Return how a portfolio and its challengers compare. Name either side."""
        path = route("banks", bank, "portfolios", portfolio, "comparison")
        response = self.request("GET", path, params={"period": period})
        return read_answer(Comparison, response.json())

    def model_changes(self, bank: str, portfolio: str) -> list[ModelChange]:
        """Return a portfolio's changes of model by date, with the withdrawn ones."""
        items = self.items(_changes_path(bank, portfolio))
        return [read_answer(ModelChange, item) for item in items]

    def mark_model_change(
        self, bank: str, portfolio: str, day: date | str, name: str, reason: str
    ) -> ModelChange:
        """Mark the first day of a new model. No count or verdict changes."""
        body = {"date": str(day), "name": name, "reason": reason}
        response = self.request("POST", _changes_path(bank, portfolio), json=body)
        return read_answer(ModelChange, response.json())

    def withdraw_model_change(
        self, bank: str, portfolio: str, change_id: str, reason: str
    ) -> ModelChange:
        """Take back a change of model that was marked by mistake."""
        path = _changes_path(bank, portfolio, change_id, "withdraw")
        response = self.request("POST", path, json={"reason": reason})
        return read_answer(ModelChange, response.json())


def _changes_path(bank: str, portfolio: str, *more: str) -> str:
    """Return the path of a portfolio's changes of model, or of something below it."""
    return route("banks", bank, "portfolios", portfolio, "model-changes", *more)
