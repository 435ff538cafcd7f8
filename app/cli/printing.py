"""Verdicts, receipts and results in a terminal."""

from collections.abc import Iterable

from app.cli.output import console, light, table
from tailwatch.report.labels import NO_ES, by_question, variant
from tailwatch.schemas.findings import Finding
from tailwatch.schemas.methods import ResultView
from tailwatch.schemas.submissions import HowRead, Receipt
from tailwatch.schemas.verdicts import Verdict
from tailwatch.wording.display import p_text


def _multiplier(verdict: Verdict) -> str:
    law = verdict.regulatory
    heading = f"{law.multiplier:.2f}" if law.multiplier else "–"
    return heading + (
        f" ({law.in_force.multiplier:.2f} in force)" if law.in_force else ""
    )


def print_verdicts(verdicts: Iterable[Verdict]) -> None:
    rows = [
        (
            f"{verdict.bank}/{verdict.portfolio}",
            verdict.period
            + " (provisional)" * verdict.provisional
            + " (stale)" * verdict.stale
            + f" ({verdict.overdue_days} days overdue)" * bool(verdict.overdue_days)
            + f" (closed {verdict.closed})" * bool(verdict.closed),
            light(verdict.light) + f" ({verdict.doubt})" * bool(verdict.doubts),
            light(verdict.regulatory.light)
            + " (ineligible)" * (verdict.regulatory.desk_eligible is False),
            f"{verdict.regulatory.exceptions} ({verdict.regulatory.exceptions_before_removals} with removed)"
            if verdict.regulatory.removed_exceptions
            else verdict.regulatory.exceptions,
            _multiplier(verdict),
            light(verdict.statistical.light)
            + " (conservative)" * verdict.statistical.conservative
            + " (watch alarm)" * bool(verdict.watch and verdict.watch.alarm),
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
    console().print(
        f"Read as {how.summary}." + f" Columns: {how.mapping}." * bool(how.columns)
    )


def print_findings(findings: Iterable[Finding]) -> None:
    for finding in findings:
        console().print(
            f"Check {finding.portfolio or 'the file'}: {finding.message}",
            style="yellow",
        )


def print_results(results: Iterable[ResultView], verdict: Verdict) -> None:
    for question, group in by_question(results, verdict).items():
        if not group:
            console().print(f"{question}\n\n {NO_ES}\n")
            continue
        rows = [
            (
                result.method,
                variant(result),
                result.n,
                p_text(result.p_value),
                light(result.light),
                result.reason
                or result.details.get("conclusion")
                or "see its warning" * ("warning" in result.details),
            )
            for result in group
        ]
        console().print(
            table(
                ("Method", "Parameters", "Days", "p-value", "Light", ""), rows, question
            )
        )


def print_receipt(receipt: Receipt) -> None:
    outcome = (
        "Dry run, nothing stored" if receipt.dry_run else f"Accepted as {receipt.id}"
    )
    console().print(
        f"{outcome}: {receipt.rows:,} rows, {len(receipt.runs)} runs, SHA-256 {receipt.sha256}"
    )
    if not receipt.withdrawal:
        print_how_read(receipt.read_as)
    rows = [
        (
            p.portfolio + " (registered)" * p.registered,
            p.first_date,
            p.last_date,
            p.added,
            p.extended,
            p.restated,
            p.withdrawn if receipt.withdrawal else p.unchanged,
        )
        for p in receipt.portfolios
    ]
    console().print(
        table(
            (
                "Portfolio",
                "From",
                "To",
                "Added",
                "Extended",
                "Restated",
                "Withdrawn" if receipt.withdrawal else "Unchanged",
            ),
            rows,
        )
    )
    print_findings(receipt.findings)
