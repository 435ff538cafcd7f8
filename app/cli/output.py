"""Tables and messages for a terminal.

Rich's markup is off, so that users' text is printed as it is.
"""

import json
from collections.abc import Iterable, Sequence
from enum import IntEnum
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    from pydantic import BaseModel

STYLES = {"green": "green", "amber": "yellow", "red": "bold red", "grey": "dim"}


class Exit(IntEnum):
    """The exit codes of a command that did not succeed."""

    REFUSED = 1
    USAGE = 2
    LIGHT = 3  # a light is as bad as --fail-on, or worse
    UNAVAILABLE = 4
    RUN_FAILED = 5


def console(*, stderr: bool = False) -> Console:
    """Return a console that prints text as it is, on standard output or error."""
    terminal = Console(
        stderr=stderr, markup=False, highlight=False, emoji=False, soft_wrap=True
    )
    if not terminal.is_terminal:
        terminal.width = 160  # a log file has no edge to wrap at
    return terminal


def print_json(document: object) -> None:
    """Print a document, which may hold models, as one line of JSON."""
    from pydantic_core import to_jsonable_python

    print(json.dumps(to_jsonable_python(document)))


def light(name: str) -> Text:
    """Return a light's name in its colour, or plain if a later service added it."""
    return Text(name, style=STYLES.get(name, ""))


def table(
    headers: Sequence[str], rows: Iterable[Sequence[object]], title: str | None = None
) -> Table:
    """Return a table whose long cells are folded, and never cut short."""
    result = Table(
        box=box.SIMPLE_HEAD,
        title=title,
        title_justify="left",
        title_style="bold",
        pad_edge=False,
    )
    for header in headers:
        result.add_column(header, overflow="fold")
    for row in rows:
        result.add_row(*map(_cell, row))
    return result


def _cell(value: object) -> Text:
    """Return any value as text. None becomes a dash."""
    if isinstance(value, Text):
        return value
    if value is None:
        return Text("–")
    return Text(str(value))


def show(
    found: "BaseModel | Sequence[BaseModel]",
    as_json: bool,
    columns: Sequence[str] | None = None,
) -> None:
    """Print a model or a list of them. `columns` limits the table of a list."""
    if as_json:
        print_json(found)
    elif isinstance(found, Sequence):
        _print_models(found, columns)
    else:
        _print_fields(found)


def _print_fields(model: "BaseModel") -> None:
    """Print one field to a line, and not as a table, so that a key is never folded."""
    for name, value in model.model_dump(mode="json").items():
        if value is None:
            value = "–"
        console().print(f"{name}: {value}")


def _print_models(models: "Sequence[BaseModel]", columns: Sequence[str] | None) -> None:
    """Print a table with a row for each model, of all fields or only of `columns`."""
    if not models:
        console().print("None.")
        return
    fields = None
    if columns:
        fields = set(columns)
    items = [model.model_dump(mode="json", include=fields) for model in models]
    rows = [list(item.values()) for item in items]
    console().print(table(list(items[0]), rows))
