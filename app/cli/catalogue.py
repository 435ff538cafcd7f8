"""`tailwatch methods`: the catalogue, in the terminal or as the table of docs/methods.md."""

import json
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.output import console, table

if TYPE_CHECKING:
    from backtests.catalogue import Method


def _parameters(method: "Method") -> list[str]:
    from backtests.parameters import SAMPLING

    own = {
        name: default
        for name, default in method.defaults.items()
        if name not in SAMPLING
    }
    return [
        f"{name}={json.dumps(default)}".replace('"', "")
        for name, default in own.items()
    ] + ["draws"] * method.simulates


def markdown_table() -> str:
    from backtests import METHODS
    from backtests.catalogue import Question

    lines = [
        "| Method | What it does | Inputs | Parameters and defaults | Source |",
        "|---|---|---|---|---|",
    ]
    for question in Question:
        lines.append(f"| **{question}** | | | | |")
        for method in (
            method for method in METHODS.values() if method.question is question
        ):
            parameters = ", ".join(
                f"`{parameter}`" for parameter in _parameters(method)
            )
            lines.append(
                f"| `{method.name}` | {method.summary} | {method.inputs} | {parameters} | {method.source} |"
            )
    return "\n".join(lines)


def methods(
    markdown: Annotated[
        bool, typer.Option("--markdown", help="As a Markdown table")
    ] = False,
) -> None:
    """List the statistical tests, with their inputs and parameters."""
    from backtests import METHODS

    if markdown:
        print(markdown_table())
        return
    rows = [
        (method.name, method.summary, method.inputs, ", ".join(_parameters(method)))
        for method in METHODS.values()
    ]
    console().print(table(("Method", "What it does", "Inputs", "Parameters"), rows))
