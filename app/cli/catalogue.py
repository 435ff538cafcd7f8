"""`tailwatch methods`: the catalogue, for a terminal or for docs/methods.md."""

import json
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.output import console, table

if TYPE_CHECKING:
    from backtests.catalogue import Method


def _parameters(method: "Method") -> list[str]:
    """Return the method's own parameters as NAME=DEFAULT.

    The word "draws" stands for the parameters that all simulating methods share.
    """
    from backtests.parameters import SAMPLING

    parameters = []
    for name, default in method.defaults.items():
        if name not in SAMPLING:
            unquoted = json.dumps(default).replace('"', "")
            parameters.append(f"{name}={unquoted}")
    if method.simulates:
        parameters.append("draws")
    return parameters


def _markdown_row(method: "Method") -> str:
    """Return the method's row of the Markdown table."""
    parameters = ", ".join(f"`{parameter}`" for parameter in _parameters(method))
    return (
        f"| `{method.name}` | {method.summary} | {method.inputs} "
        f"| {parameters} | {method.source} |"
    )


def markdown_table() -> str:
    """Return the table of methods, grouped by the question that each answers."""
    from backtests import METHODS
    from backtests.catalogue import Question

    lines = [
        "| Method | What it does | Inputs | Parameters and defaults | Source |",
        "|---|---|---|---|---|",
    ]
    for question in Question:
        lines.append(f"| **{question}** | | | | |")
        for method in METHODS.values():
            if method.question is question:
                lines.append(_markdown_row(method))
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
