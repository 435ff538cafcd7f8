"""Commands that list, approve and reject the decisions proposed under four eyes."""

from typing import Annotated

import typer

import tailwatch
from app.cli import options as opt
from app.cli.output import console, print_json, show

proposals = typer.Typer(
    help="Approve or reject a colleague's decision.", no_args_is_help=True
)

ProposalId = Annotated[str, typer.Argument(metavar="ID", help="The proposal's id")]
Note = Annotated[str | None, typer.Option("--reason", help="For the audit trail")]
LISTED_FIELDS = ("id", "status", "kind", "changes", "affected", "proposed_at")


@proposals.command("list")
def list_proposals(
    key: opt.Key,
    url: opt.Url = opt.DEFAULT_URL,
    status: Annotated[
        str | None, typer.Option(help="pending, approved, rejected or lapsed")
    ] = None,
    as_json: opt.AsJson = False,
) -> None:
    """List the proposals, newest first."""
    with tailwatch.Client(url, key) as client:
        show(client.proposals(status), as_json, LISTED_FIELDS)


@proposals.command("show")
def show_proposal(
    proposal: ProposalId,
    key: opt.Key,
    url: opt.Url = opt.DEFAULT_URL,
    as_json: opt.AsJson = False,
) -> None:
    """Show what a proposal does, with its preview."""
    from app.cli.previews import print_effects

    with tailwatch.Client(url, key) as client:
        found = client.proposal(proposal)
    if as_json:
        print_json(found)
        return
    console().print(f"Proposed by {found.proposed_by.who}. It is {found.status}.")
    for sentence in [*found.changes, f"The reason: {found.reason or 'none'}"]:
        console().print(sentence)
    print_effects(found.effects)


@proposals.command("approve")
def approve_proposal(
    proposal: ProposalId,
    key: opt.Key,
    url: opt.Url = opt.DEFAULT_URL,
    reason: Note = None,
) -> None:
    """Make the decision that another supervisor proposed."""
    with tailwatch.Client(url, key) as client:
        approved = client.approve(proposal, reason)
    console().print(f"Approved. {' '.join(approved.changes)}")


@proposals.command("reject")
def reject_proposal(
    proposal: ProposalId,
    key: opt.Key,
    url: opt.Url = opt.DEFAULT_URL,
    reason: Note = None,
) -> None:
    """End a proposal without making its decision."""
    with tailwatch.Client(url, key) as client:
        client.reject(proposal, reason)
    console().print("Rejected. Nothing changed.")
