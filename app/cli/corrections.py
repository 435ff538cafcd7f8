"""Commands that read a portfolio's record on a running service, and put it right."""

from typing import TYPE_CHECKING, Annotated

import typer

import tailwatch
from app.cli import options as opt
from app.cli.output import console, print_json, show, table
from app.cli.submit import own_bank

if TYPE_CHECKING:
    from tailwatch.schemas.verdicts import Verdict

Reason = Annotated[str, typer.Option(help="Why; the audit trail keeps it")]
DryRun = Annotated[
    bool, typer.Option("--dry-run", help="Show what would change, and change nothing")
]


def withdraw(
    reason: Reason,
    key: opt.Key,
    submission: Annotated[
        str | None, typer.Argument(help="The id on its receipt")
    ] = None,
    url: opt.Url = opt.DEFAULT_URL,
    bank: opt.Bank = None,
    portfolio: Annotated[
        str | None, typer.Option(help="To withdraw days of this portfolio")
    ] = None,
    first: Annotated[
        str | None, typer.Option("--from", help="The first of those days")
    ] = None,
    last: Annotated[str | None, typer.Option("--to", help="The last of them")] = None,
    field: Annotated[
        list[str] | None, typer.Option(help="Only this series. Repeat it")
    ] = None,
    dry_run: DryRun = False,
    as_json: opt.AsJson = False,
) -> None:
    """Undo a submission, or withdraw days or values.

    What was stored before stays readable.
    """
    from app.cli.printing import print_receipt

    if bool(submission) == bool(portfolio) or (submission and (first or last or field)):
        raise typer.BadParameter(
            "Give either a submission's id, or --portfolio with its days."
        )
    with tailwatch.Client(url, key) as client:
        bank = own_bank(client, bank)
        if submission:
            receipt = client.withdraw_submission(
                bank, submission, reason, dry_run=dry_run
            )
        else:
            receipt = client.withdraw(
                bank,
                portfolio or "",
                reason,
                first,
                last,
                field or None,
                dry_run=dry_run,
            )
    (print_json if as_json else print_receipt)(receipt)


def revisions(
    portfolio: str,
    key: opt.Key,
    revision: Annotated[
        int | None, typer.Argument(help="Show this one's days, old beside new")
    ] = None,
    url: opt.Url = opt.DEFAULT_URL,
    bank: opt.Bank = None,
    as_json: opt.AsJson = False,
) -> None:
    """List the submissions and withdrawals of a portfolio."""
    with tailwatch.Client(url, key) as client:
        if revision is None:
            show(client.revisions(own_bank(client, bank), portfolio), as_json)
            return
        days = client.changed_days(own_bank(client, bank), portfolio, revision)
    if as_json:
        print_json(days)
    else:
        rows = [(day.date, *change) for day in days for change in day.differences]
        console().print(table(("Date", "Field", "Before", "After"), rows))


def exceptions(
    portfolio: str,
    key: opt.Key,
    url: opt.Url = opt.DEFAULT_URL,
    bank: opt.Bank = None,
    period: Annotated[
        str | None, typer.Option(help="By default, the whole history")
    ] = None,
    as_json: opt.AsJson = False,
) -> None:
    """List a portfolio's exceptions at 99%, removed ones included."""
    with tailwatch.Client(url, key) as client:
        found = client.exceptions(own_bank(client, bank), portfolio, period=period)
    if as_json:
        print_json(found)
        return
    rows = [
        (
            each.date,
            each.loss,
            each.var,
            ", ".join(
                each.pnl
                + ["missing"] * each.missing
                + ["disregarded"] * each.disregarded
            ),
            each.explanation,
            each.removed
            and f"by {each.removed.actor.label or each.removed.actor.role}: {each.removed.reason}",
        )
        for each in found
    ]
    console().print(
        table(("Date", "Loss", "VaR", "On", "Explanation", "Removed"), rows)
    )


def acknowledge(
    reason: Reason,
    key: opt.Key,
    portfolio: Annotated[str | None, typer.Argument()] = None,
    url: opt.Url = opt.DEFAULT_URL,
    bank: opt.Bank = None,
    date: Annotated[
        list[str] | None, typer.Option(help="By default, all that wait. Repeat it")
    ] = None,
    submission: Annotated[
        str | None, typer.Option(help="All that this one did, in every portfolio")
    ] = None,
) -> None:
    """Acknowledge corrections that improved a bank's results.

    These are corrections that removed an exception or made a verdict better.
    This is for supervisors.
    """
    if bool(portfolio) == bool(submission) or (submission and date):
        raise typer.BadParameter("Give either a portfolio, or --submission.")
    with tailwatch.Client(url, key) as client:
        bank = own_bank(client, bank)
        if submission:
            done = client.acknowledge_submission(bank, submission, reason)
            print(
                f"Acknowledged: {done.corrections} improved verdicts "
                f"and {done.removed_exceptions} removed exceptions."
            )
            return
        dates = client.acknowledge(bank, portfolio or "", reason, date or None)
    print(f"Acknowledged: {', '.join(map(str, dates)) or 'no removal was waiting'}.")


def _outcome(verdict: "Verdict | None") -> str | None:
    if verdict is None:
        return None
    law = verdict.regulatory
    return f"{verdict.light}; {law.rulebook} {law.light}, {law.exceptions}, ×{law.multiplier or '–'}"


def rerun(
    portfolio: str,
    reason: Reason,
    key: opt.Key,
    url: opt.Url = opt.DEFAULT_URL,
    bank: opt.Bank = None,
    period: Annotated[
        list[str] | None,
        typer.Option(help="By default, all whose terms differ. Repeat it"),
    ] = None,
    dry_run: DryRun = False,
    as_json: opt.AsJson = False,
) -> None:
    """Judge closed periods again, under today's terms.

    The terms are the policy, the rulebook and the calendar. This is for
    supervisors.
    """
    with tailwatch.Client(url, key) as client:
        result = client.rerun(
            own_bank(client, bank), portfolio, reason, period or None, dry_run=dry_run
        )
    if as_json:
        print_json(result)
        return
    rows = [
        (each.period, each.change, _outcome(each.before), _outcome(each.after))
        for each in result.periods
    ]
    console().print(
        table(
            ("Period", "Terms", "Before", "After"), rows, "Dry run" if dry_run else None
        )
    )


def cancel(
    run: str, key: opt.Key, url: opt.Url = opt.DEFAULT_URL, as_json: opt.AsJson = False
) -> None:
    """Stop a run that is waiting or running."""
    with tailwatch.Client(url, key) as client:
        show(client.cancel_run(run), as_json)
