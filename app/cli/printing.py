"""Verdicts, receipts and results in a terminal."""

from collections.abc import Iterable, Mapping, Sequence

from rich.text import Text

from app.cli.output import console, light, table
from tailwatch.report.answers import EVIDENCE_WORDS
from tailwatch.report.labels import by_question, shown_warning, variant, warning_numbers
from tailwatch.report.questions import question_lines
from tailwatch.schemas.findings import Finding
from tailwatch.schemas.methods import Evidence, ResultView
from tailwatch.schemas.submissions import HowRead, Receipt
from tailwatch.schemas.verdicts import Regulatory, Verdict
from tailwatch.wording.display import p_text

VERDICT_HEADERS = (
    "Portfolio",
    "Period",
    "Light",
    "Regulatory",
    "Exceptions",
    "Multiplier",
    "Statistical",
    "p-value",
)
RESULT_HEADERS = ("Method", "Parameters", "Days", "p-value", "Evidence", "")


def print_verdicts(verdicts: Iterable[Verdict]) -> None:
    """Print a table with a row for each verdict."""
    rows = [
        (
            f"{verdict.bank}/{verdict.portfolio}",
            _period_cell(verdict),
            _light_cell(verdict),
            _regulatory_cell(verdict.regulatory),
            _exceptions_cell(verdict.regulatory),
            _multiplier_cell(verdict.regulatory),
            _statistical_cell(verdict),
            p_text(verdict.statistical.p_value),
        )
        for verdict in verdicts
    ]
    console().print(table(VERDICT_HEADERS, rows))


def _period_cell(verdict: Verdict) -> str:
    """Return the period, with whatever makes its verdict less than current."""
    cell = verdict.period
    if verdict.provisional:
        cell += " (provisional)"
    if verdict.stale:
        cell += " (stale)"
    if verdict.overdue_days:
        cell += f" ({verdict.overdue_days} days overdue)"
    if verdict.closed:
        cell += f" (closed {verdict.closed})"
    return cell


def _light_cell(verdict: Verdict) -> Text:
    """Return the overall light, marked if there are doubts about the data."""
    cell = light(verdict.light)
    if verdict.doubts:
        cell += f" ({verdict.doubt})"
    return cell


def _regulatory_cell(regulatory: Regulatory) -> Text:
    """Return the regulatory light, marked if the desk may not use its model."""
    cell = light(regulatory.light)
    if regulatory.desk_eligible is False:
        cell += " (ineligible)"
    return cell


def _exceptions_cell(regulatory: Regulatory) -> str | int | None:
    """Return the count of exceptions, and what it would be without corrections."""
    if regulatory.removed_exceptions:
        before = regulatory.exceptions_before_removals
        return f"{regulatory.exceptions} ({before} with removed)"
    return regulatory.exceptions


def _multiplier_cell(regulatory: Regulatory) -> str:
    """Return the period's multiplier, and the one in force if that is known."""
    cell = "–"
    if regulatory.multiplier:
        cell = f"{regulatory.multiplier:.2f}"
    if regulatory.in_force:
        cell += f" ({regulatory.in_force.multiplier:.2f} in force)"
    return cell


def _statistical_cell(verdict: Verdict) -> Text:
    """Return the statistical light, marked for a conservative model or an alarm."""
    cell = light(verdict.statistical.light)
    if verdict.statistical.conservative:
        cell += " (conservative)"
    if verdict.watch and verdict.watch.alarm:
        cell += " (watch alarm)"
    return cell


def print_results(results: Sequence[ResultView], verdict: Verdict) -> None:
    """Print one line for each question, and then a table of each question's tests."""
    out = console()
    for line in question_lines(results, verdict):
        answer = (line.answer, "bold")
        out.print(Text.assemble(line.question, " ", answer, " ", line.basis))
    out.print()
    for question, group in by_question(results, verdict).items():
        if not group:
            continue
        notes = warning_numbers(group)
        rows = [_result_row(result, notes) for result in group]
        out.print(table(RESULT_HEADERS, rows, question))
        for warning, number in notes.items():
            out.print(f" Note {number}: {warning}\n")


def _result_row(result: ResultView, notes: Mapping[str, int]) -> tuple[object, ...]:
    """Return the cells of one test's result. `notes` numbers the table's warnings."""
    comment = result.reason or result.details.get("conclusion") or ""
    warning = shown_warning(result)
    if warning:
        comment = f"{comment} note {notes[warning]}".lstrip()
    return (
        result.method,
        variant(result),
        result.n,
        p_text(result.p_value),
        EVIDENCE_WORDS[result.evidence or Evidence.NO_TEST],
        comment,
    )


def print_receipt(receipt: Receipt) -> None:
    """Print what a submission or a withdrawal changed, and its findings."""
    if receipt.dry_run:
        outcome = "Dry run, nothing stored"
    else:
        outcome = f"Accepted as {receipt.id}"
    console().print(
        f"{outcome}: {receipt.rows:,} rows, {len(receipt.runs)} runs, "
        f"SHA-256 {receipt.sha256}"
    )
    if not receipt.withdrawal:
        _print_how_read(receipt.read_as)
    _print_changes(receipt)
    _print_findings(receipt.findings)


def _print_how_read(how_read: HowRead) -> None:
    """Print the file's format, and what its columns were read as."""
    words = f"Read as {how_read.summary}."
    if how_read.columns:
        words += f" Columns: {how_read.mapping}."
    console().print(words)


def _print_changes(receipt: Receipt) -> None:
    """Print a table that counts the changed days of each portfolio."""
    headers = ["Portfolio", "From", "To", "Added", "Extended", "Restated"]
    if receipt.withdrawal:
        headers.append("Withdrawn")
    else:
        headers.append("Unchanged")
    rows = []
    for change in receipt.portfolios:
        name = change.portfolio
        if change.registered:
            name += " (registered)"
        counts = [change.added, change.extended, change.restated]
        if receipt.withdrawal:
            counts.append(change.withdrawn)
        else:
            counts.append(change.unchanged)
        rows.append([name, change.first_date, change.last_date, *counts])
    console().print(table(headers, rows))


def _print_findings(findings: Iterable[Finding]) -> None:
    """Print each finding, with the portfolio that it concerns."""
    for finding in findings:
        subject = finding.portfolio or "the file"
        console().print(f"Check {subject}: {finding.message}", style="yellow")
