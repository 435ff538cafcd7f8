"""The typed calls on which every subject of the client is built."""

from typing import Any

from pydantic_core import to_jsonable_python

from tailwatch.client.answers import Model, read_answer
from tailwatch.client.connection import Connection
from tailwatch.client.proposals import Proposer
from tailwatch.client.tables import Rows


class Calls(Connection):
    """A connection that reads answers as models."""

    @property
    def propose(self) -> Proposer:
        """Return the means to describe a decision, preview it and confirm it."""
        return Proposer(self)

    def _get(self, model: type[Model], path: str, /, **params: Any) -> Model:
        """Return the document at a path, as the model."""
        response = self.request("GET", path, params=params)
        return read_answer(model, response.json())

    def _list(self, model: type[Model], path: str, /, **params: Any) -> Rows[Model]:
        """Return every item of the list at a path, each as the model."""
        return Rows(read_answer(model, item) for item in self.items(path, **params))

    def _post(self, model: type[Model], path: str, /, **body: Any) -> Model:
        """Post a body, and return the answer as the model."""
        response = self.request("POST", path, json=to_jsonable_python(body))
        return read_answer(model, response.json())
