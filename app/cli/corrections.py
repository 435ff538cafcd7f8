"""Commands that read a portfolio's record on a running service, and put it right."""

from typing import TYPE_CHECKING, Annotated

import typer

import tailwatch
from app.cli import options as opt
from app.cli.deciding import DecisionFlags, decide
from app.cli.flag_groups import expand_flags
from app.cli.output import console, print_json, show, table
from app.cli.submit import own_bank

if TYPE_CHECKING:
    from tailwatch.schemas.register import ExceptionEntry


def withdraw(
    reason: opt.Reason,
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
    dry_run: opt.DryRun = False,
    as_json: opt.AsJson = False,
) -> None:
    """Undo a submission, or withdraw days or values.

    What was stored before stays readable.
    """
    from app.cli.printing import print_receipt

    names_days = first or last or field
    if bool(submission) == bool(portfolio) or (submission and names_days):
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
    if as_json:
        print_json(receipt)
    else:
        print_receipt(receipt)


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
        return
    rows = []
    for day in days:
        rows += [(day.date, *change) for change in day.differences]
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
    rows = [_exception_row(entry) for entry in found]
    console().print(
        table(("Date", "Loss", "VaR", "On", "Explanation", "Removed"), rows)
    )


def _exception_row(entry: "ExceptionEntry") -> tuple[object, ...]:
    """Return an exception's date, loss, VaR, marks, explanation and any removal."""
    marks: list[str] = list(entry.pnl)
    if entry.missing:
        marks.append("missing")
    if entry.disregarded:
        marks.append("disregarded")
    if entry.still_counts_for_desk:
        marks.append("still counts for the desk")
    if entry.notice_late:
        marks.append("notified late")
    removal = None
    if entry.removed:
        actor = entry.removed.actor
        removal = f"by {actor.name or actor.role}: {entry.removed.reason}"
    return (
        entry.date,
        entry.loss,
        entry.var,
        ", ".join(marks),
        entry.explanation,
        removal,
    )


def acknowledge(
    reason: opt.Reason,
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
    listed = ", ".join(map(str, dates)) or "no removal was waiting"
    print(f"Acknowledged: {listed}.")


@expand_flags("deciding", DecisionFlags)
def rerun(
    portfolio: str,
    *,
    reason: opt.Reason,
    key: opt.Key,
    url: opt.Url = opt.DEFAULT_URL,
    bank: opt.Bank = None,
    period: Annotated[
        list[str] | None,
        typer.Option(help="By default, all whose terms differ. Repeat it"),
    ] = None,
    deciding: DecisionFlags,
) -> None:
    """Judge closed periods again, under today's terms.

    The terms are the policy, the rulebook and the calendar. This is for
    supervisors.
    """
    from app.cli.previews import print_rerun

    with tailwatch.Client(url, key) as client:
        bank = own_bank(client, bank)
        proposal = client.propose.rerun(bank, portfolio, reason, period or None)
        decide(proposal, deciding, print_rerun)


def cancel(
    run: str, key: opt.Key, url: opt.Url = opt.DEFAULT_URL, as_json: opt.AsJson = False
) -> None:
    """Stop a run that is waiting or running."""
    with tailwatch.Client(url, key) as client:
        show(client.cancel_run(run), as_json)
