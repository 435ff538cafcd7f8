"""Tables and messages for a terminal. Markup is off, so that users' text is printed as it is."""

import json
from collections.abc import Iterable, Sequence
from enum import IntEnum

from pydantic_core import to_jsonable_python
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from tailwatch.problems import ProblemDocument
from tailwatch.report.labels import by_question, p_text, variant
from tailwatch.schemas.findings import Finding
from tailwatch.schemas.methods import ResultView
from tailwatch.schemas.submissions import HowRead
from tailwatch.schemas.verdicts import Verdict

STYLES = {"green": "green", "amber": "yellow", "red": "bold red", "grey": "dim"}


class Exit(IntEnum):
    REFUSED = 1
    USAGE = 2
    LIGHT = 3
    UNAVAILABLE = 4
    RUN_FAILED = 5


def console(*, stderr: bool = False) -> Console:
    terminal = Console(stderr=stderr, markup=False, highlight=False, emoji=False, soft_wrap=True)
    if not terminal.is_terminal:
        terminal.width = 160  # a log file has no edge to wrap at
    return terminal


def print_json(document: object) -> None:
    """On one line. The document may hold models."""
    print(json.dumps(to_jsonable_python(document)))


def light(name: str) -> Text:
    return Text(name, style=STYLES[name])


def table(headers: Sequence[str], rows: Iterable[Sequence[object]], title: str | None = None) -> Table:
    result = Table(box=box.SIMPLE_HEAD, title=title, title_justify="left", title_style="bold", pad_edge=False)
    for header in headers:
        result.add_column(header, overflow="fold")
    for row in rows:
        result.add_row(*(c if isinstance(c, Text) else Text("–" if c is None else str(c)) for c in row))
    return result


def print_verdicts(verdicts: Iterable[Verdict]) -> None:
    rows = [
        (
            f"{verdict.bank}/{verdict.portfolio}",
            verdict.period + " (provisional)" * verdict.provisional + " (stale)" * verdict.stale,
            light(verdict.light),
            light(verdict.regulatory.light),
            verdict.regulatory.exceptions,
            verdict.regulatory.multiplier and f"{verdict.regulatory.multiplier:.2f}",
            light(verdict.statistical.light) + " (conservative)" * verdict.statistical.conservative,
            p_text(verdict.statistical.p_value),
        )
        for verdict in verdicts
    ]
    console().print(
        table(
            (
                "Portfolio",
                "Period",
                "Light",
                "Regulatory",
                "Exceptions",
                "Multiplier",
                "Statistical",
                "p-value",
            ),
            rows,
        )
    )


def print_how_read(how: HowRead) -> None:
    console().print(f"Read as {how.summary}.")


def print_findings(findings: Iterable[Finding]) -> None:
    for finding in findings:
        console().print(f"Check {finding.portfolio or 'the file'}: {finding.message}", style="yellow")


def print_results(results: Iterable[ResultView]) -> None:
    for question, group in by_question(results).items():
        rows = [
            (
                result.method,
                variant(result),
                result.n,
                p_text(result.p_value),
                light(result.light),
                result.reason or "",
            )
            for result in group
        ]
        console().print(table(("Method", "Parameters", "Days", "p-value", "Light", ""), rows, question))


def print_problem(problem: ProblemDocument) -> None:
    errors = console(stderr=True)
    errors.print(problem.detail)
    if problem.errors:
        rows = [
            (f.row, f.column or f.field, f.value, f"{f.message} {f.remedy or ''}") for f in problem.errors
        ]
        errors.print(table(("Row", "Column", "Value", "Fault and remedy"), rows))
