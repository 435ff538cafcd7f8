"""Tables and messages for a terminal. Markup is off, so that users' text is printed as it is."""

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
    REFUSED = 1
    USAGE = 2
    LIGHT = 3
    UNAVAILABLE = 4
    RUN_FAILED = 5


def console(*, stderr: bool = False) -> Console:
    terminal = Console(
        stderr=stderr, markup=False, highlight=False, emoji=False, soft_wrap=True
    )
    if not terminal.is_terminal:
        terminal.width = 160  # a log file has no edge to wrap at
    return terminal


def print_json(document: object) -> None:
    """On one line. The document may hold models."""
    from pydantic_core import to_jsonable_python

    print(json.dumps(to_jsonable_python(document)))


def light(name: str) -> Text:
    return Text(name, style=STYLES[name])


def table(
    headers: Sequence[str], rows: Iterable[Sequence[object]], title: str | None = None
) -> Table:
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
        result.add_row(
            *(
                c if isinstance(c, Text) else Text("–" if c is None else str(c))
                for c in row
            )
        )
    return result


def show(
    found: "BaseModel | Sequence[BaseModel]",
    as_json: bool,
    columns: Sequence[str] | None = None,
) -> None:
    if as_json:
        print_json(found)
    elif not isinstance(
        found, Sequence
    ):  # one to a line, so that a key is never folded
        for name, value in found.model_dump(mode="json").items():
            console().print(f"{name}: {'–' if value is None else value}")
    else:
        items = [
            each.model_dump(mode="json", include=set(columns) if columns else None)
            for each in found
        ]
        console().print(
            table(list(items[0]), [list(item.values()) for item in items])
            if items
            else "None."
        )
